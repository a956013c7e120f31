"""From pair motions to a place for every frame: angles first, and then shifts along the map's axes."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import torch

from swipe_torch.motion import Motions, Pose, rotated

from .axis import Solve, Terms, differences, solve_plainly
from .pairs import window_pairs
from .record import WANDER, Layout
from .segments import find_cuts, linked_groups

# A step with no evidence turns and zooms by nothing, give or take this much.
_WANDER_ANGLE = 0.03
# A scale that varies by less than this over a whole clip is noise.
_STEADY_SCALE = 0.015
# A step known no better than this many pixels on either axis counts as guessed.
_VAGUE = 25.0
# Keeps a long walk forward from overflowing, before it is recognised as one.
_GREATEST_LOG_SCALE = 5


@dataclass(frozen=True)
class Steps:
    """The moves from each frame to the next, along the map's axes."""

    shift: np.ndarray  # (N - 1, 2); NaN if not measured
    sigma: np.ndarray  # (N - 1, 2); infinite if not measured
    joined: np.ndarray  # (N - 1,) False across a cut


class Prior(Protocol):
    """What a method expects of cameras, beyond what it measured."""

    def on_turns(self, measured: Terms, joined: np.ndarray) -> list[Terms]: ...

    def on_shifts(self, steps: Steps) -> tuple[list[Terms], np.ndarray]:
        """The terms, and the (N - 1,) sigma that each step would have from them alone."""


class NoPrior:
    def on_turns(self, measured: Terms, joined: np.ndarray) -> list[Terms]:
        return []

    def on_shifts(self, steps: Steps) -> tuple[list[Terms], np.ndarray]:
        return [], np.full(len(steps.joined), WANDER)


def without_noise(log_scale: np.ndarray, steady: float = _STEADY_SCALE) -> np.ndarray:
    return log_scale * (np.ptp(log_scale) > steady)


def on_map(found: Motions, angle: np.ndarray, log_scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's shift and its sigma along the map's axes, given every frame's angle and scale."""
    turn, scale, sigma = angle[found.first], np.exp(log_scale[found.first, None]), found.sigma.shift
    turned_sigma = np.hypot(np.cos(turn)[:, None] * sigma, np.sin(turn)[:, None] * sigma[:, ::-1])
    # A pair agrees best at the middle of its overlap, so whatever zoom the map leaves out is undone about there.
    left_out = np.exp(found.pose.log_scale - log_scale[found.second] + log_scale[found.first])[:, None]
    return rotated(found.pose.shift, turn) * scale * 2 / (1 + left_out), turned_sigma * scale


@dataclass(frozen=True)
class Arranger:
    count: int
    device: torch.device
    photos: bool = False
    solve: Solve = solve_plainly
    prior: Prior = field(default_factory=NoPrior)
    scaled: bool = True
    breaks: np.ndarray | bool = False  # (N - 1,) steps that are known not to have been travelled

    def _turns(self, pairs: np.ndarray, change: np.ndarray, sigma: np.ndarray, joined: np.ndarray) -> np.ndarray:
        """(N,) totals of a change that adds up along the clip, as angle and log scale do."""
        measured, steps = differences(pairs, change, sigma), window_pairs(self.count, 1)
        if not len(measured.sigma):
            return np.zeros(self.count)
        first, second = measured.frames.T
        unmeasured = ~np.isin(np.arange(self.count - 1), first[second - first == 1])
        wander = np.where(joined, _WANDER_ANGLE, 1)[unmeasured]
        priors = [differences(steps[unmeasured], 0, wander), *self.prior.on_turns(measured, joined)]
        return self.solve(measured, priors, self.count, self.device)

    def __call__(
        self, motions: Motions, angle: np.ndarray | None = None, log_scale: np.ndarray | None = None
    ) -> Layout:
        """With `angle` or `log_scale`, the frames take that and not what was measured."""
        count, found = self.count, motions[motions.found]
        joined = ~(find_cuts(motions, count, self.photos) | self.breaks)
        segment = linked_groups(np.concatenate([found.pairs, window_pairs(count, 1)[joined]]), count)
        if angle is None:
            angle = self._turns(motions.pairs, motions.pose.angle, motions.sigma.angle, joined)
        if log_scale is None:
            log_scale = without_noise(self._turns(found.pairs, found.pose.log_scale, found.sigma.log_scale, joined))
        log_scale = log_scale.clip(-_GREATEST_LOG_SCALE, _GREATEST_LOG_SCALE) * self.scaled

        shift, sigma = on_map(found, angle, log_scale)
        steps = Steps(np.full((count - 1, 2), np.nan), np.full((count - 1, 2), np.inf), joined)
        starts = found.first[found.are_steps]
        steps.shift[starts], steps.sigma[starts] = shift[found.are_steps], sigma[found.are_steps]

        priors, guess_sigma = self.prior.on_shifts(steps)
        priors = [differences(window_pairs(count, 1)[np.isinf(steps.sigma).all(1)], 0, WANDER), *priors]
        axes = [
            self.solve(differences(found.pairs, *axis), priors, count, self.device) for axis in zip(shift.T, sigma.T)
        ]
        guessed = np.diff(linked_groups(found.pairs[found.sigma.shift.min(1) < _VAGUE], count)) != 0
        step_sigma = np.minimum(steps.sigma / np.exp(log_scale[:-1, None]), guess_sigma[:, None])
        return Layout(Pose(np.column_stack(axes), angle, log_scale), step_sigma, guessed, segment)
