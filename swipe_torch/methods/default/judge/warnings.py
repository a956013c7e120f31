"""Every warning that the default method gives about its map. Nothing reads them."""

from collections.abc import Iterator

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.forest import LIKELY
from swipe_torch.layout.review import hardly_moves, listing
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Task

from ..hypotheses.candidate import Candidate
from ..mapping.round_map import OVERHEAD
from .faults import Faults
from .probes import BACK, BESIDE, FAR, STEP
from .verdict import SURE, Verdict
from .weak_links import weak_links

# A cause of doubt is named from this share of the matches dropped, or this factor between a lap and its perspective.
_CONTRADICTED, _STRETCHED = 0.11, 1.2
_MOST_PLACES = 24
_REPEATS = "If a pattern repeats, keep something unique in view."
_SMALLER_STEPS = "Take smaller steps, with more detail in view."
_NUMBER_THEM = "Number the files in the order that they were shot."
_SHAPES = {"flat": "slid past the scene", "turn": "turned on the spot", "orbit": "walked round something"}


def _between(pairs: np.ndarray, frames: WorkingFrames) -> str:
    labels = frames.labels()
    return listing([f"{labels[first]} and {labels[second]}" for first, second in pairs])


def _at(rows: np.ndarray | list[int], frames: WorkingFrames) -> tuple[int, ...]:
    return tuple(frames.indices[row] for row in np.ravel(rows)[:_MOST_PLACES])


def _limits(task: Task, candidate: Candidate, faint: bool) -> Iterator[Notice]:
    """What the footage does not show, or plainly denies, however sure the judge is of the rest."""
    frames, labels, spin = task.frames, task.frames.labels(), candidate.spin
    if faint and not frames.are_photos and candidate.placement.layout.shape != "orbit":
        message = "The picture is very faint or noisy, so positions are approximate."
        yield Notice("faint", f"{message} More light or detail would help.")
    if approach := candidate.approach:
        first, last = labels[approach.first], labels[approach.last]
        stretch = f"from {first} to {last}" if frames.are_photos else f"over frames {first}-{last}"
        advice = "remove those photos" if frames.are_photos else "leave that part out with start= and end="
        message = f"The camera moves forward or back {stretch}, by {approach.growth:.1f}x, which no map can show."
        yield Notice(
            "zoom", f"{message} Move sideways instead, or {advice}.", _at([approach.first, approach.last], frames)
        )
    if candidate.unseen_step:
        ends = _between(np.sort([candidate.unseen_step]), frames)
        message = f"The photos seem to go right round, but no match spans the step between {ends}."
        yield Notice("guessed", f"{message} Add a photo there.", _at(list(candidate.unseen_step), frames))
    if (
        candidate.hypothesis == "rotation"
        and candidate.solved
        and np.abs(candidate.solved.headings().dip).max() >= OVERHEAD
    ):
        message = "The camera points almost straight up or down, where a turn's map is stretched."
        yield Notice("unsure_shape", f"{message} Leave that part out, or leave out shape=turn.")
    # Too rare for the judge to learn, and nearly always a fold.
    if candidate.contradicted > _CONTRADICTED * (candidate.hypothesis == "plane"):
        names = listing([frames.labels()[row] for row in np.unique(candidate.contradictions)])
        message = f"Some matches contradict the others, so these photos may be misplaced: {names}."
        yield Notice(
            "contradiction",
            f"{message} Photos that overlap by more are easier to tell apart.",
            _at(candidate.contradictions, frames),
        )
    if gaps := _between(candidate.gaps, frames):
        yield Notice(
            "missing_photo",
            f"A shot is missing from the ring between {gaps}. Take it, or the spin jumps there.",
            _at(candidate.gaps, frames),
        )
    if candidate.may_be_half:
        message = "This was closed into a circle, but it may be half a turn of something whose sides look alike."
        yield Notice("half_turn", f"{message} If it is, run again with closed=false.")
    if spin and spin.reordered:
        yield Notice("reordered", f"These photos were ordered by their looks, and may be out of order. {_NUMBER_THEM}")
    if spin and spin.unsure_heights:
        message = "The heights of the rings could not be measured, so they lie evenly in the order that they were shot."
        yield Notice("unsure_rings", f"{message} Let the product fill more of the frame.")
    if spin and not spin.has_a_direction and not task.direction_given:
        message = "The pictures do not show which way this turns."
        yield Notice("unsure_direction", f"{message} If it turns against the drag, run again with reverse=true.")


