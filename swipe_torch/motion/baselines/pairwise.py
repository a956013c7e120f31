"""What the baselines share: describe each frame once, then compare two descriptions at a time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from swipe_torch.batches import run_blocks
from swipe_torch.device import CPU
from swipe_torch.media.working import WorkingFrames
from swipe_torch.motion.interface import Expectation, Motions
from swipe_torch.progress import Progress


@dataclass(frozen=True)
class Match:
    x: float
    y: float
    sigma: float = 1.0
    angle: float | None = None


class PairwiseEstimator(ABC):
    def __init__(self, frames: WorkingFrames, progress: Progress) -> None:
        self._frames, self._progress = frames, progress

    @abstractmethod
    def describe(self, frame: np.ndarray) -> Any: ...

    @abstractmethod
    def compare(self, first: Any, second: Any) -> Match | None: ...

    def measure(self, pairs: np.ndarray, expected: Expectation | None = None) -> Motions:
        def work(span: slice) -> list[Match | None]:
            rows = np.unique(pairs[span])
            described = dict(zip(rows, map(self.describe, self._frames.read_masked(rows))))
            return [self.compare(described[first], described[second]) for first, second in pairs[span]]

        blocks = self._progress.spans(run_blocks(work, len(pairs), 96, CPU), "Matching", len(pairs), "pairs")
        motions = Motions.unknown(pairs)
        for row, match in enumerate(match for block in blocks for match in block):
            if match:
                motions.pose[row] = match.x, match.y, match.angle or 0
                motions.sigma[row] = (match.sigma, match.sigma, np.inf if match.angle is None else match.sigma / 1000)
        return motions


def parabola_peak(before: Any, middle: Any, after: Any) -> Any:
    """The offset of the top of a parabola through three evenly spaced values."""
    return np.clip((after - before) / np.maximum(2 * (2 * middle - before - after), 1e-12), -0.5, 0.5)
