"""The first layout that passes its check; or else the best that was tried, with a warning."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.features.overlays import find_blurred_padding
from swipe_torch.layout.arrange import Arranger, NoPrior
from swipe_torch.layout.axis import solve_robustly
from swipe_torch.layout.review import hardly_moves
from swipe_torch.methods.placing import Estimator, Placement, Placer, Task

from .attempts import Attempt, attempts
from .cell_matching.faint import FAINT, Rescaled, at_the_best_size
from .checking.faults import Faults, find_faults
from .prior import SteadyCamera

_PADDING_SAMPLES = 12
# A rival must fail under this share as often.
_BETTER = 0.5
_RIVALS, _OPEN = 1, 0.1
_MAY_BE_AN_ORBIT = Notice(
    "unsure_shape",
    "The camera seemed to go round something, but a simpler map checks better. If it did, run again with shape=orbit.",
)


@dataclass(frozen=True)
class Checked:
    placement: Placement
    faults: Faults
    still: bool

    @classmethod
    def of(cls, task: Task, attempt: Attempt) -> "Checked":
        task = replace(task, frames=attempt.passing or task.frames)
        with task.progress.timed("check"):
            faults = find_faults(task, attempt.placement.layout, attempt.close_up, bool(attempt.passing), attempt.wide)
        return cls(attempt.placement, faults, hardly_moves(attempt.placement.layout, task.frames.size))

    @property
    def failure(self) -> float:
        """A map that guesses, stands still or falls apart makes fewer claims, and is no better for that."""
        layout = self.placement.layout
        apart = 1 - np.bincount(layout.segment).max() / len(layout)
        return self.faults.share + layout.guessed.mean() + apart + self.still

    @property
    def is_measured_orbit(self) -> bool:
        return self.placement.layout.is_orbit and self.placement.survey is not None

    def beats(self, other: "Checked") -> bool:
        """Nor is it better for leaving a circle open, unless the other fails widely."""
        own, others = (bool(one.placement.layout.wrap_x or one.placement.layout.wrap_y) for one in (self, other))
        return self.failure + _OPEN * (others > own) < _BETTER * other.failure and not self.placement.notices


def _unpadded(task: Task) -> Task:
    return replace(task, frames=task.frames.ignoring(find_blurred_padding(task.frames.sample(_PADDING_SAMPLES))))


def estimator(task: Task) -> Estimator:
    return at_the_best_size(_unpadded(task))


def placer_of(task: Task, estimator: Estimator) -> Placer:
    frames = task.frames
    prior = SteadyCamera(frames.clock()) if task.method.motion_prior else NoPrior()
    arranger = Arranger(len(frames), task.device, frames.are_photos, solve_robustly, prior, breaks=frames.breaks())
    return Placer(estimator, arranger, task.progress)


def place(task: Task, estimator: Estimator) -> Placement:
    task, frames, placer, advice = _unpadded(task), task.frames, placer_of(task, estimator), []
    tried = attempts(task, placer)
    best = Checked.of(task, next(tried))
    if best.faults.share:
        task.progress.say("The map failed its check, so another model is tried.")
        rivals = tried if task.shape == "auto" else attempts(replace(task, shape="auto"), placer)
        for rival in (Checked.of(task, attempt) for attempt in islice(rivals, _RIVALS)):
            if rival.beats(best) and task.shape == "auto":
                best, advice = rival, [_MAY_BE_AN_ORBIT] * (best.is_measured_orbit and not rival.is_measured_orbit)
            elif rival.beats(best):
                advice = [
                    Notice("unsure_shape", f"shape=auto was also tried, and checks better than shape={task.shape}.")
                ]
    faint = isinstance(estimator, Rescaled) and not frames.are_photos and best.placement.layout.shape != "orbit"
    notices = [FAINT] * faint + best.placement.notices + best.faults.notices(frames) + advice
    return replace(best.placement, notices=notices, faults=best.faults.failed.pairs)
