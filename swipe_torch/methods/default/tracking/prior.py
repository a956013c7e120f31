"""What the default method expects of a camera: it keeps its velocity, and rolls no more than it has been seen to."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from swipe_torch.layout.arrange import Steps
from swipe_torch.layout.axis import Terms, differences, steady_velocity
from swipe_torch.layout.pairs import window_pairs
from swipe_torch.layout.record import WANDER, runs

# Even the steadiest camera may change its velocity by this many pixels, and roll by this many radians, in a step.
_MIN_ACCELERATION, _MIN_TURN = 0.3, 7e-4
# A measurement this many sigmas from what was expected is real.
_CLEAR_SIGMAS = 5
# Steps with a smaller sigma, in pixels, show the clip's acceleration; this many of them are needed.
_FIRM, _LEAST_CHANGES = 1, 3
# The prior on a step's roll is this many times the clip's brisk rate, or a clearly measured one, so as not to bias it.
_BRISK_QUANTILE, _USUAL_MARGIN, _CLEAR_MARGIN = 0.85, 30, 10
# A pair that spans more frames says nothing of when the roll happened.
_LONGEST_SPAN = 100
# When no picture follows, each step keeps this share of the velocity of the one before.
_COASTING = 0.92


@dataclass(frozen=True)
class SteadyCamera:
    clock: np.ndarray  # (N,), see `WorkingFrames.clock`

    def on_turns(self, measured: Terms, joined: np.ndarray) -> list[Terms]:
        """A level camera must not gather roll from noise, nor a steady lens zoom."""
        count = len(joined) + 1
        span, size = np.diff(measured.frames).ravel(), np.abs(measured.targets)
        usual = np.quantile((size - 2 * measured.sigma) / span, _BRISK_QUANTILE)
        sigma = np.full(count - 1, max(_USUAL_MARGIN * usual, _MIN_TURN))
        clear = (size > _CLEAR_SIGMAS * measured.sigma) & (span < _LONGEST_SPAN)
        for (first, second), rate in zip(measured.frames[clear], (size / span)[clear]):
            sigma[first:second] = sigma[first:second].clip(_CLEAR_MARGIN * rate)
        return [differences(window_pairs(count, 1)[joined], 0, sigma[joined].clip(max=1))]

    def on_shifts(self, steps: Steps) -> tuple[list[Terms], np.ndarray]:
        durations = np.diff(self.clock)
        velocity = steps.shift / durations[:, None]
        changes = np.linalg.norm(np.diff(velocity, axis=0), axis=1)
        seen = changes[np.maximum(steps.sigma[1:], steps.sigma[:-1]).min(1) < _FIRM]
        if len(seen) < _LEAST_CHANGES:
            return [], np.full(len(durations), WANDER)
        acceleration = max(_MIN_ACCELERATION, float(np.quantile(seen, 0.9)))
        # A jolt that was clearly measured is no reason to doubt the measurement.
        jolt = changes - _CLEAR_SIGMAS * (steps.sigma[1:] + steps.sigma[:-1]).max(1)
        within = np.flatnonzero(steps.joined[1:] & steps.joined[:-1])
        terms = steady_velocity(self.clock, 1 + within, np.fmax(jolt[within], acceleration), _kept(velocity)[within])
        return [terms], np.where(steps.joined, _coasting_sigma(velocity, acceleration) * durations, WANDER)


def _kept(velocity: np.ndarray) -> np.ndarray:
    """For each frame but the first and last: how velocity changes there. It dies away beyond the measured steps."""
    measured, step_out = np.flatnonzero(~np.isnan(velocity).any(1)), np.arange(1, len(velocity))
    return np.select([step_out <= measured[0], step_out > measured[-1]], [1 / _COASTING, _COASTING], 1)


def _coasting_sigma(velocity: np.ndarray, acceleration: float) -> np.ndarray:
    """How far off each step's velocity would be if carried over from the steps around it. NaN is unmeasured."""
    unmeasured = np.isnan(velocity).any(1)
    sigma = acceleration * np.sqrt(ndimage.distance_transform_edt(unmeasured).clip(1))
    for start, end in runs(unmeasured):
        if start > 0 and end < len(velocity):
            # If the camera turned while it could not see, there is no telling when.
            sigma[start:end] = np.hypot(sigma[start:end], np.linalg.norm(velocity[end] - velocity[start - 1]) / 2)
    return sigma
