"""Weighted means along the last axis. Those that share a weight are taken together, which spares a GPU many steps."""

import torch
from torch import Tensor


def mean_of(values: Tensor, weight: Tensor, floor: float = 1e-6) -> Tensor:
    """The two broadcast. `floor` is added to the total weight, so that with none the mean is zero."""
    return (values * weight).sum(-1) / (weight.sum(-1) + floor)


def means_of(values: dict[str, Tensor], weight: Tensor, floor: float = 1e-6) -> dict[str, Tensor]:
    """The same for each of several, which have one shape."""
    return dict(zip(values, mean_of(torch.stack([*values.values()]), weight, floor)))
