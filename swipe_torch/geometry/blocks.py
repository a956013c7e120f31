"""A positive definite system that is a sum of small dense blocks, solved in linear time and memory."""

import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import summed_by

# Runs of this many unknowns are solved exactly, to precondition conjugate gradients. Most systems fit in one.
_CLUSTER = 720
_MOST_STEPS, _STEPS_BETWEEN_CHECKS, _TOLERANCE = 60, 5, 1e-3


def solve_blocks(blocks: Tensor, unknowns: Tensor, diagonal: Tensor, right: Tensor) -> Tensor:
    """(B, K, K) blocks, each over the (B, K) `unknowns`, plus an (N,) `diagonal`, equal the (N,) `right`."""
    count = len(right)
    clusters = -(-count // _CLUSTER)
    size = -(-count // clusters)
    spare, cluster = clusters * size - count, unknowns // size
    place = unknowns[:, :, None] * size + (unknowns % size)[:, None]
    within = blocks * (cluster[:, :, None] == cluster[:, None])
    dense = summed_by(place.flatten(), within.flatten(), clusters * size * size).view(clusters, size, size)
    dense.diagonal(0, 1, 2).add_(F.pad(diagonal, (0, spare), value=1).view(clusters, size))
    lower, failed = torch.linalg.cholesky_ex(dense)
    lower = lower.masked_fill_((failed != 0)[:, None, None], torch.nan)

    def preconditioned(residual: Tensor) -> Tensor:
        half = torch.linalg.solve_triangular(lower, F.pad(residual, (0, spare)).view(clusters, size, 1), upper=False)
        return torch.linalg.solve_triangular(lower.mT, half, upper=True).flatten()[:count]

    if clusters == 1:
        return preconditioned(right)
    solution, direction = torch.zeros_like(right), torch.zeros_like(right)
    residual, previous = right, right.new_ones(())
    for step in range(_MOST_STEPS):
        correction = preconditioned(residual)
        if step % _STEPS_BETWEEN_CHECKS == 0 and not correction.norm() > _TOLERANCE * solution.norm():
            break
        alignment = residual @ correction
        direction = correction + alignment / previous.clamp(min=1e-300) * direction
        pushed = summed_by(unknowns.flatten(), (blocks @ direction[unknowns][..., None]).flatten(), count)
        pushed += diagonal * direction
        length = alignment / (direction @ pushed).clamp(min=1e-300)
        solution, residual, previous = solution + length * direction, residual - length * pushed, alignment
    return solution
