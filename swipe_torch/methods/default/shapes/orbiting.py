"""Laying out an orbit: the forests read each step along a chain of frames, and a closed circle sets their scale."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from swipe_torch.layout import Layout
from swipe_torch.layout.record import ORBIT_RADIUS, running_total
from swipe_torch.methods.placing import Placement, Task
from swipe_torch.motion import Pose

from .chain import RELATED, Chain
from .reader import read_pairs
from .tour import thumbnails

# Turning back costs this many sure votes on direction, and more if the camera did not slow down for it.
_REVERSAL, _REVERSAL_AT_SPEED = 0.5, 5.0
# A turntable keeps to the pace of this many steps around each, to within this log factor.
_PACE_STEPS, _PACE_LOG_SIGMA = 19, 0.15
# A lap read as anything in this range of radians may be a full circle.
_LAP = np.radians([180, 650])
# Its ends must be this near, or as near as the longer steps are, and match nearly as well as the weaker steps do.
_CLOSING_STEP, _CLOSING_TRUST, _CLOSINGS_TRIED = np.radians(20), 0.6, 3
# Wobble that passes within this many radians of the orbit is the hand's. No hand rolls or strays further than these.
_WOBBLE, _GREATEST_ROLL, _GREATEST_STRAY = np.radians(25), np.radians(4), 0.15


def steadiest_directions(votes: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """+1 or -1 for each step: the way its votes lean, unless that would turn the camera back for little gain."""
    slowest = np.minimum(speed[1:], speed[:-1]) / (np.median(speed) + 1e-9)
    reversal, sides = _REVERSAL + _REVERSAL_AT_SPEED * slowest.clip(max=1), np.array([1, -1])
    score, turned = votes[0] * sides / 2, []
    for vote, cost in zip(votes[1:], reversal):
        turned.append(score[::-1] - cost > score)
        score = np.maximum(score, score[::-1] - cost) + vote * sides / 2
    path = [int(score.argmax())]
    for flags in reversed(turned):
        path.append(path[-1] ^ int(flags[path[-1]]))
    return sides[path[::-1]]


def _signed_steps(chain: Chain, durations: np.ndarray) -> np.ndarray:
    steps, known = chain.steps, np.flatnonzero(~chain.lost)
    if not len(known):
        return np.zeros(len(steps))
    if not chain.on_turntable:
        return np.interp(np.arange(len(steps)), known, (steps.advance / durations)[known]) * durations
    # With no background to go by, direction and size are each doubtful in places. But a turntable runs steadily.
    log_speed = np.interp(np.arange(len(steps)), known, np.log(steps.step / durations + 1e-6)[known])
    pace = median_filter(log_speed, min(_PACE_STEPS, len(steps)), mode="mirror")
    doubt = steps.log_sigma**2 / (steps.log_sigma**2 + _PACE_LOG_SIGMA**2)
    speed = np.exp(log_speed + doubt * (pace - log_speed))
    return steadiest_directions(steps.rightwards * ~chain.lost, speed) * speed * durations


def _lap_end(task: Task, chain: Chain, angle: np.ndarray, start: int) -> tuple[int, float] | None:
    """The later position in the chain that is back where `start` was, and how far it falls short of a full circle."""
    way = np.abs(angle - angle[start]) * (np.arange(len(angle)) > start)
    within = np.flatnonzero((way > _LAP[0]) & (way < _LAP[1]))
    if not len(within):
        return None
    looks = thumbnails(task.frames, chain.rows[[start, *within]])
    tried = np.union1d(within[np.argsort(-looks[1:] @ looks[0])[:_CLOSINGS_TRIED]], within[-1:])
    closing = read_pairs(task, np.column_stack([chain.rows[tried], np.full(len(tried), chain.rows[start])]))
    trust, usual_trust = (part.described.value("trust_of_detail") for part in (closing, chain.steps))
    near = closing.step < max(_CLOSING_STEP, 1.5 * np.quantile(chain.steps.step, 0.9))
    sound = near & (closing.related > RELATED) & (trust > _CLOSING_TRUST * np.quantile(usual_trust, 0.25))
    if not sound.any():
        return None
    # A box looks alike from opposite sides, so the lap that was read as nearer a full circle is preferred.
    best = (sound * trust * np.exp(-2 * np.log(way[tried] / (2 * np.pi)) ** 2)).argmax()
    onward = closing.advance[best] * np.sign(angle[tried[best]] - angle[start])
    return int(tried[best]), float(np.sign(onward) * closing.step[best] if chain.on_turntable else onward)


def _closed(task: Task, chain: Chain, steps: np.ndarray) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """The steps, stretched so that each lap is a full circle, and the chain positions of each lap's ends."""
    steps, laps, start = steps.copy(), [], 0
    while found := _lap_end(task, chain, running_total(steps), start):
        end, short = found
        steps[start:] *= 2 * np.pi / (abs(steps[start:end].sum()) + short)
        laps.append((start, end))
        start = end
    return steps, laps


