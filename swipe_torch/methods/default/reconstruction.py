"""Adjust: from the keyframes' matches to their cameras, in rounds that each bring more pairs within reach."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.geometry.bundle import Reconstruction, adjust
from swipe_torch.geometry.cameras import Cameras, Focal
from swipe_torch.geometry.correspondences import Correspondences, centrality
from swipe_torch.geometry.relief import keeps_its_relief
from swipe_torch.geometry.two_view import TwoView, fit_rotation, fit_with_depth
from swipe_torch.geometry.view_graph import Edges, averaged_rotations, closing_gain, placed
from swipe_torch.layout.segments import linked_groups
from swipe_torch.methods.placing import Task

from .matching import Matches

# A pair is believed if this many of its points agree on a motion, and this share of them.
_FEWEST, _LEAST_SHARE = 10, 0.4
# The log of the ratio of a pair's two costs counts this much, and no more than one; a sure step forest this much.
_BY_COST, _BY_FOREST, _BY_ROLL, _CLEAR_ROLL = 0.5, 0.15, 0.2, 0.04
# Two answers whose tilts are at this cosine are one answer.
_SAME_WAY = 0.0
_ROUNDS = 3
_FIRM, _IN_ORDER = 0.35, 0.7
# A hand never turns about the lens, which makes a turn's points this many times less sure.
_ARM = 3
_BARRELS, _LENS_SAMPLES = (0, 0.03, 0.07, 0.12, 0.18, 0.26, 0.36), 16
# In a turn, parallax and lens distortion pass for this much change of log scale.
STEADY_ZOOM = 0.12


@dataclass(frozen=True)
class Solved:
    found: Reconstruction
    edges: Edges  # those that the cameras rest on. Guesses have no strength
    part: np.ndarray  # (K,) keyframes with different numbers have nothing in common


def _tilts(fit: TwoView) -> np.ndarray:
    return Rotation.from_matrix(fit.motion[:, :3, :3]).as_rotvec()[:, :2]


def _edges(found: Correspondences, fit: TwoView) -> Edges:
    agreeing = found.weight * fit.agreement
    weight = agreeing * centrality((found.first**2).sum(2)) + 1e-9
    middle = np.average(found.first, 1, np.stack([weight] * 2, 2)) / fit.focal[:, None]
    first = np.column_stack([middle, np.ones(len(found)), np.average(fit.inverse_depth, 1, weight)])
    second = (fit.motion @ first[..., None])[:, :3, 0]
    second[:, 2] = second[:, 2].clip(0.3, 3)
    strength = agreeing.sum(1) ** 2 / (found.weight.sum(1) + 1e-9)
    return Edges(found.pairs, Rotation.from_matrix(fit.motion[:, :3, :3]).as_rotvec(), np.stack([first[:, :3], second], 1), strength, np.zeros(len(found), bool))


def _believed(found: Correspondences, fit: TwoView) -> np.ndarray:
    agreeing = (found.weight * fit.agreement).sum(1)
    return (agreeing > np.maximum(_FEWEST, _LEAST_SHARE * found.weight.sum(1))) & np.isfinite(fit.motion).all((1, 2))


def _edges_in_depth(task: Task, matches: Matches, focal: float) -> tuple[Matches, Edges]:
    best, rival = fit_with_depth(matches.there, focal, task.device)
    believed = _believed(matches.there, best)
    matches, best, rival = matches[believed], best[believed], rival[believed]
    edges = _edges(matches.there, best)
    if not len(matches):
        return matches, edges
    tilt = _tilts(best)
    has_rival = (tilt * _tilts(rival)).sum(1) < _SAME_WAY
    margin = np.where(has_rival, np.log((rival.cost + 1) / (best.cost + 1)), 0.5).clip(max=2)
    belief = _BY_COST * margin**2 + _BY_FOREST * matches.rightwards * tilt[:, 1] / (np.linalg.norm(tilt, axis=1) + 1e-9)
    # People look down on a subject, and going round it then rolls the picture the way that it tilts.
    belief += _BY_ROLL * np.tanh(edges.turn[:, 2] * np.sign(tilt[:, 1]) / _CLEAR_ROLL) * tilt[:, 1] ** 2 / ((tilt**2).sum(1) + 1e-9)
    flipped = ~keeps_its_relief(matches.there, best, belief)
    mirrored = np.where(has_rival[:, None], _edges(matches.there, rival).turn, edges.turn * [-1, -1, 1])
    return matches, replace(edges, turn=np.where(flipped[:, None], mirrored, edges.turn))


def _edges_of_turn(task: Task, matches: Matches, focal: float) -> tuple[Matches, Edges]:
    """The forests have judged these pairs already, and a hand's parallax would only spoil a second judgement."""
    matches = matches[matches.there.weight.sum(1) > _FEWEST / 2]
    there, back = (replace(side, whitening=side.whitening / _ARM) for side in (matches.there, matches.back))
    if not len(matches):
        return matches, Edges.guessed(matches.pairs, np.zeros((0, 3)))
    edges = _edges(there, fit_rotation(there, focal, 1e-6, task.device))
    return replace(matches, there=there, back=back), replace(edges, strength=there.weight.sum(1))


