"""One coordinate of every frame from measured differences: the paper's equations 1 to 3."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch

from swipe_torch.compute.batches import upload_exactly
from swipe_torch.compute.device import for_solving

from .solver import Equations, solve_least_squares

# Bounding the weights keeps the normal equations within what float64 can solve.
_SIGMA_RANGE = 1e5
_REWEIGHTINGS = 4
# In units of the usual misfit: below the first nothing is suspect, and at the second a weight is halved.
_HARMLESS, _HALVED = 2, 2.5
_MEDIAN_TO_SIGMA = 1.5


class Undetermined(ArithmeticError):
    """The statements have no one best solution."""


@dataclass(frozen=True)
class Terms:
    """M linear statements about the frames, each with a standard deviation."""

    frames: np.ndarray  # (M, K), rising along each row
    coefficients: np.ndarray  # (M, K)
    targets: np.ndarray  # (M,)
    sigma: np.ndarray  # (M,)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        return ((values[self.frames] * self.coefficients).sum(1) - self.targets) / self.sigma

    def widened(self, factor: np.ndarray) -> "Terms":
        return Terms(self.frames, self.coefficients, self.targets, self.sigma * factor)


def differences(pairs: np.ndarray, targets: np.ndarray | float, sigma: np.ndarray | float) -> Terms:
    """Second minus first equals the target. Pairs with an infinite sigma are left out."""
    targets, sigma = np.broadcast_to(targets, len(pairs)), np.broadcast_to(sigma, len(pairs))
    known = np.isfinite(sigma)
    return Terms(pairs[known], np.tile([-1.0, 1.0], (known.sum(), 1)), targets[known], sigma[known])


def near_zero(frames: np.ndarray, sigma: float) -> Terms:
    return Terms(frames[:, None], np.ones((len(frames), 1)), np.zeros(len(frames)), np.full(len(frames), sigma))


def steady_velocity(clock: np.ndarray, middles: np.ndarray, sigma: np.ndarray, kept: np.ndarray | float = 1) -> Terms:
    """The velocity out of each of the frames `middles` is `kept` times the velocity into it."""
    frames = middles[:, None] + [-1, 0, 1]
    before, after = np.diff(clock[frames]).T
    coefficients = np.column_stack([kept / before, -kept / before - 1 / after, 1 / after])
    return Terms(frames, coefficients, np.zeros(len(middles)), sigma * (before + after) / 2)


def solve_axis(
    terms: list[Terms], count: int, device: torch.device, start: np.ndarray | None = None, tolerance: float = 1e-8
) -> np.ndarray:
    """(count,) values, the first of them 0; or `Undetermined` is raised."""
    device = for_solving(device)
    widest = max(part.sigma.max(initial=0) for part in terms)
    floor = widest / _SIGMA_RANGE
    anchor = max(min(part.sigma.min(initial=widest) for part in terms), floor)
    groups = []
    for part in [*terms, near_zero(np.zeros(1, int), anchor)]:
        weight = 1 / np.maximum(part.sigma, floor)
        arrays = part.frames, part.coefficients * weight[:, None], part.targets * weight
        groups.append(Equations(*(upload_exactly(array, device) for array in arrays)))
    first = None if start is None else upload_exactly(start, device)
    values = solve_least_squares(groups, count, first, tolerance).cpu().numpy()
    if not np.isfinite(values).all():
        raise Undetermined
    return values - values[0]


Solve = Callable[[Terms, list[Terms], int, torch.device], np.ndarray]


def solve_plainly(measured: Terms, priors: list[Terms], count: int, device: torch.device) -> np.ndarray:
    return solve_axis([measured, *priors], count, device)


def solve_robustly(measured: Terms, priors: list[Terms], count: int, device: torch.device) -> np.ndarray:
    """Reweighted so that a measurement far from what the others agree on loses its say."""
    values = solve_axis([measured, *priors], count, device)
    redundant = np.diff(measured.frames)[:, 0] > 1
    for _ in range(_REWEIGHTINGS if len(measured.sigma) else 0):
        misfit = np.abs(measured.residuals(values))
        # Where depth varies, all pairs disagree somewhat. Only disagreement beyond the usual is suspect.
        usual = max(1.0, _MEDIAN_TO_SIGMA * np.median(misfit[redundant])) if redundant.any() else 1.0
        if misfit.max() < _HARMLESS * usual:
            break
        previous = values
        values = solve_axis([measured.widened(np.hypot(1, misfit / (_HALVED * usual))), *priors], count, device, values)
        if np.abs(values - previous).max() < 0.5 * np.median(measured.sigma):
            break
    return values
