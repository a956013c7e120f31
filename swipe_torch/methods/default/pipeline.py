"""The one place that chooses between maps."""

from dataclasses import replace
from itertools import islice

from swipe_torch.methods.placing import Estimator, Placement, Task

from .judge.verdict import SURE, Verdict, judged
from .judge.warnings import warnings_of
from .prepare.scene import Scene, in_whole_frames
from .proposing import MOST_ROUNDS, proposals
from .tracking.cell_matching.faint import Rescaled, at_the_best_size

# A later candidate is the less likely before it is seen, so its chance must be greater by this much.
_MARGIN = 0.1


def estimator(task: Task) -> Estimator:
    """What measures the steps of the task's frames."""
    return at_the_best_size(Scene.of(task).task)


def choose(scene: Scene, estimator: Estimator) -> list[Verdict]:
    """Make candidates until the judge is sure of one. Returns the verdicts, with the best first."""
    verdicts: list[Verdict] = []
    for candidates in islice(filter(None, proposals(scene, estimator)), MOST_ROUNDS):
        for verdict in (judged(scene.task, candidate) for candidate in candidates):
            is_best = not verdicts or verdict.chance > verdicts[0].chance + _MARGIN
            verdicts.insert(0 if is_best else len(verdicts), verdict)
        if verdicts[0].chance >= SURE:
            break
        scene.task.progress.say("The map is in doubt, so any other that might fit is tried.")
    return verdicts


def place(task: Task, estimator: Estimator) -> Placement:
    """The likeliest map of the task's frames, with its chance of being right and its warnings."""
    scene = Scene.of(task)
    best, *rivals = choose(scene, estimator)
    if task.shape != "auto" and best.faults.share:
        rivals = choose(Scene(replace(scene.task, shape="auto")), estimator)[:1]
    notices = warnings_of(task, best, rivals, faint=isinstance(estimator, Rescaled))
    measured = best.candidate.evidence.scene if best.candidate.evidence else scene
    placement = in_whole_frames(
        best.candidate.placement, *(one.frames.side for one in (task, scene.task, measured.task))
    )
    return replace(placement, notices=notices, chance=best.chance, faults=best.faults.failed.pairs)
