"""The layouts worth trying for a video and for photos, the likeliest first. Each is made only if it is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.layout import Layout
from swipe_torch.layout.arrange import without_noise
from swipe_torch.layout.segments import linked_groups
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Placement, Placer, Task
from swipe_torch.motion import Motions

from .checking.weak_orbit import doubts_about_orbit, is_mostly_estimated
from .clip_cameras import clip_cameras
from .film import steps_in_time
from .flat_clip import place_flat_clip, strides
from .flat_photos import place_flat_photos
from .forward import walking_forward
from .keyframes import Keyframes, select_keyframes
from .model_choice import Choice, choose_model, sample_of_clip
from .pairing import neighbours_in
from .photo_cameras import sample_of_photos, travelling_photos, turning_photos
from .reconstruction import STEADY_ZOOM, Solved
from .round_map import map_clip, map_photos
from .shaping import as_turn, at_one_depth, shape_in_depth, true_roll
from .still_camera.backdrop import Backdrop, find_backdrop
from .still_camera.close_up import CloseUp
from .still_camera.passing import place_passing
from .still_camera.turntable import place_turntable
from .walk_map import map_walk, walk_of
from .wide_baseline.links import Links
from .wide_baseline.matcher import WideMatcher

# A hand holds a camera still to within this share of a frame, and of its scale.
_HELD_STILL = 0.2
# A simpler model is a rival from this share of the vote.
_CONTENDER = 0.3


@dataclass(frozen=True)
class Attempt:
    placement: Placement
    # Before a still camera, only what moves can bear the map out.
    close_up: CloseUp | None = None
    # What passes is checked on these frames, and may repeat itself, as carriages do.
    passing: WorkingFrames | None = None


def _before_a_still_camera(task: Task, placer: Placer, backdrop: Backdrop | None) -> Iterator[Attempt]:
    if backdrop and task.shape in ("auto", "orbit") and (spun := place_turntable(task, backdrop)):
        yield Attempt(*spun)
    elif backdrop and task.shape in ("auto", "flat") and (strip := place_passing(task, placer, backdrop)):
        yield Attempt(strip[0], passing=strip[1])


def _filling_the_frame(task: Task, placer: Placer, choice: Choice) -> Iterator[Attempt]:
    """A turntable may leave no backdrop in view, and then only the shape forest knows it for one."""
    if choice.turntable and choice.shape == "orbit":
        yield from _before_a_still_camera(task, placer, Backdrop(np.ones(task.frames.size[::-1], bool), 0))


def _shapes_to_try(task: Task, choice: Choice) -> list[str]:
    """Depth can explain whatever a simpler model can, so it is a rival unless it would follow a subject."""
    if task.shape != "auto":
        return [task.shape]
    rivals = [
        shape for shape, vote in choice.votes.items() if vote > _CONTENDER or (shape == "orbit" and not choice.followed)
    ]
    return list(dict.fromkeys([choice.shape, *rivals]))


@dataclass(frozen=True)
class _Clip:
    task: Task
    placer: Placer
    steps: Motions
    flat: Layout
    choice: Choice

    def _in_depth(self, keys: Keyframes, move: str) -> tuple[Placement | str, Solved]:
        """An orbit or a mixed walk; or else the simpler shape that the cameras make."""
        task, flat = self.task, self.flat
        solved = clip_cameras(task, flat, keys, move)
        shape = shape_in_depth(task, self.choice, solved)
        if task.shape == "auto" and not is_mostly_estimated(solved) and walk_of(solved).is_mixed:
            placement = replace(map_walk(task, flat, keys, solved), notices=walking_forward(task, flat))
        elif shape == "orbit":
            placement = map_clip(task, flat, keys, solved, shape)
        else:
            return shape, solved
        doubts = doubts_about_orbit(task.frames, solved, are_keyframes=True)
        return replace(placement, notices=placement.notices + doubts, cameras=solved.found.cameras), solved

    def _as_flat(self, motions: Motions, flat: Layout, keys: Keyframes | None, solved: Solved | None) -> Placement:
        """Any cameras that were measured put right what parallax did to it."""
        side = np.sqrt(np.prod(self.task.frames.size))
        roll = true_roll(self.flat, keys, solved, side) if keys and solved else None
        placement = place_flat_clip(self.task, self.placer, motions, flat, self.choice.upright, roll)
        # The cameras know nothing of the revisits, and would pull them apart.
        if not keys or not solved or roll is None or solved.estimated or len(placement.closures):
            return placement
        return replace(placement, layout=at_one_depth(placement.layout, keys, solved, side))

    def placed_as(self, shape: str) -> Placement:
        task, placer, choice, in_depth = self.task, self.placer, self.choice, None
        walks = task.shape == "auto" and (choice.corner or shape == "orbit") and choice.shape != "orbit"
        slides = shape == "flat" and choice.upright and choice.bent_by_parallax
        move = "walk" if walks else "slide" if slides else shape
        keys = None if move == "flat" else select_keyframes(task, self.flat)
        if keys and move != "turn":
            found, in_depth = self._in_depth(keys, move)
            if isinstance(found, Placement):
                return found
            shape = found
        motions = self.steps + strides(placer, task.frames, self.steps, self.flat)
        flat = placer.arrange(motions)
        if keys and shape == "turn":
            steady = replace(flat.poses, log_scale=without_noise(flat.poses.log_scale, STEADY_ZOOM))
            solved = clip_cameras(task, replace(flat, poses=steady), keys, "turn")
            if placement := as_turn(task, solved, map_clip(task, replace(flat, poses=steady), keys, solved, "turn")):
                return replace(placement, cameras=solved.found.cameras)
        return self._as_flat(motions, flat, keys, in_depth)


def _of_a_clip(task: Task, placer: Placer, steps: Motions, was_still: bool) -> Iterator[Attempt]:
    flat = placer.arrange(steps)
    moves = np.column_stack([flat.poses.shift / np.sqrt(np.prod(task.frames.size)), flat.poses.log_scale])
    if not was_still and np.ptp(moves, axis=0).max() < _HELD_STILL:
        shake = flat.poses.seen_from(flat.poses[[len(flat) // 2]])
        yield from _before_a_still_camera(task, placer, find_backdrop(task.frames, shake))
    clip = _Clip(task, placer, steps, flat, choose_model(task, sample_of_clip(task, flat), flat))
    yield from [] if was_still else _filling_the_frame(task, placer, clip.choice)
    yield from (Attempt(clip.placed_as(shape)) for shape in _shapes_to_try(task, clip.choice))


def _photos_as(shape: str, task: Task, wide: WideMatcher, links: Links, choice: Choice) -> Placement:
    if shape == "orbit":
        solved = travelling_photos(task, wide)
        if (shape := shape_in_depth(task, choice, solved)) == "orbit":
            doubts = doubts_about_orbit(task.frames, solved, are_keyframes=False)
            placement = map_photos(task, solved, shape, np.zeros(len(task.frames)))
            return replace(placement, notices=doubts, cameras=solved.found.cameras)
    if shape == "turn" and len(links):
        solved, log_scale = turning_photos(task, wide, links, choice.turn_focal)
        if turn := as_turn(task, solved, map_photos(task, solved, "turn", log_scale)):
            return replace(turn, cameras=solved.found.cameras)
    return place_flat_photos(task, wide, links.motions, choice.upright)


def _of_photos(task: Task, placer: Placer, was_still: bool) -> Iterator[Attempt]:
    rows = np.arange(len(task.frames))
    wide = WideMatcher(task, rows)
    links = wide.explore(np.concatenate([neighbours_in(task.frames.likely_order()), neighbours_in(rows)]))
    choice = choose_model(task, sample_of_photos(task, wide, links))
    yield from [] if was_still else _filling_the_frame(task, placer, choice)
    shapes = _shapes_to_try(task, choice)
    linked = np.bincount(linked_groups(links.motions.pairs, len(rows))).max() / len(rows)
    # Wide steps leave few pairs to vote, and the ground alone is a plane. The cameras know better.
    if "orbit" in shapes and choice.votes["orbit"] > _CONTENDER * linked:
        shapes = sorted(shapes, key="orbit".__ne__)
    yield from (Attempt(_photos_as(shape, task, wide, links, choice)) for shape in shapes)


def attempts(task: Task, placer: Placer) -> Iterator[Attempt]:
    backdrop = find_backdrop(task.frames)
    yield from _before_a_still_camera(task, placer, backdrop)
    if (steps := steps_in_time(task, placer)) is None:
        yield from _of_photos(task, placer, bool(backdrop))
    else:
        yield from _of_a_clip(task, placer, steps, bool(backdrop))
