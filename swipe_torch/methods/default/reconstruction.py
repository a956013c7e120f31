"""Adjust: from the keyframes' matches to their cameras, in rounds that each bring more pairs within reach."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.geometry.averaging import averaged_rotations
from swipe_torch.geometry.bundle import Reconstruction, adjust
from swipe_torch.geometry.cameras import Cameras, Focal
from swipe_torch.geometry.correspondences import Correspondences
from swipe_torch.geometry.view_graph import Edges, closing_gain, placed
from swipe_torch.layout.segments import linked_groups
from swipe_torch.methods.placing import Task

from .estimates import PRIOR_STRENGTH, steadied
from .judging import edges_in_depth, edges_of_turn, lens_of_turn
from .matching import Matches
from .path import Path

_ROUNDS = 3
# Another round is due if the log of the focal length changed by this, or a camera turned by this many radians.
_NEW_LENS, _UNSETTLED = 0.2, 0.15
# A cycle of more pairs than this is no more worth closing.
_LONG_CYCLE = 16
# In a turn, parallax and lens distortion pass for this much change of log scale.
STEADY_ZOOM = 0.12


@dataclass(frozen=True)
class Solved:
    found: Reconstruction
    edges: Edges  # those that the cameras rest on. Guesses have no strength
    part: np.ndarray  # (K,) keyframes with different numbers have nothing in common
    reordered: bool = False
    estimated: float = 0  # the share of the path's steps that were not measured
    contradicted: float = 0  # the share of the pairs' strength that disagrees with the cameras


def _in_order_of_need(matches: Matches, edges: Edges, count: int) -> Correspondences:
    """Both directions of each pair. A host keeps only its first few: those that join the graph, then long cycles."""
    tree = edges.tree(count)
    worth = edges.strength * np.sqrt(tree.detours(np.ones(len(edges))).clip(max=_LONG_CYCLE))
    need = np.where(tree.takes(), np.inf, worth)[: len(matches)]
    return (matches.there + matches.back)[np.argsort(-np.tile(need, 2), kind="stable")]


@dataclass(frozen=True)
class Adjuster:
    task: Task
    count: int
    travels: bool  # if not, the camera only turns
    prior: Focal
    path: Path
    # For a video: edges across the steps that none spans, given the edges and the focal length.
    bridges: Callable[[Edges, float], Edges] | None = None

    def _judged(self, tried: Matches, focal: float) -> tuple[Matches, Edges]:
        """The first edges are those of the matches, and the rest are guesses."""
        matches, edges = (edges_in_depth if self.travels else edges_of_turn)(self.task, tried, focal, self.path)
        if self.travels:
            matches, edges = steadied(matches, edges, tried, self.path)
        return matches, edges + self.bridges(edges, focal) if self.bridges else edges

    def round(self, tried: Matches, focal: float) -> Solved:
        (matches, edges), count, device = self._judged(tried, focal), self.count, self.task.device
        cameras, distance = Cameras(np.zeros((count, 3)), np.tile(np.eye(3), (count, 1, 1))), np.ones(count)
        if not len(edges):
            return Solved(Reconstruction(cameras, distance, focal), edges, np.arange(count))
        # Through a longer lens the same pictures mean a wider step round a subject, but a smaller turn.
        power = 1 if self.travels else -1
        gain = closing_gain(edges, count, (self.prior.length / focal) ** power)
        edges, focal = edges.with_gain(gain), focal * gain**power
        axes, sound = averaged_rotations(edges, count, device)
        contradicted = float(edges.strength[~sound].sum() / (edges.strength.sum() + 1e-9))
        matches, edges = matches[sound[: len(matches)]], edges[sound]
        cameras, distance = placed(edges, axes, device) if self.travels else (replace(cameras, axes=axes), distance)
        start, guesses = Reconstruction(cameras, distance, focal), edges.pairs[len(matches) :]
        found = (
            start
            if not len(matches)
            else adjust(_in_order_of_need(matches, edges, count), guesses, start, self.prior, self.travels, device)
        )
        needed = edges.in_order | edges.tree(count).takes()
        estimated = float((edges.strength[needed] <= PRIOR_STRENGTH).mean())
        return Solved(found, edges, linked_groups(edges.pairs, count), self.path.toured, estimated, contradicted)

    def __call__(self, matches: Matches, more: Callable[[Solved], Matches | None], focal: float) -> Solved:
        """`more` matches further pairs that a solution suggests."""
        with self.task.progress.timed("layout"):
            barrel, focal = (0, focal) if self.travels else lens_of_turn(self.task, matches.there, self.prior)
            matches = matches.undistorted(barrel)
            solved = first = self.round(matches, focal)
        for _ in self.task.progress.each(range(_ROUNDS - 1), "Adjusting", _ROUNDS - 1, "rounds"):
            found, last = more(solved), solved
            new_lens = self.travels and last is first and abs(np.log(last.found.focal / focal)) > _NEW_LENS
            if found is None and not new_lens:
                break
            matches = matches if found is None else matches + found.undistorted(barrel)
            with self.task.progress.timed("layout"):
                solved = self.round(matches, last.found.focal)
            turned = Rotation.from_matrix(solved.found.cameras.axes.mT @ last.found.cameras.axes)
            if (turned * turned.mean().inv()).magnitude().max() < _UNSETTLED:
                break
        return solved
