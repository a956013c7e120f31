"""What all methods share in placing frames: their input, their result, and a round of measuring and solving."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import torch

from swipe_torch.errors import Notice
from swipe_torch.forest.store import Model
from swipe_torch.geometry.survey import Survey
from swipe_torch.helpers.progress import Progress
from swipe_torch.layout import Layout
from swipe_torch.layout.arrange import Arranger
from swipe_torch.media.working import WorkingFrames
from swipe_torch.motion import Expectation, Motions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Task:
    frames: WorkingFrames
    method: Any  # the method's own subclass of `settings.Method`
    model: Model | None
    device: torch.device
    progress: Progress
    shape: str = "auto"
    direction_given: bool = False  # the author has said which way an orbit turns


class Estimator(Protocol):
    """A method, bound to one clip's working frames."""

    def measure(self, pairs: np.ndarray, expected: Expectation | None = None) -> Motions: ...

    def explain(self, pair: np.ndarray, axes: "Axes") -> None:
        """Draw whatever lies behind the measurement of one (1, 2) pair, in working pixels."""


@dataclass(frozen=True)
class Placement:
    layout: Layout
    before_loops: Layout
    closures: np.ndarray  # (P, 2) rows of the accepted revisits
    notices: list[Notice] = field(default_factory=list)
    survey: Survey | None = None  # if cameras were measured
    chance: float | None = None  # that the map is right, if the method can tell
    # For the diagnostic pictures: (P, 2) rows at which the map failed its check.
    faults: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), int))


@dataclass(frozen=True)
class Placer:
    """Measures and arranges, and counts the time of each."""

    estimator: Estimator
    arranger: Arranger
    progress: Progress

    def measure(self, chosen: np.ndarray, layout: Layout | None = None, drift: float | np.ndarray = 0) -> Motions:
        if not len(chosen):
            return Motions.none()
        with self.progress.timed("match"):
            return self.estimator.measure(chosen, None if layout is None else layout.expect(chosen, drift))

    def arrange(self, motions: Motions, angle: np.ndarray | None = None, log_scale: np.ndarray | None = None) -> Layout:
        with self.progress.timed("layout"):
            return self.arranger(motions, angle, log_scale)