def _failed_checks(frames: WorkingFrames, faults: Faults) -> Iterator[Notice]:
    labels, noun, failed = frames.labels(), "photos" if frames.are_photos else "frames", faults.failed
    steps, beside, far, back = (failed.pairs[failed.claim == claim] for claim in (STEP, BESIDE, FAR, BACK))
    if stretches := listing([f"{labels[first]}-{labels[last]}" for first, last in steps]):
        advice = "If something moves there, hide it with mask=; or leave that part out with start= and end=."
        yield Notice(
            "misplaced", f"The map does not follow the pictures across frames {stretches}. {advice}", _at(steps, frames)
        )
    if pairs := _between(beside, frames):
        advice = "Take more photos around them." if frames.are_photos else "Film that part again, more slowly."
        yield Notice(
            "misplaced",
            f"These {noun} lie side by side on the map, but do not match there: {pairs}. {advice}",
            _at(beside, frames),
        )
    if pairs := _between(far, frames):
        message = f"These {noun} look alike, but lie far apart on the map: {pairs}."
        yield Notice("misplaced", f"{message} If they show one place, go a little further past it.", _at(far, frames))
    if pairs := _between(back, frames):
        message = f"The map leaps back between these photos, though the pictures carry on: {pairs}."
        yield Notice("misplaced", f"{message} {_REPEATS}", _at(back, frames))


def _weaknesses(frames: WorkingFrames, candidate: Candidate) -> Iterator[Notice]:
    solved, spin = candidate.solved, candidate.spin
    if spin and spin.unsure_pace:
        message = "This turntable's pace changed, and too little detail shows by how much, so it may turn unevenly."
        yield Notice("estimated", f"{message} Turn it steadily, or take photos in even steps.")
    if solved and solved.closed and solved.stretch > _STRETCHED:
        message = f"The turn closes into a circle, but its perspective shows only {360 / solved.stretch:.0f} degrees."
        yield Notice("contradiction", f"{message} {_REPEATS}")
    if not solved or candidate.hypothesis not in ("orbit", "walk"):
        return
    if solved.is_mostly_estimated:
        message = (
            f"Too little matched to measure {solved.estimated:.0%} of this orbit's steps, so it may turn unevenly."
        )
        yield Notice("estimated", f"{message} {_SMALLER_STEPS}")
    if solved.contradicted > _CONTRADICTED:
        message = "Many matches contradict this orbit, so parts of it may be misplaced."
        yield Notice("contradiction", f"{message} Take smaller steps, and keep the photos in order.")
    if len(solved.part) == len(frames) and frames.are_photos and (pairs := _between(weak_links(solved), frames)):
        message = f"These photos were ordered by their looks, and may be out of order between {pairs}. {_NUMBER_THEM}"
        guessed = f"Could not link all photos: positions are guessed between {pairs}. {_SMALLER_STEPS}"
        weak = _at(weak_links(solved), frames)
        yield Notice("reordered", message, weak) if solved.reordered else Notice("guessed", guessed, weak)


def _other_shape(task: Task, best: Verdict, rivals: list[Verdict]) -> Iterator[Notice]:
    layout, evidence = best.candidate.placement.layout, best.candidate.evidence
    shape = layout.shape
    likely = [one.candidate.placement.layout.shape for one in rivals if one.chance > LIKELY]
    # No orbit is tried round a subject that seems to be followed, so it is never ruled out.
    if task.shape == "auto" and evidence and evidence.vote.followed and not hardly_moves(layout, task.frames.size):
        likely.append("orbit")
    if task.shape != "auto" and likely and rivals[0].chance > best.chance:
        message = f"shape=auto was also tried, and checks better than shape={task.shape}."
        yield Notice("unsure_shape", f"{message} Run again with shape=auto.")
    elif other := next((one for one in likely if (one == "orbit") != (shape == "orbit")), None):
        message = f"The camera seems to have {_SHAPES[shape]}, but that is not sure."
        yield Notice("unsure_shape", f"{message} If you {_SHAPES[other]}, run again with shape={other}.")


def warnings_of(task: Task, best: Verdict, rivals: list[Verdict], faint: bool) -> list[Notice]:
    """What to tell the author of the `best` map. Its causes of doubt are left out if the judge is sure of it."""
    frames, limits, layout = task.frames, list(_limits(task, best.candidate, faint)), best.candidate.placement.layout
    if best.chance >= SURE:
        return limits
    doubts = [
        *_failed_checks(frames, best.faults),
        *_weaknesses(frames, best.candidate),
        *_other_shape(task, best, rivals),
    ]
    # A map that falls apart or stands still is told of by every method, in `layout.review`.
    explained = doubts or best.candidate.approach or layout.segment.any() or hardly_moves(layout, frames.size)
    # The judge learns from shapes that were found, so it doubts one that was asked for merely for losing the vote.
    if best.chance < LIKELY and not explained and task.shape == "auto":
        message = f"This map may well be uneven or out of order: its chance of being right is about {best.chance:.0%}."
        doubts = [Notice("misplaced", f"{message} Look it over. {_SMALLER_STEPS}")]
    return limits + doubts
