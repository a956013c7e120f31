"""Lucas-Kanade steps on texture images. Offsets are (B, 2, H, W), in pixels."""

from itertools import chain

import torch
import torch.nn.functional as F
from torch import Tensor

from .halving import halved
from .warp import centred_steps

# Keeps a step small where the picture has no slope to go by.
_DAMPING = 0.006


def box_mean(images: Tensor, side: int) -> Tensor:
    """The mean over a square, for the last two axes."""
    if not images.is_cpu:
        return F.avg_pool2d(images.reshape(-1, *images.shape[-2:]), side, 1, side // 2).view(images.shape)
    # Adding shifted views is faster on a CPU than pooling.
    images = F.pad(images, (side // 2,) * 4)
    for axis in (-2, -1):
        length, padded = images.shape[axis] - side + 1, images
        images = padded.narrow(axis, 0, length) + padded.narrow(axis, 1, length)
        for start in range(2, side):
            images += padded.narrow(axis, start, length)
    return images.div_(side**2)


def sampled(images: Tensor, offset: Tensor, maps: Tensor | None = None) -> Tensor:
    """(B, C, H, W) images, read at each pixel plus its offset, or where (B, 2, 3) maps of (1, x, y) send that.

    Maps measure from the centre, in halves of each side.
    """
    height, width = images.shape[2:]
    x, y = (centred_steps(side, images.device, 2 / side) for side in (width, height))
    if maps is None:
        grid = torch.stack([x.add(offset[:, 0], alpha=2 / width), y[:, None].add(offset[:, 1], alpha=2 / height)], 1)
    else:
        start, across, down = maps[..., None, None].unbind(2)
        grid = start.addcmul(across, x).addcmul(down, y[:, None])
        grid.addcmul_(offset[:, :1], across, value=2 / width).addcmul_(offset[:, 1:], down, value=2 / height)
    return F.grid_sample(images, grid.permute(0, 2, 3, 1), align_corners=False)


def enlarged(offset: Tensor, shape: torch.Size) -> Tensor:
    """Bilinear. A CPU does it twice as fast by two matrix products."""
    if not offset.is_cpu:
        return F.interpolate(offset, shape, mode="bilinear")
    down, across = (
        F.interpolate(torch.eye(old, device=offset.device)[None], new, mode="linear")[0]
        for old, new in zip(offset.shape[2:], shape)
    )
    return down.T @ (offset @ across)


def gradient(images: Tensor) -> tuple[Tensor, Tensor]:
    across, down = images[..., 2:] - images[..., :-2], images[:, 2:] - images[:, :-2]
    return F.pad(across.div_(2), (1, 1)), F.pad(down.div_(2), (0, 0, 1, 1))


def refined(own: Tensor, other: Tensor, offset: Tensor, maps: Tensor | None = None) -> Tensor:
    """One step, answered at half size. Each window fits one offset to what its pixels ask for, which also smooths."""
    offset = enlarged(offset, own.shape[1:])
    moved = sampled(other[:, None], offset, maps)[:, 0]
    difference = own - moved
    (x, y), (u, v) = gradient(moved.add_(difference, alpha=0.5)), offset.unbind(1)
    asked = difference.addcmul(x, u).addcmul_(y, v)
    # Pixels that do not match, as at the edge of something nearer, count less.
    weight = difference.square_().mul_(4).add_(1).reciprocal_()
    weighted_x, weighted_y = weight * x, weight.mul_(y)
    products = [(weighted_x, x), (weighted_x, y), (weighted_y, y), (weighted_x, asked), (weighted_y, asked)]
    terms = chain((one * other for one, other in products), (u, v))
    # A CPU halves each term while it is in the cache, and a GPU all at once.
    squares = torch.stack([*map(halved, terms)], 1) if own.is_cpu else halved(torch.stack([*terms], 1))
    sums = box_mean(squares, 3)
    diagonal, xy = sums[:, 0:3:2] + _DAMPING, sums[:, 1:2]
    along = sums[:, 3:5].add(sums[:, 5:], alpha=_DAMPING)
    determinant = (diagonal[:, :1] * diagonal[:, 1:]).addcmul_(xy, xy, value=-1)
    return (diagonal.flip(1) * along).addcmul_(xy, along.flip(1), value=-1).div_(determinant)
