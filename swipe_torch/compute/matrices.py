"""Batches of small matrices."""

import torch
from torch import Tensor


def inverted(matrices: Tensor) -> Tensor:
    """The inverses of (..., K, K) positive definite matrices, with no wait for the device."""
    if matrices.device.type != "mps":
        return torch.linalg.inv_ex(matrices).inverse
    # Before torch 2.14, MPS inverts one matrix at a time. Gauss-Jordan steps take the whole batch, and need no pivots.
    size = matrices.shape[-1]
    identity = torch.eye(size, device=matrices.device)
    table = torch.cat([matrices, identity.expand_as(matrices)], -1)
    for step in range(size):
        row = table[..., step : step + 1, :] / table[..., step : step + 1, step : step + 1]
        table = torch.where(identity[:, step : step + 1] > 0, row, table - table[..., step : step + 1] * row)
    return table[..., size:]