def _wobble(changes: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """(K,) totals of the changes, less what going round explains and whatever else lasts."""
    total = running_total(changes - steps * (changes @ steps) / (steps @ steps + 1e-9))
    width = float(np.clip(_WOBBLE / (np.abs(steps).mean() + 1e-6), 1, len(steps)))
    return total - gaussian_filter1d(total, width, mode="nearest")


def place_orbit(task: Task, chain: Chain, in_time: bool) -> Placement:
    """With `in_time`, frames between the chain's are interpolated. Otherwise any left out of it are set apart."""
    count, side, readings = len(task.frames), float(np.sqrt(np.prod(task.frames.size))), chain.steps
    clock = task.frames.clock() if in_time else np.arange(count)
    steps = _signed_steps(chain, np.diff(clock[chain.rows]) if in_time else np.ones(len(readings)))
    steps, laps = _closed(task, chain, steps) if task.method.loop_closure else (steps, [])
    # Small changes of height are mostly noise, and would add up to a slope.
    descent = readings.descent * (np.abs(readings.descent) > readings.descent_sigma) * ~chain.lost
    for start, end in laps:
        descent[start:end] -= descent[start:end].mean()
    in_hand = ~chain.lost * (not chain.on_turntable)
    value, spread = readings.described.value, readings.described.value("spread") * in_hand
    stray = [
        _wobble(value(name) * spread, steps).clip(-_GREATEST_STRAY, _GREATEST_STRAY) * side
        for name in ("middle_u", "middle_v")
    ]
    roll = _wobble(value("likely_roll") * spread, steps).clip(-_GREATEST_ROLL, _GREATEST_ROLL)

    def for_all(values: np.ndarray) -> np.ndarray:
        order = np.argsort(chain.rows)
        return np.interp(clock, clock[chain.rows[order]], values[order])

    x, y = (for_all(running_total(part)) * ORBIT_RADIUS * side for part in (steps, descent))
    apart = ~np.isin(np.arange(count), chain.rows) & (not in_time)
    firsts = np.where(apart, np.arange(count), chain.rows.min())
    lost = np.zeros(count - 1, bool)
    for first, second in np.column_stack([chain.rows[:-1], chain.rows[1:]])[chain.lost]:
        lost[slice(first, second) if in_time else min(first, second)] = True
    relative = for_all(np.append(readings.log_sigma, readings.log_sigma[-1]))[:-1]
    sigma = np.outer(np.abs(np.diff(x)) * np.where(lost, 1, relative), [1, 1])
    poses, segment = Pose.of(np.column_stack([x, y]), for_all(roll)), np.unique(firsts, return_inverse=True)[1]
    wrap_x = 2 * np.pi * ORBIT_RADIUS * side if laps else None
    layout = Layout(poses, sigma, lost, segment, "orbit", wrap_x, np.column_stack([for_all(axis) for axis in stray]))
    return Placement(layout, layout, np.sort(chain.rows[np.array(laps, int).reshape(-1, 2)], 1))
