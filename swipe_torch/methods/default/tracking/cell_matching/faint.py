"""Footage so faint that noise drowns its finest detail matches better at a smaller size."""

from dataclasses import replace
from typing import Any

import numpy as np

from swipe_torch.media.frame import scaled
from swipe_torch.media.resampled import shrunk_frames
from swipe_torch.methods.placing import Task
from swipe_torch.motion import Expectation, Motions, Pose

from .estimator import DefaultEstimator

_FACTOR = 0.62
# Above this typical belief the usual size will do. Below it, the smaller size must do better by a margin.
_SURE_ENOUGH, _MARGIN = 0.72, 0.03
# Footage is not faint if pixels a little apart differ by this many grey levels.
_CLEAR = 6


def _stretched(pose: Pose, ratio: np.ndarray) -> Pose:
    return replace(pose, shift=pose.shift * ratio)


class Rescaled:
    """An estimator on smaller frames, answering in the pixels of the usual ones."""

    def __init__(self, small: DefaultEstimator, ratio: np.ndarray) -> None:
        self._small, self._ratio = small, ratio

    def measure(self, pairs: np.ndarray, expected: Expectation | None = None) -> Motions:
        if expected is not None:
            expected = Expectation(_stretched(expected.pose, 1 / self._ratio), expected.slack / self._ratio[0])
        motions = self._small.measure(pairs, expected)
        return replace(
            motions, pose=_stretched(motions.pose, self._ratio), sigma=_stretched(motions.sigma, self._ratio)
        )

    def explain(self, pair: np.ndarray, axes: Any) -> None:
        self._small.explain(pair, axes, self._ratio[0])


def at_the_best_size(task: Task) -> DefaultEstimator | Rescaled:
    """The usual estimator, or one on smaller frames if the footage is faint and matches better so."""
    usual, frames = DefaultEstimator(task), task.frames
    sample = frames.read(np.linspace(0, len(frames) - 1, 9).astype(int)).astype(np.int16)
    if np.median(np.abs(sample[:, 4:, 4:] - sample[:, :-4, :-4]).mean((1, 2))) > _CLEAR:
        return usual
    belief = usual.typical_belief()
    if belief >= _SURE_ENOUGH:
        return usual
    size = scaled(frames.size, _FACTOR)
    small = DefaultEstimator(replace(task, frames=shrunk_frames(frames, size)))
    return usual if small.typical_belief() < belief + _MARGIN else Rescaled(small, np.divide(frames.size, size))
