"""A video's layout under each model."""

from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.geometry.mapping import shape_of
from swipe_torch.layout import Layout
from swipe_torch.layout.arrange import without_noise
from swipe_torch.methods.placing import Placement, Placer, Task
from swipe_torch.motion import Motions

from .checking.weak_orbit import doubts_about_orbit, is_mostly_estimated
from .clip_cameras import clip_cameras
from .flat_clip import place_flat_clip, strides
from .forward import walking_forward
from .keyframes import Keyframes, select_keyframes
from .matching import RELATED
from .model_choice import Choice, is_plainly_an_orbit
from .reconstruction import STEADY_ZOOM, Solved
from .round_map import map_clip
from .shaping import as_turn, at_one_depth, shape_in_depth, true_roll
from .walk_map import is_mixed_walk, map_walk

# From this many frames, it pays to ask whether a video is an orbit before its steps are measured.
_LONG_CLIP = 300


@dataclass(frozen=True)
class ClipLayouts:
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
        if task.shape == "auto" and not is_mostly_estimated(solved) and is_mixed_walk(solved):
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


def as_a_plain_orbit(task: Task) -> Placement | None:
    """It needs no flat layout, which is slowest to find for an orbit. Cuts and mixed walks do need one."""
    frames, flat = task.frames, Layout.unmeasured(len(task.frames))
    if frames.are_photos or len(frames) < _LONG_CLIP or task.shape not in ("auto", "orbit"):
        return None
    if not is_plainly_an_orbit(task) or (keys := select_keyframes(task, flat)).steps.readings.related.min() < RELATED:
        return None
    solved = clip_cameras(task, flat, keys, "orbit")
    cameras, doubts = solved.found.cameras, doubts_about_orbit(frames, solved, are_keyframes=True)
    if doubts or shape_of(cameras, solved.found.distance, solved.closed) != "orbit" or is_mixed_walk(solved):
        return None
    return replace(map_clip(task, flat, keys, solved, "orbit"), cameras=cameras)
