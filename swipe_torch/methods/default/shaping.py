"""What the measured cameras say of the shape, and of a slide's roll and pace."""

from dataclasses import replace

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.forest import LIKELY
from swipe_torch.geometry.mapping import STEEP, headings, shape_of
from swipe_torch.geometry.walking import travel_and_turn
from swipe_torch.layout import Layout
from swipe_torch.layout.record import running_total
from swipe_torch.methods.placing import Placement, Task
from swipe_torch.motion import Pose

from .checking.weak_orbit import is_mostly_estimated
from .keyframes import Keyframes
from .model_choice import Choice
from .pairing import neighbours_in
from .reconstruction import Solved

# An orbit with this share of the vote stays one, however short its arc.
SURE_VOTE = 0.75
# Parallax changes the log scale by less than this for each frame side travelled. More is a zoom.
_SCALE_DRIFT = 0.5
# A slide is left alone if it is within this share of its length of where the cameras put it.
_UNEVEN = 0.02
# Nearer straight up or down than this, a turn's azimuth swings wildly and a map of it tears.
_STEEPEST = np.radians(75)
# What is left of a lens's distortion stretches a turn by less than this.
_STRETCHED = 1.2
_OVERHEAD = Notice("unsure_shape", "The camera points almost straight up or down, where a turn's map is stretched.")
_FOLLOWED_ROUND = Notice(
    "unsure_shape",
    "Something stays in view while the camera moves. If you walked round it, run again with shape=orbit.",
)
_SMALL_CIRCLE = Notice(
    "unsure_shape",
    "The camera goes round so small a circle that it may only have turned. If it did, run again with shape=turn.",
)


def _largest_part(solved: Solved) -> np.ndarray:
    return np.flatnonzero(solved.part == np.bincount(solved.part).argmax())


def measured_shape(solved: Solved) -> str:
    rows = _largest_part(solved)
    return shape_of(solved.found.cameras.take(rows), solved.found.distance[rows], solved.closed)


def shape_in_depth(task: Task, choice: Choice, solved: Solved) -> str:
    """The cameras overrule a vote that is not sure, if they were measured."""
    if task.shape != "auto" or choice.votes["orbit"] > SURE_VOTE:
        return choice.shape if task.shape == "auto" else task.shape
    # Guesses and doubtful pairs alone would string strangers together.
    if len(_largest_part(solved)) < 2 or solved.edges.belief.max() < LIKELY:
        return "turn" if choice.shape == "turn" else "flat"
    return choice.shape if is_mostly_estimated(solved) and not solved.closed else measured_shape(solved)


def may_only_seem_to_turn(choice: Choice) -> bool:
    """A pair cannot tell a turn through a wide lens from an orbit before far surroundings, but all the cameras can."""
    return choice.hangs_on_lens and choice.votes["turn"] < SURE_VOTE


def doubts_about_circle(task: Task, choice: Choice, solved: Solved) -> list[Notice]:
    """Of an orbit that the pairs took for a turn. Unmeasured distortion gives a turn's cameras a small circle too."""
    overruled = task.shape == "auto" and choice.shape == "turn"
    return [_SMALL_CIRCLE] if overruled and measured_shape(replace(solved, closed=False)) != "orbit" else []


def _dips(solved: Solved) -> np.ndarray:
    return np.abs(headings(solved.found.cameras.axes[_largest_part(solved)]).dip)


def as_turn(task: Task, solved: Solved, placement: Placement) -> Placement | None:
    """None if the camera passes overhead, and the user did not ask for a turn."""
    if _dips(solved).max() < _STEEPEST:
        return placement
    return replace(placement, notices=[_OVERHEAD]) if task.shape == "turn" else None


def doubts_about_turn(task: Task, choice: Choice, solved: Solved) -> list[Notice]:
    """Round a subject that cannot be matched, all that is seen is the distance going by, as in a turn."""
    swept = np.ptp(np.unwrap(headings(solved.found.cameras.axes).azimuth))
    notices = [_FOLLOWED_ROUND] if task.shape == "auto" and choice.followed and swept > np.pi else []
    if solved.closed and solved.stretch > _STRETCHED:
        message = f"The turn closes into a circle, but its perspective shows only {360 / solved.stretch:.0f} degrees."
        notices.append(Notice("contradiction", f"{message} If a pattern repeats, keep something unique in view."))
    return notices


def doubts_about_slide(task: Task, choice: Choice, layout: Layout) -> list[Notice]:
    """A plain subject that is walked round seems to stay with the camera, and leaves too little else to follow."""
    return [_FOLLOWED_ROUND] if task.shape == "auto" and choice.followed and layout.guessed.any() else []


def true_roll(flat: Layout, keys: Keyframes, solved: Solved, side: float) -> Pose | None:
    """The flat layout's poses, without the drift in angle and scale that the parallax of near ground gave them."""
    if solved.part.any() or flat.segment.any() or np.median(_dips(solved)) > STEEP:
        return None
    roll, own = np.unwrap(headings(solved.found.cameras.axes).roll), flat.poses[keys.rows]
    growth, travel = np.diff(own.log_scale), np.diff(flat.travelled()[keys.rows]) / side
    drifts = own.angle - roll, running_total(growth * (np.abs(growth) < _SCALE_DRIFT * travel))
    angle, log_scale = (np.interp(keys.progress, np.arange(len(roll)), drift) for drift in drifts)
    return Pose.of(flat.poses.shift, flat.poses.angle - angle, flat.poses.log_scale - log_scale)


def at_one_depth(layout: Layout, keys: Keyframes, solved: Solved, side: float) -> Layout:
    """A slide's layout, as if it had followed one depth throughout. It changes pace wherever it changed layer."""
    found, count = solved.found, len(keys.rows)
    travel, turn = travel_and_turn(replace(found, distance=np.ones(count)), neighbours_in(np.arange(count)))
    travel, turn = (np.vstack([[0, 0], steps.cumsum(0)]) for steps in (travel, turn))
    sliding = layout.poses.shift[keys.rows] - turn * found.focal * side
    sliding, travel = sliding - sliding.mean(0), travel - travel.mean(0)
    miss = travel * (travel * sliding).sum() / ((travel**2).sum() + 1e-12) - sliding
    if np.linalg.norm(miss.std(0)) < _UNEVEN * np.ptp(sliding, axis=0).max():
        return layout
    change = np.column_stack([np.interp(keys.progress, np.arange(count), axis) for axis in miss.T])
    return replace(layout, poses=replace(layout.poses, shift=layout.poses.shift + change))
