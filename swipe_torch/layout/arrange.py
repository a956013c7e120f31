"""From pair motions to a place for every frame."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy import ndimage

from swipe_torch.motion.interface import Motions, rotated

from .axis import Terms, differences, near_zero, solve_axis, solve_axis_robustly, steady_velocity
from .pairs import window_pairs
from .record import Layout, runs
from .segments import find_segments, linked_groups

# A step with no evidence is taken to be zero, give or take this much: the paper's Brownian prior.
_WANDER, _WANDER_ANGLE = 100.0, 0.03
# A step known no better than this many pixels on either axis counts as guessed.
_VAGUE = 25.0
_MIN_ACCELERATION, _MIN_TURN = 0.3, 7e-4


@dataclass(frozen=True)
class Arranger:
    clock: np.ndarray  # (N,), see `WorkingFrames.clock`
    device: torch.device
    robust: bool = False
    motion_prior: bool = False
    photos: bool = False

    def _solve(self, measured: Terms, priors: list[Terms]) -> np.ndarray:
        if self.robust:
            return solve_axis_robustly(measured, priors, len(self.clock), self.device)
        return solve_axis([measured, *priors], len(self.clock), self.device)

    def _angles(self, motions: Motions, steps: np.ndarray) -> np.ndarray:
        measured = differences(motions.pairs, motions.pose[:, 2], motions.sigma[:, 2])
        if not len(measured.sigma):
            return np.zeros(len(self.clock))
        unmeasured = ~np.isin(steps[:, 0], measured.frames[np.diff(measured.frames)[:, 0] == 1, 0])
        priors = [differences(steps[unmeasured], 0, _WANDER_ANGLE)]
        if self.motion_prior:
            priors.append(differences(steps, 0, _likely_turn(measured, len(self.clock))))
        return self._solve(measured, priors)

    def __call__(self, motions: Motions) -> Layout:
        count = len(self.clock)
        steps, segment = window_pairs(count, 1), find_segments(motions, count, self.photos)
        angle = self._angles(motions, steps)
        found = motions[motions.found]
        turn = angle[found.pairs[:, 0]]
        shift = rotated(found.pose[:, :2], turn)
        sigma = np.hypot(np.cos(turn)[:, None] * found.sigma[:, :2], np.sin(turn)[:, None] * found.sigma[:, 1::-1])

        adjacent = np.diff(found.pairs)[:, 0] == 1
        step_sigma, step_shift = np.full((count - 1, 2), np.inf), np.full((count - 1, 2), np.nan)
        step_sigma[found.pairs[adjacent, 0]], step_shift[found.pairs[adjacent, 0]] = (sigma[adjacent], shift[adjacent])
        unmeasured = np.isinf(step_sigma[:, 0])
        guessed = np.diff(linked_groups(found.pairs[sigma.min(1) < _VAGUE], count)) != 0
        joined = np.diff(segment) == 0
        priors, guess_sigma = [differences(steps[unmeasured], 0, _WANDER)], np.full(count - 1, _WANDER)
        velocity = step_shift / np.diff(self.clock)[:, None]
        acceleration = _typical_acceleration(velocity, step_sigma)
        if self.motion_prior and acceleration is not None:
            # A jolt that was clearly measured is no reason to doubt the measurement.
            jolt = np.linalg.norm(np.diff(velocity, axis=0), axis=1) - 5 * (step_sigma[1:] + step_sigma[:-1]).max(1)
            within = np.flatnonzero(joined[1:] & joined[:-1])
            priors.append(steady_velocity(self.clock, 1 + within, np.fmax(jolt[within], acceleration)))
            guess_sigma = np.where(joined, _coasting_sigma(velocity, acceleration) * np.diff(self.clock), _WANDER)
        x, y = (self._solve(differences(found.pairs, shift[:, axis], sigma[:, axis]), priors) for axis in (0, 1))
        zoom = np.zeros(count)
        if found.zoom.any():
            zoomed = differences(found.pairs, found.zoom, found.sigma[:, 2])
            zoom = solve_axis([zoomed, differences(steps[unmeasured], 0, _WANDER_ANGLE)], count, self.device)
        return Layout(
            np.column_stack([x, y, angle]), zoom, np.minimum(step_sigma, guess_sigma[:, None]), guessed, segment
        )


def _typical_acceleration(velocity: np.ndarray, sigma: np.ndarray) -> float | None:
    """A generous standard deviation of this clip's change in velocity, if enough steps show it."""
    changes = np.linalg.norm(np.diff(velocity, axis=0), axis=1)[np.maximum(sigma[1:], sigma[:-1]).min(1) < 1]
    return max(_MIN_ACCELERATION, float(np.quantile(changes, 0.9))) if len(changes) >= 3 else None


def _coasting_sigma(velocity: np.ndarray, acceleration: float) -> np.ndarray:
    """How far off each step's velocity would be if carried over from the steps around it. NaN is unmeasured."""
    unmeasured = np.isnan(velocity[:, 0])
    sigma = acceleration * np.sqrt(ndimage.distance_transform_edt(unmeasured).clip(1))
    for start, end in runs(unmeasured):
        if start > 0 and end < len(velocity):
            # If the camera turned while it could not see, there is no telling when.
            sigma[start:end] = np.hypot(sigma[start:end], np.linalg.norm(velocity[end] - velocity[start - 1]) / 2)
    return sigma


def _likely_turn(measured: Terms, count: int) -> np.ndarray:
    """How much this clip's camera might roll in each step. A level camera must not gather roll from noise."""
    span = np.diff(measured.frames)[:, 0]
    usual = np.quantile((np.abs(measured.targets) - 2 * measured.sigma) / span, 0.85)
    sigma = np.full(count - 1, max(30 * usual, _MIN_TURN))
    # A turn that stands well clear of the noise is real, however level the rest is.
    clear = np.abs(measured.targets) > 5 * measured.sigma
    for (first, second), turn in zip(measured.frames[clear & (span < 100)], measured.targets[clear & (span < 100)]):
        sigma[first:second] = sigma[first:second].clip(10 * abs(turn) / (second - first))
    return sigma.clip(max=1)


def paper_rotations(turns: Motions, count: int, device: torch.device) -> np.ndarray:
    """The paper's rotational correction: match the predictions, stay near zero, and change smoothly."""
    measured = differences(turns.pairs, turns.pose[:, 2], turns.sigma[:, 2])
    priors = [near_zero(np.arange(count), np.radians(10)), differences(window_pairs(count, 1), 0, np.radians(0.5))]
    return solve_axis([measured, *priors], count, device)
