"""Picking one candidate, or none, for each pair. A choice is an array with a candidate's number, or -1, for each."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.helpers.rows import Rows
from swipe_torch.layout.pairs import best_of_each_pair
from swipe_torch.motion import Expectation, Motions, Pose

from .continuity import steadiest_choice
from .judge import CREDIBLE, FROZEN_SHIFT, Judgements

# Frames with more detail than this should match, if they show the same thing.
DETAILED = 0.5
# With this much support a pair is not unrelated, whatever the forest believes.
_AMPLE_SUPPORT = 0.45
# With less than this, a match rests on a sliver of the picture. Beside a gap, it must then be believed this much.
_GLIMPSE, _GLIMPSE_BELIEF = 0.2, 0.6
# Support this much fainter than the clip's clearest may be noise, unless it moves and is believed this much.
_FAINT_SHARE, _FAINT_BELIEF = 0.4, 0.65
# A picture is repeated if it moves by less than this many pixels, this far from its middle, with this much support.
_NO_SHIFT, _REACH, _WHOLE = 0.15, 30, 0.85
# A vague match may lie two sigmas beyond the slack, but a sigma counts for no more pixels than this.
_GREATEST_SIGMA = 4
# A candidate this many pixels from the best, with this share of its support, makes the pair ambiguous.
_ELSEWHERE, _NEARLY_AS_GOOD = 5, 0.7


@dataclass(frozen=True)
class Judged(Rows):
    """Candidates cut down to what choosing among them needs, so that a long clip's take little memory."""

    pair: np.ndarray
    pose: Pose
    detail: np.ndarray
    support: np.ndarray
    clarity: np.ndarray  # the detail in the cells that support it
    judgements: Judgements

    def by_pair(self) -> "Judged":
        return self[np.argsort(self.pair, kind="stable")]


def credible_choice(found: Judged, count: int) -> np.ndarray:
    """(count,) each pair's best candidate among those that are believed, or -1."""
    merit = np.where(found.judgements.belief >= CREDIBLE, found.judgements.merit, -np.inf)
    return best_of_each_pair(found.pair, merit, count)


def _frozen(found: Judged) -> np.ndarray:
    """Behind an occluder a codec repeats its own faint noise. That matches well at no motion, and poorly elsewhere."""
    faint = found.clarity < _FAINT_SHARE * np.quantile(found.clarity, 0.95)
    poor = (found.judgements.belief < _FAINT_BELIEF) & (found.support < _AMPLE_SUPPORT)
    return faint & ((np.linalg.norm(found.pose.shift, axis=1) < FROZEN_SHIFT) | poor)


def are_repeats(found: Judged) -> np.ndarray:
    """One picture shown twice, as by a change of frame rate or a screen at rest, says nothing of the camera's pace."""
    move = np.linalg.norm(found.pose.shift, axis=1) + _REACH * np.hypot(found.pose.angle, found.pose.log_scale)
    return (move < _NO_SHIFT) & (found.support > _WHOLE) & ~_frozen(found)


def steady_choice(found: Judged, steps: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """For the pairs that are `steps`."""
    choice = best_of_each_pair(found.pair, np.where(are_repeats(found), found.support, -np.inf), len(durations))[steps]
    choice[choice < 0] = _steady_through(found, steps[choice < 0], durations)
    return choice


def _steady_through(found: Judged, steps: np.ndarray, durations: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(np.isin(found.pair, steps) & ~_frozen(found))
    if not len(rows):
        return np.full(len(steps), -1)
    own = found[rows]
    velocity = own.pose.shift / durations[own.pair, None]
    chosen = steadiest_choice(np.searchsorted(steps, own.pair), velocity, own.judgements, own.support, len(steps))
    # The last glimpse before a gap would set the course across it, so a doubtful one is left out.
    beside_gap = np.convolve(chosen < 0, [1, 0, 1])[1:-1] > 0
    glimpse = (own.judgements.belief[chosen] < _GLIMPSE_BELIEF) & (own.support[chosen] < _GLIMPSE)
    return np.where((chosen >= 0) & ~(beside_gap & glimpse), rows[chosen], -1)


def unambiguous_choice(found: Judged, expected: Expectation) -> np.ndarray:
    """Each pair's best candidate within its slack, unless another one there is nearly as good."""
    judgements, shift = found.judgements, found.pose.shift
    beyond_slack = np.linalg.norm(shift - expected.pose.shift[found.pair], axis=1) - expected.slack[found.pair]
    within_reach = beyond_slack <= 2 * judgements.sigma.shift.max(1).clip(max=_GREATEST_SIGMA)
    merit = np.where(within_reach & (judgements.belief > CREDIBLE), judgements.merit, -np.inf)
    best = best_of_each_pair(found.pair, merit, len(expected.slack))
    leader = best[found.pair]
    elsewhere = np.linalg.norm(shift - shift[leader], axis=1) > _ELSEWHERE
    close_call = (beyond_slack <= 0) & elsewhere & (found.support > _NEARLY_AS_GOOD * found.support[leader])
    best[found.pair[close_call]] = -1
    return best


def chosen_motions(pairs: np.ndarray, found: Judged, choice: np.ndarray) -> Motions:
    """Each pair's motion by its `choice`. One with none is lost, or unrelated if it has detail and nothing fits."""
    lost = choice < 0
    # On a brick wall the forest doubts every candidate, but only because they all fit.
    fit = np.maximum(found.judgements.belief / CREDIBLE, found.support / _AMPLE_SUPPORT)
    best = best_of_each_pair(found.pair, fit, len(pairs))
    unrelated = lost & (fit[best] < 1) & (found.detail[best] > DETAILED)
    return Motions(
        pairs, found.pose[choice].replaced_where(lost, 0), found.judgements.sigma[choice], unrelated
    ).without(lost)
