"""A video that a plane explains: its steps are strengthened by longer strides, and its loops closed."""

from dataclasses import replace

import numpy as np

from swipe_torch.features.global_descriptors import global_descriptors
from swipe_torch.layout import Layout, pairs
from swipe_torch.layout.level import levelled
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Placement, Placer, Task
from swipe_torch.motion import Motions, wrapped

from ...graph import loops
from ...graph.view_graph import ClipGraph
from ...graph.wide_baseline.matcher import WideMatcher
from ...mapping.forward import find_approach
from ...mapping.parallax import at_one_depth, true_roll
from ..candidate import Candidate, Evidence

# How far the layout may be off, as a share of the path between two frames.
_LOOP_DRIFT = 0.1
# A closure that moves the map by this share of a frame brings further revisits within reach.
_FAR, _LOOP_ROUNDS = 0.2, 3
# Across a cut, a frame is tried for each such share of a frame travelled, or fewer if that would make over this many.
_SPACING, _MOST = 0.25, 400
_LOOK_ALIKES, _ALL_PAIRS = 2, 150


def _across_cuts(task: Task, layout: Layout, measured: Motions) -> Motions:
    along = layout.travelled() / task.frames.side
    stop = np.floor(along / max(_SPACING, along[-1] / _MOST))
    ends = np.diff(layout.segment) != 0
    keys = np.flatnonzero(np.append(True, (np.diff(stop) > 0) | ends) | np.append(ends, True))
    wide = WideMatcher(task, keys)
    chosen = keys[wide.across(np.unique(layout.segment[keys], return_inverse=True)[1], _LOOK_ALIKES, _ALL_PAIRS)]
    found = wide.match(np.searchsorted(keys, pairs.without(chosen, measured.pairs[measured.found]))).motions
    # A match gives its angle only up to whole turns.
    expected = layout.poses.between(keys[found.pairs]).angle
    pose = replace(found.pose, angle=expected + wrapped(found.pose.angle - expected))
    return replace(found, pairs=keys[found.pairs], pose=pose)


def _close_loops(placer: Placer, frames: WorkingFrames, motions: Motions, layout: Layout) -> tuple[Motions, Layout]:
    size, keys = frames.size, pairs.keyframes(layout, frames.size)
    closures, tried = Motions.none(), motions.pairs
    if len(keys) < 2:
        return closures, layout
    appearance = global_descriptors(frames.read, keys)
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


def flat_clip(evidence: Evidence, graph: ClipGraph) -> Candidate:
    """A video's flat map. Where parallax may have bent it, cameras put that right."""
    task, vote, frames = graph.task, evidence.vote, graph.task.frames
    placer, motions, layout = graph.strided.placer, graph.strided.motions, graph.strided.flat
    solved = evidence.cameras() if vote.move != "orbit" else None
    measured = true_roll(graph.track.flat, graph.keyframes, solved, frames.side) if solved else None
    if approach := find_approach(task, layout):
        placer = replace(placer, arranger=replace(placer.arranger, scaled=False))
        layout = placer.arrange(motions)
    before_loops, closures = layout, Motions.none()
    if layout.segment.any() and len(closures := _across_cuts(task, layout, motions)):
        layout = placer.arrange(motions + closures)
    if task.method.loop_closure:
        found, layout = _close_loops(placer, frames, motions + closures, layout)
        closures += found
    if solved and measured is not None:
        layout = replace(placer.arrange(motions + closures, measured.angle, measured.log_scale), level=True)
        # The cameras know nothing of the revisits, and would pull them apart.
        if not solved.estimated and not len(closures):
            layout = at_one_depth(layout, graph.keyframes, solved, frames.side)
    elif vote.upright and (angle := levelled(layout, frames.size)) is not None:
        layout = placer.arrange(motions + closures, angle)
    placement = evidence.scene.as_shot(Placement(layout, before_loops, closures.pairs))
    return Candidate("plane", placement, evidence, solved, approach=approach)