def _lens_of_turn(task: Task, found: Correspondences, prior: Focal) -> tuple[float, float]:
    """The barrel distortion that lets a sample of pairs fit best, and their focal length with it."""
    sample = found[:: len(found) // _LENS_SAMPLES + 1]
    fits = fit_rotation(Correspondences.joined([sample.undistorted(k) for k in _BARRELS]), *vars(prior).values(), task.device)
    best = int(np.log1p(fits.cost).reshape(len(_BARRELS), -1).sum(1).argmin())
    return _BARRELS[best], float(np.median(fits.focal.reshape(len(_BARRELS), -1)[best]))


def _as_adjusted(edges: Edges, last: Solved) -> Edges:
    """Pairs that the last adjustment rested on take their rotation from it."""
    first, second = last.found.cameras.axes[edges.pairs.T]
    known = np.isin(edges.pairs @ [2**32, 1], last.edges.pairs @ [2**32, 1])
    return replace(edges, turn=np.where(known[:, None], Rotation.from_matrix(second.mT @ first).as_rotvec(), edges.turn))


def _in_order_of_need(matches: Matches, edges: Edges, count: int) -> Correspondences:
    """Both directions of each pair. A host keeps only its first few: those that join the graph, then long cycles."""
    tree = edges.tree(count)
    detour = tree.detours(np.ones(len(edges)))[: len(matches)]
    need = np.where(detour < 1.5, np.inf, edges.strength[: len(matches)] * np.sqrt(detour.clip(max=16)))
    return (matches.there + matches.back)[np.argsort(-np.tile(need, 2), kind="stable")]


@dataclass(frozen=True)
class Adjuster:
    task: Task
    count: int
    travels: bool
    prior: Focal
    # For a video: edges across the steps that no believed pair spans, given those that are and the focal length.
    bridges: Callable[[Edges, float], Edges] | None = None

    # The order in which the frames may have been taken.
    order: np.ndarray | None = None

    def _with_order(self, edges: Edges) -> Edges:
        """The order holds if the frames next to each other in it match about as well as any do."""
        if self.order is None:
            return edges
        follows = np.abs(np.diff(np.argsort(self.order)[edges.pairs])[:, 0]) == 1
        best = np.zeros(self.count)
        np.maximum.at(best, edges.pairs.ravel(), edges.strength.repeat(2))
        firm = follows & (edges.strength > _FIRM * best[edges.pairs].min(1))
        return replace(edges, in_order=firm) if firm.sum() > _IN_ORDER * (self.count - 1) else edges

    def round(self, matches: Matches, last: Solved | None, focal: float) -> Solved:
        task, count = self.task, self.count
        matches, edges = (_edges_in_depth if self.travels else _edges_of_turn)(task, matches, focal)
        edges = _as_adjusted(edges, last) if last and len(edges) else edges
        edges = self._with_order(edges)
        edges = edges + self.bridges(edges, focal) if self.bridges else edges
        if not len(edges):
            unmoved = Cameras(np.zeros((count, 3)), np.tile(np.eye(3), (count, 1, 1)))
            return Solved(Reconstruction(unmoved, np.ones(count), focal), edges, np.arange(count))
        gain = closing_gain(edges, count) if last or not self.travels else 1
        edges, focal = edges.with_gain(gain), focal * gain ** (1 if self.travels else -1)
        axes, sound = averaged_rotations(edges, count, task.device)
        if DEBUG: DEBUG(locals())
        matches, edges = matches[sound[: len(matches)]], edges[sound]
        cameras, distance = placed(edges, axes, task.device) if self.travels else (Cameras(0 * axes[:, 0], axes), np.ones(count))
        start = Reconstruction(cameras, distance, focal)
        found = adjust(_in_order_of_need(matches, edges, count), edges.pairs[len(matches) :], start, self.prior, self.travels, task.device)
        return Solved(found, edges, linked_groups(edges.pairs, count))

    def __call__(self, matches: Matches, more: Callable[[Solved], Matches | None], focal: float) -> Solved:
        """`more` matches further pairs that a solution suggests."""
        with self.task.progress.timed("layout"):
            barrel, focal = (0, focal) if self.travels else _lens_of_turn(self.task, matches.there, self.prior)
            matches = matches.undistorted(barrel)
            solved = first = self.round(matches, None, focal)
        for _ in self.task.progress.each(range(_ROUNDS - 1), "Adjusting", _ROUNDS - 1, "rounds"):
            found, last = more(solved), solved
            if found is None and (last is not first or abs(np.log(last.found.focal / focal)) < 0.2 or not self.travels):
                break
            matches = matches if found is None else matches + found.undistorted(barrel)
            with self.task.progress.timed("layout"):
                solved = self.round(matches, last, last.found.focal)
            turned = Rotation.from_matrix(solved.found.cameras.axes.mT @ last.found.cameras.axes)
            if (turned * turned.mean().inv()).magnitude().max() < 0.15:
                break
        return solved
DEBUG = None
