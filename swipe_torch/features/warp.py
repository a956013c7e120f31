"""Resampling one frame into another's pixels."""

import torch
import torch.nn.functional as F
from torch import Tensor


def centred_steps(count: int, device: torch.device, spacing: float = 1) -> Tensor:
    """(count,) places that are `spacing` apart, with zero in their middle."""
    end = (count - 1) / 2 * spacing
    return torch.linspace(-end, end, count, device=device)


def monomials(x: Tensor, y: Tensor) -> Tensor:
    """(len(y) * len(x), 6): the terms 1, x, y, xx, xy, yy at each point of a grid."""
    y, x = (axis.flatten() for axis in torch.meshgrid(y, x, indexing="ij"))
    return torch.stack([torch.ones_like(x), x, y, x * x, x * y, y * y], 1)


def rotation_matrices(angle: Tensor) -> Tensor:
    cos, sin = angle.cos(), angle.sin()
    return torch.stack([cos, -sin, sin, cos], 1).view(-1, 2, 2)


def rigid_maps(shift: Tensor, angle: Tensor) -> Tensor:
    """(B, 2, 6) coefficients of `monomials` that turn a point by each angle and then shift it."""
    return F.pad(torch.cat([shift[..., None], rotation_matrices(angle)], 2), (0, 3))


def resample(images: Tensor, maps: Tensor, terms: Tensor, shape: tuple[int, int], padding: str = "zeros") -> Tensor:
    """Sample (B, H, W) images where `maps` sends the grid of `terms`. Both count pixels from the centre."""
    count, height, width = images.shape
    maps = torch.stack([maps[:, 0] * (2 / width), maps[:, 1] * (2 / height)], 1)
    grid = (maps.reshape(-1, 6) @ terms.T).view(count, 2, *shape).permute(0, 2, 3, 1)
    if padding == "border":
        # Not every MPS release has this mode, and clamping is the same.
        x, y = (axis.clamp(1 / side - 1, 1 - 1 / side) for axis, side in zip(grid.unbind(3), (width, height)))
        grid = torch.stack([x, y], 3)
    return F.grid_sample(images[:, None], grid, align_corners=False)[:, 0]


def crop(images: Tensor, maps: Tensor, shape: tuple[int, int], padding: str = "zeros") -> Tensor:
    """Sample each image where `maps` sends a centred grid of `shape` points."""
    terms = monomials(centred_steps(shape[1], images.device), centred_steps(shape[0], images.device))
    return resample(images, maps, terms, shape, padding)
