"""Choosing one candidate for each step of a clip so that the camera's velocity changes least.

This keeps the layout on one depth layer and on one period of a brick wall, and lets it pass over
steps where only something in the foreground can be matched.
"""

import numpy as np
from scipy.ndimage import median_filter

from swipe_torch.layout.pairs import best_of_each_pair

from .judge import CREDIBLE, Judgements

_BEAM = 10
# A candidate that keeps the velocity is taken from this belief upwards.
_WORTH_TAKING = 0.15
# Costs are negative logs of chances. Cameras do jolt, so a change of velocity costs little more for being large.
_JUMP_COST, _MAX_JUMP_COST = 2.5, 10.0
# Among equal fits the slower wins: the cost of moving at _BRISK pixels a step is about _SPEED_COST.
_SPEED_COST, _BRISK = 0.3, 8
# Velocity may change by this many pixels a step at least, by this multiple of its usual change, and by this share.
_LEAST_UNSTEADINESS, _USUAL_CHANGES, _SPEED_SHARE = 0.3, 1.5, 0.08
# Its variance grows as this power of the steps skipped: slower than a random walk, as people keep to a pace.
_WANDER_POWER = 0.7
_GREATEST_SIGMA = 30
_OTHER_PACE_COST = 0.25
# Skipping a step costs this much more for each unit by which its best candidate's support leads by over _CLEAR_LEAD.
_CLEAR_LEAD, _CLEAR_LEAD_COST = 0.5, 12
# A step is odd if it departs from its neighbours by this many pixels, and this multiple of the usual departure.
_LEAST_DEPARTURE, _USUAL_DEPARTURES = 2, 5
_NEAR_STEPS, _WIDE_STEPS = 9, 61
# With more support than this, a match leaves no room for another depth layer.
_WHOLE_FRAME = 0.6
_FIRM_SUPPORT, _FIRM_BELIEF, _NO_RIVAL = 0.55, 0.75, 0.4
_EXACT, _FAR_LESS = 0.85, 0.6


def _log_odds(chance: float) -> float:
    return float(np.log((chance + 0.01) / (1.01 - chance)))


def odd_steps(velocity: np.ndarray, known: np.ndarray, support: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which steps are unknown or unlike their neighbours, and the usual (N, 3) rates of x, y and angle there."""
    if not known.any():
        return known, velocity

    def usual_within(steps: int) -> tuple[np.ndarray, np.ndarray]:
        medians = median_filter(velocity[known], (min(steps, known.sum()), 1), mode="mirror")
        usual = np.column_stack([np.interp(np.arange(len(known)), np.flatnonzero(known), axis) for axis in medians.T])
        x, y, _ = (velocity - usual).T
        return usual, np.hypot(x, y)

    (near, near_departure), (wide, wide_departure) = usual_within(_NEAR_STEPS), usual_within(_WIDE_STEPS)
    allowed = max(_LEAST_DEPARTURE, _USUAL_DEPARTURES * np.median(near_departure[known]))
    # A whole run of steps can follow another depth layer, but only where the match leaves room for one.
    on_other_layer = known & (wide_departure > allowed) & (near_departure <= allowed) & (support < _WHOLE_FRAME)
    return ~known | (near_departure > allowed) | on_other_layer, np.where(on_other_layer[:, None], wide, near)


def steadiest_choice(
    step: np.ndarray, velocity: np.ndarray, judgements: Judgements, support: np.ndarray, count: int
) -> np.ndarray:
    """A Viterbi search. `step` is each candidate's step, in rising order. Returns (count,) candidates or -1."""
    favourite = best_of_each_pair(step, judgements.merit, count)
    trusted = favourite[(favourite >= 0) & (judgements.belief[favourite] > CREDIBLE)]
    changes = np.linalg.norm(np.diff(velocity[trusted], axis=0), axis=1)
    unsteadiness = max(_LEAST_UNSTEADINESS, _USUAL_CHANGES * float(np.median(changes))) if len(changes) > 2 else np.inf
    speed = np.linalg.norm(velocity, axis=1)
    # The forest cannot tell one period of a pattern from the next. Continuity can, so a good fit keeps its chance.
    belief, merit = (np.maximum(value, CREDIBLE * support**2) for value in (judgements.belief, judgements.merit))
    own_cost = -np.log(merit + 1e-3) + _SPEED_COST * np.log1p(speed / _BRISK)
    if len(trusted):
        # Where nearer things hide the usual depth, go back to it as soon as it shows again.
        usual = np.median(speed[trusted])
        own_cost += _OTHER_PACE_COST * np.minimum(np.abs(speed - usual) / (_LEAST_DEPARTURE + _SPEED_SHARE * usual), 1)
    vagueness = np.minimum(judgements.sigma.shift, _GREATEST_SIGMA) ** 2
    bounds = np.searchsorted(step, np.arange(count + 1))

    # A firm match with no rival is what happened, however unlike the steps around it.
    firm = (support > _FIRM_SUPPORT) & (judgements.belief > _FIRM_BELIEF)

    came_from = np.full(len(step), -1)
    # Each path in the beam ends at the last candidate it accepted; -1 has accepted none yet.
    last, cost = np.array([-1]), np.zeros(1)
    for now in range(count):
        here = np.arange(bounds[now], bounds[now + 1])
        if not len(here):
            continue
        if len(here) == 1 and firm[here[0]] and len(last) == 1:
            # Most steps of most clips, where there is nothing to weigh.
            came_from[here], last = last, here
            continue
        elapsed = (now - step[last])[:, None, None]
        allowed = (unsteadiness + _SPEED_SHARE * speed[last, None, None]) ** 2 * elapsed.clip(1) ** _WANDER_POWER
        change = (velocity[here] - velocity[last, None]) ** 2 / (allowed + vagueness[here] + vagueness[last, None])
        jump = np.minimum(_JUMP_COST * np.log1p(change.sum(2) / 4), _MAX_JUMP_COST) * (last >= 0)[:, None]
        total = cost[:, None] + jump
        came_from[here] = last[total.argmin(0)]
        skip_cost = own_cost[here].min() + _log_odds(belief[here].max()) - _log_odds(_WORTH_TAKING)
        # When the whole frame agrees on a jolt and on nothing else, the camera did jolt.
        runner_up, leader = np.sort(np.append(support[here], [0]))[-2:]
        skip_cost += _CLEAR_LEAD_COST * max(leader - runner_up - _CLEAR_LEAD, 0)
        arrival = total.min(0) + own_cost[here]
        # Among the periods of a pattern, one may leave far less unexplained than any other.
        exact = (support[here] > _EXACT) & (1 - support[here] < _FAR_LESS * (1 - runner_up))
        if (certain := exact | (firm[here] & (runner_up < _NO_RIVAL * support[here]))).any():
            last, cost = here[certain], arrival[certain]
            continue
        last, cost = np.append(last, here), np.append(cost + skip_cost, arrival)
        kept = np.argsort(cost, kind="stable")[:_BEAM]
        last, cost = last[kept], cost[kept]

    choice, candidate = np.full(count, -1), last[0]
    while candidate >= 0:
        choice[step[candidate]] = candidate
        candidate = came_from[candidate]
    return choice
