"""Block tridiagonal systems by cyclic reduction: log2(N) rounds of batched operations."""

import torch
from torch import Tensor


class BlockTridiagonal:
    """Factors a positive definite matrix given as (n, b, b) diagonal blocks and the blocks below them.

    `below[i]` couples block i + 1 to block i; the last one must be zero.
    """

    def __init__(self, diagonal: Tensor, below: Tensor) -> None:
        self._rounds: list[tuple[int, Tensor]] = []
        size = diagonal.shape[1]
        identity = torch.eye(size, dtype=diagonal.dtype, device=diagonal.device)[None]
        while len(diagonal) > 1:
            count = len(diagonal)
            if count % 2:
                diagonal, below = torch.cat([diagonal, identity]), torch.cat([below, 0 * identity])
            # Eliminate the odd blocks, each of which touches only the even blocks beside it.
            inverse = torch.linalg.inv_ex(diagonal[1::2]).inverse
            to_previous, to_next = below[0::2].mT @ inverse, below[1::2] @ inverse
            diagonal = diagonal[0::2] - to_previous @ below[0::2]
            diagonal[1:] -= (to_next @ below[1::2].mT)[:-1]
            below = -to_next @ below[0::2]
            self._rounds.append((count, torch.cat([to_previous, to_next, inverse], 1)))
        self._last = torch.linalg.inv_ex(diagonal).inverse

    def solve(self, right: Tensor) -> Tensor:
        """(n, b) in, (n, b) out."""
        size, eliminated = right.shape[1], []
        for count, factors in self._rounds:
            right = torch.nn.functional.pad(right, (0, 0, 0, count % 2))
            previous, following, own = (factors @ right[1::2, :, None])[..., 0].split(size, 1)
            right = right[0::2] - previous
            right[1:] -= following[:-1]
            eliminated.append(own)
        solution = (self._last @ right[..., None])[..., 0]
        for (count, factors), own in zip(reversed(self._rounds), reversed(eliminated)):
            neighbours = torch.cat([solution, solution.roll(-1, 0)], 1)
            odd = own - (neighbours[:, None] @ factors[:, : 2 * size])[:, 0]
            solution = torch.stack([solution, odd], 1).flatten(0, 1)[:count]
        return solution
