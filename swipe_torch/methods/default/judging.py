"""Judge: each pair's motion from its matches. Where those are blind, the step forest and the path supply it."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.geometry.cameras import Focal
from swipe_torch.geometry.correspondences import Correspondences, centrality
from swipe_torch.geometry.relief import keeps_its_relief
from swipe_torch.geometry.steadiness import are_odd, even_steps, expected_steps, keeping_on, pushed_by_hand
from swipe_torch.geometry.two_view import TwoView, fit_rotation, fit_with_depth
from swipe_torch.geometry.view_graph import Edges
from swipe_torch.layout.segments import linked_groups
from swipe_torch.methods.placing import Task

from .matching import Matches
from .path import Path

# A pair is believed if this many of its points agree on a motion, and this share of them.
_FEWEST, _LEAST_SHARE = 10, 0.4
# The say that each has in which way a pair went: the square of the log of its two costs' ratio, a sure step forest,
# a clear roll, and the step before it, in the hand or on a turntable.
_BY_COST, _BY_FOREST, _BY_ROLL, _BY_PATH = 0.5, 0.3, 0.2, 2
_BY_TURNTABLE = 8
_CLEAR_ROLL, _WIDEST_MARGIN, _UNRIVALLED_MARGIN = 0.04, 2, 0.5
# A hand never turns about the lens, which makes a turn's points this many times less sure.
_ARM = 3
# The barrel distortions that are tried, on this many pairs.
_BARRELS, _LENS_SAMPLES = (0, 0.03, 0.07, 0.12, 0.18, 0.26, 0.36), 16
# A step that the forest reads is worth this many points.
PRIOR_STRENGTH = 3
# A pair is firm from this share of the strength of the usual step.
_FIRM = 0.5
# In steps.
_SHORTCUT = 4
# The log sigma of the pace: in a video, and from one photo to the next.
_VIDEO_PACE, _PHOTO_PACE = 0.5, 0.25


def edges_of(found: Correspondences, fit: TwoView) -> Edges:
    agreeing = found.weight * fit.agreement
    weight = agreeing * centrality((found.first**2).sum(2)) + 1e-9
    middle = np.average(found.first, 1, np.stack([weight] * 2, 2)) / fit.focal[:, None]
    first = np.column_stack([middle, np.ones(len(found)), np.average(fit.inverse_depth, 1, weight)])
    second = (fit.motion @ first[..., None])[:, :3, 0]
    second[:, 2] = second[:, 2].clip(0.3, 3)
    strength = np.nan_to_num(agreeing.sum(1) ** 2 / (found.weight.sum(1) + 1e-9))
    turn, pivot = Rotation.from_matrix(fit.motion[:, :3, :3]).as_rotvec(), np.stack([first[:, :3], second], 1)
    return Edges(found.pairs, turn, pivot, strength, np.zeros(len(found), bool))


def _believed(found: Correspondences, fit: TwoView) -> np.ndarray:
    agreeing = (found.weight * fit.agreement).sum(1)
    return (agreeing > np.maximum(_FEWEST, _LEAST_SHARE * found.weight.sum(1))) & np.isfinite(fit.motion).all((1, 2))


def _belief_in_best(turn: np.ndarray, margin: np.ndarray, rightwards: np.ndarray) -> np.ndarray:
    sideways = turn[:, 1] / (np.linalg.norm(turn[:, :2], axis=1) + 1e-9)
    # People look down on a subject, and going round it then rolls the picture the way that it tilts.
    looks_down = np.tanh(turn[:, 2] / _CLEAR_ROLL) * np.abs(sideways)
    return _BY_COST * margin**2 + (_BY_FOREST * rightwards + _BY_ROLL * looks_down) * sideways


def edges_in_depth(task: Task, matches: Matches, focal: float, path: Path) -> tuple[Matches, Edges]:
    """The pairs that are believed, each with whichever of its two answers suits the others."""
    best, rival = fit_with_depth(matches.there, focal, task.device)
    believed = _believed(matches.there, best)
    matches, best, rival = matches[believed], best[believed], rival[believed]
    if not len(matches):
        return matches, Edges.guessed(matches.pairs, np.zeros((0, 3)))
    edges, rival_turn = edges_of(matches.there, best), edges_of(matches.there, rival).turn
    has_rival = (edges.turn * rival_turn)[:, :2].sum(1) < 0
    margin = np.where(has_rival, np.log((rival.cost + 1) / (best.cost + 1)), _UNRIVALLED_MARGIN)
    belief = _belief_in_best(edges.turn, margin.clip(max=_WIDEST_MARGIN), matches.rightwards)
    position = path.positions(matches.pairs)
    steady = (
        path.steady
        * (_BY_TURNTABLE if path.turntable else _BY_PATH)
        * keeping_on(position, edges.turn[:, :2] * np.append(path.onward, 0)[position, None])
    )
    kept = keeps_its_relief(matches.there, best, belief, steady)
    mirrored = np.where(has_rival[:, None], rival_turn, edges.turn * [-1, -1, 1])
    return matches, replace(edges, turn=np.where(kept[:, None], edges.turn, mirrored), in_order=position >= 0)


def _along(path: Path, pairs: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The pairs' values for each step of the path, and NaN for steps that are not among them."""
    along = np.full((len(path.steps) + 1, *values.shape[1:]), np.nan)
    along[path.positions(pairs)] = values
    return along[:-1]


