"""A positive definite system that is a sum of small dense blocks, solved in linear time and memory."""

import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import summed_by

# Unknowns are taken in clusters that are as wide as a block reaches, within these sizes. Most systems fit in one.
_SMALLEST_CLUSTER, _LARGEST_CLUSTER = 120, 720
_MOST_STEPS, _STEPS_BETWEEN_CHECKS, _TOLERANCE = 60, 2, 1e-3


class _Band:
    """The Cholesky factor of what couples each cluster to itself and to the next."""

    def __init__(self, blocks: Tensor, unknowns: Tensor, diagonal: Tensor, widest: int) -> None:
        count = -(-len(diagonal) // widest)
        size = -(-len(diagonal) // count)
        self._shape, self._spare, cluster = (count, size, 1), count * size - len(diagonal), unknowns // size
        # A block that reaches further is cut into pieces of two clusters, each of which is still semidefinite.
        piece = (cluster - cluster.amin(1, keepdim=True)) // 2
        kept = blocks * ((piece[:, :, None] == piece[:, None]) & (cluster[:, :, None] >= cluster[:, None]))
        # Each cluster's own square is stored next to the square below it.
        place = (unknowns * size)[:, :, None] + (cluster * size**2 + unknowns % size)[:, None]
        parts = summed_by(place.flatten(), kept.flatten(), (2 * count - 1) * size**2)
        del kept, place
        self._own, self._below = (parts.view(-1, size, size)[start::2] for start in (0, 1))
        self._own.diagonal(0, 1, 2).add_(F.pad(diagonal, (0, self._spare), value=1).view(count, size))
        for number, own in enumerate(self._own):
            if number:
                below = self._below[number - 1]
                below.copy_(torch.linalg.solve_triangular(self._own[number - 1].mT, below, upper=True, left=False))
                own.addmm_(below, below.mT, alpha=-1)
            lower, failed = torch.linalg.cholesky_ex(own)
            own.copy_(lower.masked_fill_(failed != 0, torch.nan))

    def solve(self, right: Tensor) -> Tensor:
        parts = list(F.pad(right, (0, self._spare)).view(self._shape))
        for number, own in enumerate(self._own):
            known = self._below[number - 1] @ parts[number - 1] if number else 0
            parts[number] = torch.linalg.solve_triangular(own, parts[number] - known, upper=False)
        for number, own in reversed(list(enumerate(self._own))):
            known = self._below[number].mT @ parts[number + 1] if number < len(self._below) else 0
            parts[number] = torch.linalg.solve_triangular(own.mT, parts[number] - known, upper=True)
        return torch.cat(parts)[: len(right), 0]


def solve_blocks(blocks: Tensor, unknowns: Tensor, diagonal: Tensor, right: Tensor) -> Tensor:
    """(B, K, K) blocks, each over the (B, K) `unknowns`, plus an (N,) `diagonal`, equal the (N,) `right`.

    It is quickest if a block's unknowns have nearby numbers, but for its last, which all may share.
    """
    count = len(right)
    if count <= _LARGEST_CLUSTER:
        return _Band(blocks, unknowns, diagonal, count).solve(right)
    reach = int((unknowns[:, :-1].amax(1) - unknowns[:, :-1].amin(1)).max())
    band = _Band(blocks, unknowns, diagonal, min(max(reach, _SMALLEST_CLUSTER), _LARGEST_CLUSTER))
    # Conjugate gradients bring in what the band leaves out.
    solution, direction = torch.zeros_like(right), torch.zeros_like(right)
    residual, previous = right, right.new_ones(())
    for step in range(_MOST_STEPS):
        correction = band.solve(residual)
        if step % _STEPS_BETWEEN_CHECKS == 0 and not correction.norm() > _TOLERANCE * solution.norm():
            break
        alignment = residual @ correction
        direction = correction + alignment / previous.clamp(min=1e-300) * direction
        pushed = summed_by(unknowns.flatten(), (blocks @ direction[unknowns][..., None]).flatten(), count)
        pushed += diagonal * direction
        length = alignment / (direction @ pushed).clamp(min=1e-300)
        solution, residual, previous = solution + length * direction, residual - length * pushed, alignment
    return solution
