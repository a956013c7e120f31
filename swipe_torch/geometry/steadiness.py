"""What each step along a path should be, from the steps around it. People keep going as they were."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

# A step is compared with this many on either side.
_AROUND = 4
# A prior on a step's size is good to this log factor.
_PRIOR_LOG_SIGMA = 0.35
# A step is odd if it misses what is expected by this many radians, plus this share of it.
_ODD, _ODD_SHARE = 0.05, 0.45


def keeping_on(position: np.ndarray, tilt: np.ndarray) -> sparse.coo_array:
    """(P, P) from -1 to 1: how nearly two pairs go the same way, if they are steps that lie close along the path.

    `position` is each pair's place on the path, or -1, and (P, 2) `tilt` is its rotation as the path runs.
    """
    rows = np.flatnonzero(position >= 0)
    rows = rows[np.argsort(position[rows])]
    one, other = np.concatenate([[rows[:-lag], rows[lag:]] for lag in range(1, _AROUND)], 1)
    way = tilt / (np.linalg.norm(tilt, axis=1, keepdims=True) + 1e-9)
    alike = (way[one] * way[other]).sum(1) ** 3 / (position[other] - position[one])
    return sparse.coo_array((np.tile(alike, 2), (np.append(one, other), np.append(other, one))), (len(tilt),) * 2)


def _usual(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """For every row of (S, K) values, the median of the nearest `known` rows."""
    rows = np.flatnonzero(known)
    medians = np.median(sliding_window_view(values[rows], min(2 * _AROUND + 1, len(rows)), 0), 2)
    return medians[(np.searchsorted(rows, np.arange(len(values))) - _AROUND).clip(0, len(medians) - 1)]


def expected_steps(turn: np.ndarray, prior: np.ndarray, duration: np.ndarray, unevenness: float) -> np.ndarray:
    """(S, 3) rotation vectors, from those measured and (S,) priors on their size. Both are NaN where unknown.

    `unevenness` is the log sigma of the pace.
    """
    size = np.linalg.norm(turn, axis=1) + 1e-6
    known, both = np.isfinite(size), np.isfinite(size + prior)
    axis, log_pace = np.split(_usual(np.column_stack([turn / size[:, None], np.log(size / duration)]), known), [3], 1)
    by_pace = log_pace[:, 0] + np.log(duration)
    # The prior knows which steps are longer, but not the lens that sets their scale.
    longer = np.nan_to_num(np.log(prior) + (np.median(np.log(size / prior)[both]) if both.any() else 0) - by_pace)
    # A rest leaves the pace far out.
    doubt = unevenness**2 * (1 + 2 * longer.clip(max=0) ** 2)
    return axis * np.exp(by_pace + longer * doubt / (doubt + _PRIOR_LOG_SIGMA**2))[:, None]


def are_odd(turn: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """(P,) whether each of (P, 3) rotation vectors is far from what was expected."""
    return np.linalg.norm(turn - expected, axis=1) > _ODD + _ODD_SHARE * np.linalg.norm(expected, axis=1)
