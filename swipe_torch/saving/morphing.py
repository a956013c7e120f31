"""The view renderer's other half: pictures between two frames."""

import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.features.lucas_kanade import enlarged
from swipe_torch.features.warp import centred_steps

from .views import as_bytes, premultiplied

_ROUNDS = 4
# In halves of a side: over how far a picture gives way to the other at its edge.
_FEATHER = 0.04


def _centres(shape: torch.Size, device: torch.device) -> Tensor:
    """(1, 2, H, W) every pixel's place, from -1 to 1."""
    axes = (centred_steps(side, device, 2 / side) for side in shape[::-1])
    return torch.stack(torch.meshgrid(*axes, indexing="xy"))[None]


def _at(images: Tensor, places: Tensor) -> Tensor:
    """(1, C, H, W) images read at (B, 2, h, w) places. Beyond an edge is the edge, in a way that every device has."""
    x, y = (axis.clamp(1 / side - 1, 1 - 1 / side) for axis, side in zip(places.unbind(1), images.shape[:1:-1]))
    return F.grid_sample(images.expand(len(places), -1, -1, -1), torch.stack([x, y], 3), align_corners=False)


def morphed(ends: Tensor, flow: Tensor, shares: Tensor, fades: bool) -> Tensor:
    """(B, H, W, C) uint8 pictures at (B,) shares of the way between the (2, H, W, C) uint8 `ends`.

    `flow` is (1, 2, h, w) from the first to the second, in halves of a side. Unless it `fades`, the nearer picture
    shows alone wherever it reaches.
    """
    share, here = shares[:, None, None, None], _centres(flow.shape[2:], ends.device)
    move = flow.expand(len(shares), -1, -1, -1)
    # Find the spot of the first picture that has come to each place by now.
    for _ in range(_ROUNDS):
        move = _at(flow, here - share * move)
    first, second = premultiplied(ends).split(1)
    move, here = enlarged(move, first.shape[2:]), _centres(first.shape[2:], ends.device)
    early, late = here - share * move, here + (1 - share) * move
    wanted = share if fades else (share > 0.5).float().clamp(1e-3, 1 - 1e-3)
    reach_early, reach_late = (
        ((1 - own.abs().amax(1, keepdim=True)) / _FEATHER).clamp(1e-6, 1) for own in (early, late)
    )
    weight = wanted * reach_late / (wanted * reach_late + (1 - wanted) * reach_early)
    return as_bytes(torch.lerp(_at(first, early), _at(second, late), weight)).permute(0, 2, 3, 1).contiguous()
