"""A positive definite system that is a sum of small dense blocks, solved in linear time and memory."""

import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import summed_by
from swipe_torch.compute.linear import cholesky_solver, conjugate_gradients

# Runs of this many unknowns are solved exactly, to precondition conjugate gradients. Most systems fit in one.
# On a GPU, one large factorisation costs less than the many small steps that it spares.
_CPU_CLUSTER, _GPU_CLUSTER = 720, 2400
_MOST_STEPS, _TOLERANCE = 60, 1e-3


def solve_blocks(blocks: Tensor, unknowns: Tensor, diagonal: Tensor, right: Tensor) -> Tensor:
    """(B, K, K) blocks, each over the (B, K) `unknowns`, plus an (N,) `diagonal`, equal the (N,) `right`."""
    count = len(right)
    clusters = -(-count // (_CPU_CLUSTER if right.device.type == "cpu" else _GPU_CLUSTER))
    size = -(-count // clusters)
    spare, cluster = clusters * size - count, unknowns // size
    place = unknowns[:, :, None] * size + (unknowns % size)[:, None]
    within = blocks * (cluster[:, :, None] == cluster[:, None])
    dense = summed_by(place.flatten(), within.flatten(), clusters * size * size).view(clusters, size, size)
    dense.diagonal(0, 1, 2).add_(F.pad(diagonal, (0, spare), value=1).view(clusters, size))
    solve_clusters = cholesky_solver(dense)

    def preconditioned(residual: Tensor) -> Tensor:
        return solve_clusters(F.pad(residual, (0, spare)).view(clusters, size)).flatten()[:count]

    def product(vector: Tensor) -> Tensor:
        pushed = summed_by(unknowns.flatten(), (blocks @ vector[unknowns][..., None]).flatten(), count)
        return pushed + diagonal * vector

    if clusters == 1:
        return preconditioned(right)
    return conjugate_gradients(product, preconditioned, right, torch.zeros_like(right), _TOLERANCE, _MOST_STEPS)[0]