def _guesses(path: Path, turn: np.ndarray, strength: np.ndarray) -> Edges:
    return replace(Edges.guessed(np.sort(path.steps, 1), turn * path.onward), strength=strength)


def on_a_turntable(edges: Edges, tried: Matches, path: Path) -> Edges | None:
    """With even steps round the middle of the frame. None unless the path is one that a turntable could have taken."""
    if not path.turntable or not edges.in_order.any():
        return None
    measured, prior = _along(path, edges.pairs, edges.turn) * path.onward, _along(path, tried.pairs, tried.step)
    turn = even_steps(measured, prior, path.duration)
    if turn is None or (path.in_time and pushed_by_hand(measured, prior, path.duration)):
        return None
    strength = np.fmax(_along(path, edges.pairs, edges.strength), PRIOR_STRENGTH * np.isfinite(prior))
    steps = _guesses(path, turn, strength)
    # A turntable's own steps say more than a weak pair, or one that only reaches over a few of them.
    others = edges[(path.apart(edges.pairs) > _SHORTCUT) & (edges.strength > _FIRM * np.median(strength))]
    return steps + replace(others, pivot=Edges.guessed(others.pairs, others.turn).pivot)


def steadied(matches: Matches, edges: Edges, tried: Matches, path: Path) -> tuple[Matches, Edges]:
    """A step of the path that was lost, or is odd and has no third frame to vouch for it, becomes what was expected."""
    if not edges.in_order.any():
        return matches, edges
    turn, prior = _along(path, edges.pairs, edges.turn) * path.onward, _along(path, tried.pairs, tried.step)
    expected, vouched = (
        expected_steps(turn, prior, path.duration, _VIDEO_PACE if path.in_time else _PHOTO_PACE),
        edges.close_a_triangle(),
    )
    position = path.positions(edges.pairs)
    odd = np.append(are_odd(turn, expected), False)[position] & ~vouched & path.steady
    # A photographer may jump about, so a guess never comes before pairs that are firm.
    firm = vouched & (edges.strength > _FIRM * np.median(edges.strength[edges.in_order]))
    group = linked_groups(edges.pairs[firm | (edges.in_order & ~odd)], tried.pairs.max() + 1)
    spanned = (np.diff(group[path.steps])[:, 0] == 0) & (not path.in_time)
    kept = ~odd | np.append(spanned, False)[position]
    guesses = replace(_guesses(path, expected, PRIOR_STRENGTH * np.isfinite(prior)), in_order=~spanned & path.steady)
    wanted = np.isnan(_along(path, edges.pairs[kept], edges.strength[kept]))
    return matches[kept], replace(edges, in_order=edges.in_order & ~odd)[kept] + guesses[wanted]


def edges_of_turn(task: Task, matches: Matches, focal: float, path: Path) -> tuple[Matches, Edges]:
    """The forests have judged these pairs already, and a hand's parallax would only spoil a second judgement."""
    matches = matches[matches.there.weight.sum(1) > _FEWEST / 2]
    there, back = (replace(side, whitening=side.whitening / _ARM) for side in (matches.there, matches.back))
    if not len(matches):
        return matches, Edges.guessed(matches.pairs, np.zeros((0, 3)))
    edges = edges_of(there, fit_rotation(there, focal, 1e-6, task.device))
    edges = replace(edges, strength=there.weight.sum(1), in_order=path.positions(edges.pairs) >= 0)
    return replace(matches, there=there, back=back), edges


def lens_of_turn(task: Task, found: Correspondences, prior: Focal) -> tuple[float, float]:
    """The barrel distortion that lets a sample of pairs fit best, and their focal length with it."""
    sample = found[:: len(found) // _LENS_SAMPLES + 1]
    through_each = Correspondences.joined([sample.undistorted(barrel) for barrel in _BARRELS])
    fits = fit_rotation(through_each, prior.length, prior.log_sigma, task.device)
    best = int(np.log1p(fits.cost).reshape(len(_BARRELS), -1).sum(1).argmin())
    return _BARRELS[best], float(np.median(fits.focal.reshape(len(_BARRELS), -1)[best]))
