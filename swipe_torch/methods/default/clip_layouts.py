"""A video's layout under each model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.forest import LIKELY
from swipe_torch.layout import Layout
from swipe_torch.layout.arrange import without_noise
from swipe_torch.methods.placing import Placement, Placer, Task
from swipe_torch.motion import Motions

from .checking.weak_orbit import doubts_about_orbit, is_mostly_estimated
from .clip_cameras import clip_cameras
from .flat_clip import place_flat_clip, strides
from .forward import walking_forward
from .keyframes import Keyframes, select_keyframes
from .model_choice import CONTENDER, Choice, is_plainly_an_orbit
from .proof import SHORTEST_CIRCLE, proven_first
from .reconstruction import STEADY_ZOOM, Solved
from .round_map import map_clip
from .shaping import (
    as_turn,
    at_one_depth,
    doubts_about_circle,
    doubts_about_slide,
    doubts_about_turn,
    may_only_seem_to_turn,
    measured_shape,
    shape_in_depth,
    true_roll,
)
from .walk_map import MANY_CORNERS, doubts_about_walk, is_mixed_walk, map_walk

# From this many frames, it pays to ask whether a video is an orbit before its steps are measured.
_LONG_CLIP = 300


def _mapped_in_depth(task: Task, flat: Layout, keys: Keyframes, solved: Solved, shape: str) -> Placement | None:
    """An orbit or a mixed walk. None if the cameras make a simpler `shape`."""
    if task.shape == "auto" and not is_mostly_estimated(solved) and is_mixed_walk(solved):
        placement = map_walk(task, flat, keys, solved)
        notices = walking_forward(task, flat) + doubts_about_walk(solved, placement.layout)
        placement = replace(placement, notices=notices)
    elif shape == "orbit":
        placement = map_clip(task, flat, keys, solved, shape)
    else:
        return None
    doubts = doubts_about_orbit(task.frames, solved, are_keyframes=True)
    return replace(placement, notices=placement.notices + doubts, survey=solved.survey(keys.rows))


@dataclass(frozen=True)
class ClipLayouts:
    task: Task
    placer: Placer
    steps: Motions
    flat: Layout
    choice: Choice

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
            in_depth = clip_cameras(task, self.flat, keys, move)
            shape = shape_in_depth(task, choice, in_depth)
            if walks and shape == "orbit" and not is_mixed_walk(in_depth):
                # An orbit's steps follow one another steadily, and what is known of that puts lost ones right.
                in_depth = clip_cameras(task, self.flat, keys, "orbit")
            if found := _mapped_in_depth(task, self.flat, keys, in_depth, shape):
                doubts = doubts_about_circle(task, choice, in_depth) if found.layout.is_orbit else []
                return replace(found, notices=found.notices + doubts)
        motions = self.steps + strides(placer, task.frames, self.steps, self.flat)
        flat = placer.arrange(motions)
        if keys and shape == "turn":
            steady = replace(flat.poses, log_scale=without_noise(flat.poses.log_scale, STEADY_ZOOM))
            solved = clip_cameras(task, replace(flat, poses=steady), keys, "turn")
            if placement := as_turn(task, solved, map_clip(task, replace(flat, poses=steady), keys, solved, "turn")):
                notices = placement.notices + doubts_about_turn(task, choice, solved)
                return replace(placement, notices=notices, survey=solved.survey(keys.rows))
        slide = self._as_flat(motions, flat, keys, in_depth)
        return replace(slide, notices=slide.notices + doubts_about_slide(task, choice, slide.layout))

    def _by_likelihood(self) -> Iterator[Placement]:
        """A close orbit of a plain subject seems a slide, as does a turn through a bowed lens."""
        choice, shapes = self.choice, self.choice.shapes_to_try(self.task.shape)
        across = np.ptp(self.flat.poses.shift[:, 0]) / np.sqrt(np.prod(self.task.frames.size))
        if shapes[0] == "turn" and "orbit" in shapes and may_only_seem_to_turn(choice):
            return proven_first(shapes, ["orbit"], self.placed_as)
        possible = {"orbit": not choice.corner, "turn": across > SHORTEST_CIRCLE}
        suspected = [shape for shape in shapes[1:] if possible.get(shape) and choice.votes[shape] > CONTENDER]
        return proven_first(shapes, suspected if shapes[0] == "flat" else [], self.placed_as)

    def placements(self) -> Iterator[Placement]:
        """The likeliest first. The first rival of a walk by many slight corners is the orbit that it may be."""
        for placement in self._by_likelihood():
            yield placement
            if MANY_CORNERS in placement.notices:
                yield replace(self, task=replace(self.task, shape="orbit")).placed_as("orbit")


def as_a_plain_orbit(task: Task) -> Placement | None:
    """It needs no flat layout, which is slowest to find for an orbit. Cuts, doubts and mixed walks do need one."""
    frames, flat = task.frames, Layout.unmeasured(len(task.frames))
    if frames.are_photos or len(frames) < _LONG_CLIP or task.shape not in ("auto", "orbit"):
        return None
    if not is_plainly_an_orbit(task) or (keys := select_keyframes(task, flat)).steps.readings.related.min() < LIKELY:
        return None
    solved = clip_cameras(task, flat, keys, "orbit")
    found = _mapped_in_depth(task, flat, keys, solved, measured_shape(solved))
    return found if found and found.layout.is_orbit and not found.notices else None
