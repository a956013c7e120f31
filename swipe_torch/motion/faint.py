"""Footage so faint that noise drowns its finest detail matches better at a smaller size."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.media.frame import scaled
from swipe_torch.media.working import WorkingFrames, shrunk_frames

from .default import DefaultEstimator
from .interface import Estimator, Expectation, Motions

_FACTOR = 0.62
_SURE_ENOUGH = 0.72
# Footage is not faint if pixels a little apart differ by this many grey levels.
_CLEAR = 6


class _Rescaled:
    """An estimator on smaller frames, answering in the pixels of the usual ones."""

    def __init__(self, small: Estimator, ratio: np.ndarray) -> None:
        self._small, self._ratio = small, np.append(ratio, 1)

    def measure(self, pairs: np.ndarray, expected: Expectation | None = None) -> Motions:
        if expected is not None:
            expected = replace(expected, pose=expected.pose / self._ratio, slack=expected.slack / self._ratio[0])
        motions = self._small.measure(pairs, expected)
        return replace(motions, pose=motions.pose * self._ratio, sigma=motions.sigma * self._ratio)


def at_the_best_size(frames: WorkingFrames, make: Callable[[WorkingFrames], DefaultEstimator]) -> Estimator:
    usual = make(frames)
    sample = frames.read(np.linspace(0, len(frames) - 1, 9).astype(int)).astype(np.int16)
    if np.median(np.abs(sample[:, 4:, 4:] - sample[:, :-4, :-4]).mean((1, 2))) > _CLEAR:
        return usual
    belief = usual.typical_belief()
    if belief >= _SURE_ENOUGH:
        return usual
    size = scaled(frames.size, _FACTOR)
    small = make(shrunk_frames(frames, size))
    if small.typical_belief() < belief + 0.03:
        return usual
    message = "The picture is very faint or noisy, so positions are approximate. More light or detail would help."
    frames.notices.append(Notice("faint", message))
    return _Rescaled(small, np.divide(frames.size, size))
