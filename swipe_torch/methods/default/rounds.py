"""Placing a clip in rounds: choose pairs, measure them, lay the frames out, and go round again."""

import numpy as np

from swipe_torch.features.looks import looks
from swipe_torch.layout import Layout, pairs
from swipe_torch.layout.arrange import Arranger, NoPrior
from swipe_torch.layout.axis import solve_robustly
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Estimator, Placement, Placer, Task
from swipe_torch.motion import Motions

from . import loops
from .faint import FAINT, Rescaled
from .prior import SteadyCamera

# How far the layout may be off, as a share of the path between two frames.
_STRIDE_DRIFT, _LOOP_DRIFT = 0.08, 0.1
# A closure that moves the map by this share of a frame brings further revisits within reach.
_FAR, _LOOP_ROUNDS = 0.2, 3
_FRAMES_READ_AT_ONCE = 64


def _strides(placer: Placer, frames: WorkingFrames, motions: Motions, layout: Layout) -> Motions:
    """Pairs chosen by distance travelled, and pairs that reach over frames that show nothing."""
    strides = pairs.stride_pairs(layout, pairs.keyframes(layout, frames.size), frames.size)
    chosen = pairs.without(np.concatenate([strides, pairs.bridge_pairs(layout)]), motions.pairs)
    return placer.measure(chosen, layout, _STRIDE_DRIFT)


def _close_loops(placer: Placer, frames: WorkingFrames, motions: Motions, layout: Layout) -> tuple[Motions, Layout]:
    size, keys = frames.size, pairs.keyframes(layout, frames.size)
    closures, tried = Motions.none(), motions.pairs
    if len(keys) < 2:
        return closures, layout
    parts = np.array_split(keys, len(keys) // _FRAMES_READ_AT_ONCE + 1)
    appearance = np.concatenate([looks(frames.read(part)) for part in parts])
    for _ in range(_LOOP_ROUNDS):
        revisits = loops.nearby_revisits(layout, keys, size), loops.similar_revisits(layout, keys, appearance, size)
        chosen = pairs.without(np.concatenate(revisits), tried)
        found = loops.corroborated(placer.measure(chosen, layout, _LOOP_DRIFT), layout, size)
        if not len(found):
            break
        closures, tried, previous = closures + found, np.concatenate([tried, chosen]), layout
        layout = placer.arrange(motions + closures)
        if np.abs(layout.poses.shift - previous.poses.shift).max() < _FAR * min(size):
            break
    return closures, layout


def place(task: Task, estimator: Estimator) -> Placement:
    frames, method = task.frames, task.method
    prior = SteadyCamera(frames.clock()) if method.motion_prior else NoPrior()
    arranger = Arranger(len(frames), task.device, frames.are_photos, solve_robustly, prior)
    placer = Placer(estimator, arranger, task.progress)
    motions = placer.measure(pairs.window_pairs(len(frames), method.window))
    motions += _strides(placer, frames, motions, placer.arrange(motions))
    before_loops = placer.arrange(motions)
    closures, layout = Motions.none(), before_loops
    if method.loop_closure:
        closures, layout = _close_loops(placer, frames, motions, layout)
    return Placement(layout, before_loops, closures.pairs, [FAINT] if isinstance(estimator, Rescaled) else [])
