"""Judge: each pair's motion from its matches. Of its two answers, the forests and the other pairs choose."""

from dataclasses import replace

import numpy as np
import torch

from swipe_torch.geometry.cameras import Focal
from swipe_torch.geometry.correspondences import Correspondences, centrality
from swipe_torch.geometry.relief import keeps_its_relief
from swipe_torch.geometry.steadiness import keeping_on
from swipe_torch.geometry.triangles import Triangles
from swipe_torch.geometry.two_view import TwoView, fit_rotation
from swipe_torch.geometry.view_graph import Edges
from swipe_torch.layout.tree import Tree
from swipe_torch.methods.placing import Task

from .matching import Matches
from .pair_judge.fits import Fits
from .path import Path
from .wide_baseline.correspondences import FIRST_KEYPOINT

# A pair is believed if this many of its points agree on a motion, and this share of them.
_FEWEST, _LEAST_SHARE = 10, 0.4
# The say that each has in which way a pair went: the log of the forest's odds, and the step before it.
_BY_FOREST, _BY_PATH = 0.3, 2
# The forest's say grows with the keypoints that agree, since they show the perspective that flow smooths over.
_KEYPOINTS_TO_DOUBLE = 20
# No answer's chance is taken to be less than this.
_LEAST_CHANCE = 0.01
# Factors on a pair's odds: if a third frame vouches for it, and if none does.
_VOUCHED, _UNVOUCHED = 5, 0.3
# A hand never turns about the lens, which makes a turn's points this many times less sure.
_ARM = 3
# The barrel distortions that are tried, on this many pairs.
_BARRELS, _LENS_SAMPLES = (0, 0.03, 0.07, 0.12, 0.18, 0.26, 0.36), 16


def edges_of(found: Correspondences, fit: TwoView, belief: np.ndarray) -> Edges:
    """Each pair's fit, cut down to its rotation, its strength, and where the middle of its points lies."""
    agreeing = found.weight * fit.agreement
    weight = agreeing * centrality((found.first**2).sum(2)) + 1e-9
    middle = np.average(found.first, 1, np.stack([weight] * 2, 2)) / fit.focal[:, None]
    first = np.column_stack([middle, np.ones(len(found)), np.average(fit.inverse_depth, 1, weight)])
    second = (fit.motion @ first[..., None])[:, :3, 0]
    second[:, 2] = second[:, 2].clip(0.3, 3)
    strength = np.nan_to_num(agreeing.sum(1) ** 2 / (found.weight.sum(1) + 1e-9))
    return Edges(
        found.pairs, fit.turn, np.stack([first[:, :3], second], 1), strength, np.zeros(len(found), bool), belief
    )


def likeliest_edges(fits: Fits) -> Edges:
    """Each pair's best fit, before the other pairs have a say."""
    return edges_of(fits.matches.there, fits.best, fits.chances[:, 0])


def _believed(found: Correspondences, fit: TwoView) -> np.ndarray:
    agreeing = (found.weight * fit.agreement).sum(1)
    return (agreeing > np.maximum(_FEWEST, _LEAST_SHARE * found.weight.sum(1))) & np.isfinite(fit.motion).all((1, 2))


def edges_in_depth(fits: Fits, path: Path, device: torch.device) -> tuple[Matches, Edges, np.ndarray]:
    """The pairs that are believed, each with whichever answer suits the others; and which a third frame vouches for."""
    fits = fits[_believed(fits.matches.there, fits.best)]
    matches, rows, chances = fits.matches, np.arange(len(fits)), fits.chances.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
    if not len(fits):
        return matches, Edges.guessed(matches.pairs, np.zeros((0, 3))), np.zeros(0, bool)
    position, triangles = path.positions(matches.pairs), Triangles.of(matches.pairs)
    in_order = (position >= 0) & (path.steady or not path.toured)
    ties = keeping_on(position, fits.turns[:, 0, :2] * np.append(path.onward, [0])[position, None])
    keypoints = (matches.there.weight * fits.best.agreement * (matches.there.point >= FIRST_KEYPOINT)).sum(1)
    evidence = _BY_FOREST * np.log(chances[:, 0] / chances[:, 1]) * (1 + keypoints / _KEYPOINTS_TO_DOUBLE)
    answer = 1 - keeps_its_relief(matches.there, fits.best, evidence, path.steady * _BY_PATH * ties)
    turn, other = fits.turns[rows, answer], fits.turns[rows, 1 - answer]
    answer ^= ~(in_order & path.steady) & ~triangles.closed(turn) & triangles.closed(turn, other)
    turn, chance = fits.turns[rows, answer], chances[rows, answer]
    odds = chance / (1 - chance) * np.where(vouched := triangles.closed(turn), _VOUCHED, _UNVOUCHED)
    return (
        fits.inliers(device),
        replace(edges_of(matches.there, fits.best, odds / (1 + odds)), turn=turn, in_order=in_order),
        vouched,
    )


def _firmest(found: Correspondences) -> np.ndarray:
    """(P,) the pairs that are enough to join the frames. Where a pattern repeats, most of the others may be false."""
    return Tree(found.pairs, -found.weight.sum(1), found.pairs.max(initial=0) + 1).takes()


def edges_of_turn(task: Task, matches: Matches, focal: float, path: Path) -> tuple[Matches, Edges]:
    """None is dropped, since a hand's parallax spoils true pairs too.

    But a pattern that repeats along a wall is seen from another angle there, so no rotation lines it up.
    """
    matches = matches[matches.there.weight.sum(1) > _FEWEST / 2]
    there, back = (replace(side, whitening=side.whitening / _ARM) for side in (matches.there, matches.back))
    if not len(matches):
        return matches, Edges.guessed(matches.pairs, np.zeros((0, 3)))
    fit = fit_rotation(there, focal, 1e-6, task.device)
    lined_up = np.average(fit.agreement, 1, there.weight) + 1e-9
    edges = edges_of(there, fit, (lined_up / np.median(lined_up[_firmest(there)])).clip(max=1) ** 2)
    edges = replace(edges, strength=there.weight.sum(1), in_order=path.positions(edges.pairs) >= 0)
    return replace(matches, there=there, back=back), edges


def lens_of_turn(task: Task, found: Correspondences, prior: Focal) -> tuple[float, float]:
    """The barrel distortion that lets a sample of pairs fit best, and their focal length with it."""
    found = found[_firmest(found)]
    sample = found[:: len(found) // _LENS_SAMPLES + 1]
    through_each = Correspondences.joined([sample.undistorted(barrel) for barrel in _BARRELS])
    fits = fit_rotation(through_each, prior.length, prior.log_sigma, task.device)
    best = int(np.log1p(fits.cost).reshape(len(_BARRELS), -1).sum(1).argmin())
    return _BARRELS[best], float(np.median(fits.focal.reshape(len(_BARRELS), -1)[best]))
