"""What the baselines share: describe each frame once, then compare two descriptions at a time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from swipe_torch.compute.batches import run_blocks
from swipe_torch.compute.device import CPU
from swipe_torch.methods.paper.pipeline import place_by_window
from swipe_torch.methods.placing import Placement, Task
from swipe_torch.motion import Expectation, Motions
from swipe_torch.settings import PaperMethod

# Turns a weight for a shift into one for an angle.
_PIXELS_PER_RADIAN = 1000


@dataclass(frozen=True)
class Match:
    x: float
    y: float
    sigma: float = 1.0
    angle: float | None = None


class PairwiseEstimator(ABC):
    def __init__(self, task: Task) -> None:
        self._frames, self._progress, self.method = task.frames, task.progress, task.method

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
                motions.pose.shift[row], motions.sigma.shift[row] = (match.x, match.y), match.sigma
            if match and match.angle is not None:
                motions.pose.angle[row], motions.sigma.angle[row] = match.angle, match.sigma / _PIXELS_PER_RADIAN
        return motions

    def explain(self, pair: np.ndarray, axes: Any) -> None:
        axes.text(0.02, 0.02, "A baseline has no trees, and its sigma is only a weight.", transform=axes.transAxes)


def place(task: Task, estimator: PairwiseEstimator) -> Placement:
    return place_by_window(task, estimator, PaperMethod.loop_gap)


def parabola_peak(before: Any, middle: Any, after: Any) -> Any:
    """The offset of the top of a parabola through three evenly spaced values."""
    return np.clip((after - before) / np.maximum(2 * (2 * middle - before - after), 1e-12), -0.5, 0.5)
