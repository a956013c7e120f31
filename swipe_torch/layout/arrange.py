"""From pair motions to a place for every frame: angles first, and then shifts along the map's axes."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import torch

from swipe_torch.motion import Motions, Pose, rotated

from .axis import Solve, Terms, differences, solve_plainly
from .pairs import window_pairs
from .record import Layout
from .segments import find_segments, linked_groups

# A step with no evidence is taken to be zero, give or take this much: the paper's Brownian prior.
WANDER, _WANDER_ANGLE = 100.0, 0.03
# A step known no better than this many pixels on either axis counts as guessed.
_VAGUE = 25.0


@dataclass(frozen=True)
class Steps:
    """The moves from each frame to the next, along the map's axes."""

    shift: np.ndarray  # (N - 1, 2); NaN if not measured
    sigma: np.ndarray  # (N - 1, 2); infinite if not measured
    joined: np.ndarray  # (N - 1,) False across a cut


class Prior(Protocol):
    """What a method expects of cameras, beyond what it measured."""

    def on_turns(self, measured: Terms, count: int) -> list[Terms]: ...

    def on_shifts(self, steps: Steps) -> tuple[list[Terms], np.ndarray]:
        """The terms, and the (N - 1,) sigma that each step would have from them alone."""


class NoPrior:
    def on_turns(self, measured: Terms, count: int) -> list[Terms]:
        return []

    def on_shifts(self, steps: Steps) -> tuple[list[Terms], np.ndarray]:
        return [], np.full(len(steps.joined), WANDER)


@dataclass(frozen=True)
class Arranger:
    count: int
    device: torch.device
    photos: bool = False
    solve: Solve = solve_plainly
    prior: Prior = field(default_factory=NoPrior)

    def _turns(self, pairs: np.ndarray, change: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        """(N,) totals of a change that adds up along the clip, as angle and log scale do."""
        measured, steps = differences(pairs, change, sigma), window_pairs(self.count, 1)
        if not len(measured.sigma):
            return np.zeros(self.count)
        first, second = measured.frames.T
        unmeasured = ~np.isin(np.arange(self.count - 1), first[second - first == 1])
        priors = [differences(steps[unmeasured], 0, _WANDER_ANGLE), *self.prior.on_turns(measured, self.count)]
        return self.solve(measured, priors, self.count, self.device)

    def __call__(self, motions: Motions) -> Layout:
        count, found = self.count, motions[motions.found]
        segment = find_segments(motions, count, self.photos)
        angle = self._turns(motions.pairs, motions.pose.angle, motions.sigma.angle)
        log_scale = self._turns(found.pairs, found.pose.log_scale, found.sigma.log_scale)

        turn = angle[found.first]
        shift, own_sigma = rotated(found.pose.shift, turn), found.sigma.shift
        sigma = np.hypot(np.cos(turn)[:, None] * own_sigma, np.sin(turn)[:, None] * own_sigma[:, ::-1])
        steps = Steps(np.full((count - 1, 2), np.nan), np.full((count - 1, 2), np.inf), np.diff(segment) == 0)
        starts = found.first[found.are_steps]
        steps.shift[starts], steps.sigma[starts] = shift[found.are_steps], sigma[found.are_steps]

        priors, guess_sigma = self.prior.on_shifts(steps)
        priors = [differences(window_pairs(count, 1)[np.isinf(steps.sigma).all(1)], 0, WANDER), *priors]
        axes = [
            self.solve(differences(found.pairs, *axis), priors, count, self.device) for axis in zip(shift.T, sigma.T)
        ]
        guessed = np.diff(linked_groups(found.pairs[sigma.min(1) < _VAGUE], count)) != 0
        step_sigma = np.minimum(steps.sigma, guess_sigma[:, None])
        return Layout(Pose(np.column_stack(axes), angle, log_scale), step_sigma, guessed, segment)
