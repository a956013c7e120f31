"""Judge: each pair's motion from its matches. Of its two answers, the forests and the other pairs choose."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.geometry.bundle import Reconstruction
from swipe_torch.geometry.cameras import Focal
from swipe_torch.geometry.correspondences import Correspondences, centrality
from swipe_torch.geometry.relief import keeps_its_relief
from swipe_torch.geometry.steadiness import keeping_on
from swipe_torch.geometry.two_view import TwoView, fit_rotation, fit_with_depth
from swipe_torch.geometry.view_graph import Edges
from swipe_torch.methods.placing import Task

from .belief import belief_in, reweighed
from .matching import Matches
from .path import Path

# A pair is believed if this many of its points agree on a motion, and this share of them.
_FEWEST, _LEAST_SHARE = 10, 0.4
# The say that each has in which way a pair went: the square of the log of its two costs' ratio, a sure step forest,
# a clear roll, and the step before it.
_BY_COST, _BY_FOREST, _BY_ROLL, _BY_PATH = 0.5, 0.3, 0.2, 2
# A roll is clear from this many radians, and that log counts up to this.
_CLEAR_ROLL, _WIDEST_MARGIN = 0.04, 2
# Where both answers are the same it counts as this, plus this for each radian: wide steps are not mistaken for a mould.
_UNRIVALLED_MARGIN, _MARGIN_PER_RADIAN = 0.5, 3
# Factors on a pair's odds: if a third frame vouches for it, if none does, and the log for each of margin overruled.
_VOUCHED, _UNVOUCHED, _OVERRULED = 5, 0.3, -3
# A hand never turns about the lens, which makes a turn's points this many times less sure.
_ARM = 3
# The barrel distortions that are tried, on this many pairs.
_BARRELS, _LENS_SAMPLES = (0, 0.03, 0.07, 0.12, 0.18, 0.26, 0.36), 16


def edges_of(found: Correspondences, fit: TwoView) -> Edges:
    agreeing = found.weight * fit.agreement
    weight = agreeing * centrality((found.first**2).sum(2)) + 1e-9
    middle = np.average(found.first, 1, np.stack([weight] * 2, 2)) / fit.focal[:, None]
    first = np.column_stack([middle, np.ones(len(found)), np.average(fit.inverse_depth, 1, weight)])
    second = (fit.motion @ first[..., None])[:, :3, 0]
    second[:, 2] = second[:, 2].clip(0.3, 3)
    strength = np.nan_to_num(agreeing.sum(1) ** 2 / (found.weight.sum(1) + 1e-9))
    turn, pivot = Rotation.from_matrix(fit.motion[:, :3, :3]).as_rotvec(), np.stack([first[:, :3], second], 1)
    return Edges(found.pairs, turn, pivot, strength, np.zeros(len(found), bool), belief_in(found, fit, turn))


def _believed(found: Correspondences, fit: TwoView) -> np.ndarray:
    agreeing = (found.weight * fit.agreement).sum(1)
    return (agreeing > np.maximum(_FEWEST, _LEAST_SHARE * found.weight.sum(1))) & np.isfinite(fit.motion).all((1, 2))


def _belief_in_best(turn: np.ndarray, margin: np.ndarray, rightwards: np.ndarray) -> np.ndarray:
    sideways = turn[:, 1] / (np.linalg.norm(turn[:, :2], axis=1) + 1e-9)
    # People look down on a subject, and going round it then rolls the picture the way that it tilts.
    looks_down = np.tanh(turn[:, 2] / _CLEAR_ROLL) * np.abs(sideways)
    return _BY_COST * margin**2 + (_BY_FOREST * rightwards + _BY_ROLL * looks_down) * sideways


def _vouched_for(
    edges: Edges, turn: np.ndarray, other: np.ndarray, margin: np.ndarray, may_change: np.ndarray
) -> Edges:
    """Each of the best `edges` takes its `turn`, unless only its `other` answer closes a triangle."""
    chosen = replace(edges, turn=turn)
    changes = may_change & ~chosen.close_a_triangle() & chosen.close_a_triangle(other)
    chosen = replace(edges, turn=np.where(changes[:, None], other, turn))
    overruled = np.exp(_OVERRULED * margin * (chosen.turn != edges.turn).any(1))
    factor = overruled * np.where(chosen.close_a_triangle(), _VOUCHED, _UNVOUCHED)
    return replace(chosen, belief=reweighed(edges.belief, factor))


def edges_in_depth(
    task: Task, matches: Matches, focal: float, path: Path, last: Reconstruction | None = None
) -> tuple[Matches, Edges]:
    """The pairs that are believed, each with whichever of its two answers suits the others and the `last` cameras."""
    best, rival = fit_with_depth(matches.there, focal, task.device, last.motions(matches.pairs) if last else None)
    believed = _believed(matches.there, best)
    matches, best, rival = matches[believed], best[believed], rival[believed]
    if not len(matches):
        return matches, Edges.guessed(matches.pairs, np.zeros((0, 3)))
    edges, rival_turn = edges_of(matches.there, best), Rotation.from_matrix(rival.motion[:, :3, :3]).as_rotvec()
    has_rival, position = (edges.turn * rival_turn)[:, :2].sum(1) < 0, path.positions(matches.pairs)
    unrivalled = _UNRIVALLED_MARGIN + _MARGIN_PER_RADIAN * np.linalg.norm(edges.turn[:, :2], axis=1)
    margin = np.where(has_rival, np.log((rival.cost + 1) / (best.cost + 1)), unrivalled)
    belief = _belief_in_best(edges.turn, margin.clip(max=_WIDEST_MARGIN), matches.rightwards)
    onward_tilt = edges.turn[:, :2] * np.append(path.onward, 0)[position, None]
    kept = keeps_its_relief(matches.there, best, belief, path.steady * _BY_PATH * keeping_on(position, onward_tilt))
    mirrored = np.where(has_rival[:, None], rival_turn, edges.turn * [-1, -1, 1])
    turn, other = np.where(kept[:, None], [edges.turn, mirrored], [mirrored, edges.turn])
    edges = replace(edges, in_order=(position >= 0) & (path.steady or not path.toured))
    return matches, _vouched_for(edges, turn, other, margin, ~(edges.in_order & path.steady))


def edges_of_turn(task: Task, matches: Matches, focal: float, path: Path) -> tuple[Matches, Edges]:
    """The forests have judged these pairs already, and a hand's parallax would only spoil a second judgement."""
    matches = matches[matches.there.weight.sum(1) > _FEWEST / 2]
    there, back = (replace(side, whitening=side.whitening / _ARM) for side in (matches.there, matches.back))
    if not len(matches):
        return matches, Edges.guessed(matches.pairs, np.zeros((0, 3)))
    edges = edges_of(there, fit_rotation(there, focal, 1e-6, task.device))
    edges = replace(
        edges, strength=there.weight.sum(1), belief=np.ones(len(there)), in_order=path.positions(edges.pairs) >= 0
    )
    return replace(matches, there=there, back=back), edges


def lens_of_turn(task: Task, found: Correspondences, prior: Focal) -> tuple[float, float]:
    """The barrel distortion that lets a sample of pairs fit best, and their focal length with it."""
    sample = found[:: len(found) // _LENS_SAMPLES + 1]
    through_each = Correspondences.joined([sample.undistorted(barrel) for barrel in _BARRELS])
    fits = fit_rotation(through_each, prior.length, prior.log_sigma, task.device)
    best = int(np.log1p(fits.cost).reshape(len(_BARRELS), -1).sum(1).argmin())
    return _BARRELS[best], float(np.median(fits.focal.reshape(len(_BARRELS), -1)[best]))
