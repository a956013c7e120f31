"""The paper's layout: a window of pairs, then loop points, then rotations from those."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from swipe_torch.layout import Layout
from swipe_torch.layout.arrange import Arranger
from swipe_torch.layout.axis import differences, near_zero, solve_axis
from swipe_torch.layout.pairs import unique_pairs, window_pairs
from swipe_torch.methods.placing import Estimator, Placement, Placer, Task

from .estimator import PaperEstimator

_NEIGHBOURS = 5
# The rotational correction keeps angles this near zero, and this near their neighbours'.
_UPRIGHT_SIGMA, _SMOOTH_SIGMA = np.radians(10), np.radians(0.5)


def loop_points(layout: Layout, gap: int) -> np.ndarray:
    """Each frame's five nearest neighbours on the map, where they are more than `gap` frames away."""
    # A tree of identical points cannot be split, so a still camera gets an imperceptible spread.
    points = layout.poses.shift + 1e-9 * np.arange(len(layout))[:, None]
    near = KDTree(points).query(points, min(_NEIGHBOURS + 1, len(points)))[1]
    pairs = np.column_stack([np.repeat(np.arange(len(points)), near.shape[1]), near.ravel()])
    return unique_pairs(pairs[np.abs(np.diff(pairs))[:, 0] > gap])


def place_by_window(task: Task, estimator: Estimator, loop_gap: int) -> Placement:
    count = len(task.frames)
    placer = Placer(estimator, Arranger(count, task.device, task.frames.are_photos), task.progress)
    motions = placer.measure(window_pairs(count, task.method.window))
    layout = placer.arrange(motions)
    if not task.method.loop_closure:
        return Placement(layout, layout, motions.pairs[:0])
    closures = placer.measure(loop_points(layout, loop_gap))
    return Placement(placer.arrange(motions + closures), layout, closures.pairs[closures.found])


def place(task: Task, estimator: PaperEstimator) -> Placement:
    placement, count = place_by_window(task, estimator, task.method.loop_gap), len(task.frames)
    layout, closures = placement.layout, placement.closures
    if not len(closures):
        return placement
    with task.progress.timed("match"):
        turns = estimator.measure_turns(closures, layout.expect(closures, 0))
    terms = [
        differences(closures, turns.pose.angle, turns.sigma.angle),
        near_zero(np.arange(count), _UPRIGHT_SIGMA),
        differences(window_pairs(count, 1), 0, _SMOOTH_SIGMA),
    ]
    poses = replace(layout.poses, angle=solve_axis(terms, count, task.device))
    return replace(placement, layout=replace(layout, poses=poses))
