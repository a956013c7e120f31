"""Shots that are missing from a ring of even steps. A step across one looks as two steps beside it do."""

from dataclasses import replace

import numpy as np

from swipe_torch.geometry.turntable import Turning, TurntableFit

from .rings import change

_WIDEST = 3
# A step may span a gap if it looks like this many, or measures this many times those beside it. It takes so many cues.
_BY_LOOKS, _BY_SIZE, _CUES = 1.25, 1.3, 2
# It does if widening it saves this share of what one step costs the fit.
_SAVES = 0.3
# With more than this share of its steps in doubt, a ring is merely uneven.
_FEW = 0.3


def _beside(values: np.ndarray, count: int, lag: int) -> np.ndarray:
    """(count,) for each step, the mean of the two `values` of spans of `lag` steps that end and start at it."""
    padded = np.pad(values, (lag, lag + 1), constant_values=np.nan)
    before, after = padded[:count], padded[lag + 1 : lag + 1 + count]
    return np.where(np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2))


def _by_looks(small: np.ndarray) -> np.ndarray:
    count, lags = len(small) - 1, range(1, _WIDEST + 1)
    spans = [change(small[lag:], small[:-lag]) for lag in lags]
    scales = np.maximum.accumulate([_beside(own, count, lag) for lag, own in zip(lags, spans)])
    return np.array([np.interp(look, scale, lags) for look, scale in zip(spans[0], np.nan_to_num(scales.T, nan=9))])


def with_gaps(even: Turning, fit: TurntableFit, small: np.ndarray, sizes: np.ndarray) -> tuple[Turning, list[int]]:
    """The fit in which some of the `even` steps are two or three, and which those are.

    `small` are the ring's (N, pixels) thumbnails, and `sizes` are (2, N - 1) measures of each step.
    """
    if (count := len(even.steps)) <= 2 * _WIDEST:
        return even, []
    cues = [_by_looks(small) > _BY_LOOKS, *(own > _BY_SIZE * _beside(own, count, 1) for own in sizes)]
    doubtful, best, gaps = np.sum(cues, 0) >= _CUES, even, list[int]()
    for step in np.flatnonzero(doubtful & (doubtful.mean() <= _FEW)).tolist():
        widths = (np.where(np.arange(count) == step, width, 1) for width in range(2, _WIDEST + 1))
        wider = min((fit(replace(best, steps=best.steps * own), even=True) for own in widths), key=lambda one: one.cost)
        if wider.cost < best.cost * (1 - _SAVES / count):
            best, gaps = wider, [*gaps, step]
    return best, gaps
