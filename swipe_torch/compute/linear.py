"""Solving positive definite systems, with as few waits for the device as can be."""

from collections.abc import Callable

import torch
from torch import Tensor

Operator = Callable[[Tensor], Tensor]
_STEPS_BETWEEN_CHECKS = 4


def cholesky_solver(matrices: Tensor) -> Operator:
    """What solves (..., K, K) matrices for (..., K) right sides. One that is not definite gives NaN."""
    lower, failed = torch.linalg.cholesky_ex(matrices)
    # Reading the flag would stall a GPU.
    lower = lower.masked_fill((failed != 0)[..., None, None], torch.nan)

    def solve(right: Tensor) -> Tensor:
        half = torch.linalg.solve_triangular(lower, right[..., None], upper=False)
        return torch.linalg.solve_triangular(lower.mT, half, upper=True)[..., 0]

    return solve


def conjugate_gradients(
    product: Operator, preconditioned: Operator, right: Tensor, start: Tensor, tolerance: float, most_steps: int
) -> tuple[Tensor, bool]:
    """The (N,) vector whose `product` is `right`, and whether its corrections fell to `tolerance` of its length."""
    solution, residual = start, right - product(start)
    direction, previous = torch.zeros_like(right), right.new_ones(())
    for step in range(most_steps):
        correction = preconditioned(residual)
        if step % _STEPS_BETWEEN_CHECKS == 0 and not correction.norm() > tolerance * solution.norm():
            return solution, bool(correction.isfinite().all())
        alignment = residual @ correction
        direction = correction + alignment / previous.clamp(min=1e-300) * direction
        pushed = product(direction)
        length = alignment / (direction @ pushed).clamp(min=1e-300)
        solution, residual, previous = solution + length * direction, residual - length * pushed, alignment
    return solution, False


def newton_steps(hessians: Tensor, gradients: Tensor, longest: float) -> Tensor:
    """(..., K) for (..., K, K) Hessians, each shortened so that no entry passes `longest`. A singular one gives 0."""
    steps = -torch.linalg.solve_ex(hessians, gradients).result.nan_to_num(0, 0, 0)
    return steps / (steps.abs().amax(-1, keepdim=True) / longest).clamp(min=1)
