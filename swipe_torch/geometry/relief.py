"""Which of its two answers each pair takes. Pairs that share a frame must agree on which of its parts are nearer."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from .correspondences import Correspondences
from .two_view import TwoView

# Reliefs are compared on a grid of squares this many frame sides wide, and this many across.
_SQUARE, _SQUARES = 0.07, 32
# A relief is known from this much weight in common.
_ENOUGH = 10


def _reliefs(points: np.ndarray, relief: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(P, squares): the mean relief in each square, and the root of its weight."""
    square = ((points / _SQUARE + _SQUARES / 2).astype(int).clip(0, _SQUARES - 1)) @ [1, _SQUARES]
    index, size = (square + _SQUARES**2 * np.arange(len(points))[:, None]).ravel(), len(points) * _SQUARES**2
    total, weights = (
        np.bincount(index, part.ravel(), size).reshape(len(points), -1) for part in (relief * weight, weight)
    )
    return total / (weights + 1e-9), np.sqrt(weights.clip(max=2))


def _correlations(relief: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """(K, K) between reliefs of one frame, over the squares that each two share, and less where those are few."""
    shared, weighted = weight @ weight.T + 1e-9, relief * weight
    mean = weighted @ weight.T / shared
    variance = ((weighted * relief) @ weight.T / shared - mean**2).clip(1e-9)
    correlation = (weighted @ weighted.T / shared - mean * mean.T) / np.sqrt(variance * variance.T)
    return correlation.clip(-1, 1) * shared / (shared + _ENOUGH) * (1 - np.eye(len(relief)))


def keeps_its_relief(matches: Correspondences, best: TwoView, belief: np.ndarray, ties: sparse.coo_array) -> np.ndarray:
    """(P,) False where the mirror image suits the other pairs.

    `belief` is each one's own evidence for `best`, and (P, P) `ties` any other evidence that two are both right.
    """
    count, weight = len(matches), matches.weight * best.agreement
    points, depths = np.concatenate([matches.first, matches.second]), best.inverse_depth.clip(0, 2)
    frames = matches.pairs.T.ravel()
    order, entries = np.argsort(frames, kind="stable"), []
    for rows in np.split(order, np.flatnonzero(np.diff(frames[order])) + 1):
        one, other = np.meshgrid(rows % count, rows % count)
        reliefs = _reliefs(points[rows], depths[rows % count], weight[rows % count])
        entries.append((_correlations(*reliefs).ravel() ** 3, one.ravel(), other.ravel()))
    strength, one, other = map(np.concatenate, zip(*entries))
    coupling = sparse.csr_array((strength, (one, other)), (count, count)) + ties
    # The signs are relaxed to numbers: each is drawn to its own evidence, and to its neighbours' or their opposites.
    system = sparse.diags_array(np.abs(coupling).sum(1) + np.abs(belief) + 1e-6) - coupling
    return cg(system, belief, rtol=1e-6, maxiter=500)[0] >= 0
