"""The homography between two frames that roughly overlap, and whether the join would show."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import upload

from .homography import HomographyFit, carried
from .near_flow import NearFlow
from .texture import TextureFilter
from .warp import centred_steps

_ROUNDS = 3
# In frame sides.
_TOLERANCES = (0.02, 0.008, 0.004)
# Detail is compared in cells of this side. One counts from this energy, and lines up from this correlation.
_CELL, _DETAILED, _LINES_UP = 16, 0.25, 0.55
_BAND = (1.0, 3.0)


class LiningUp:
    def __init__(self, size: tuple[int, int], extent: tuple[float, float], device: torch.device) -> None:
        """Frames have `size`, in multiples of sixteen, and span `extent` in the homographies' units."""
        self._flow, self._texture = NearFlow(size, device), TextureFilter(size, device, band=_BAND)
        self._half = upload(np.array(extent), device) / 2
        self._pixel = 2 * self._half / upload(np.array(size), device)
        x, y = (centred_steps(side, device, length / side) for side, length in zip(size, extent))
        self._grid = torch.stack(torch.meshgrid(x, y, indexing="xy"))

    def _warped(self, first: Tensor, second: Tensor, maps: Tensor) -> tuple[Tensor, Tensor]:
        """The second frames as the first see them, and where there is any of them."""
        places = carried(maps, self._grid.flatten(1).T[None]).view(*first.shape, 2) / self._half
        inside = (places.abs().amax(3) < 0.98).float()
        # Not every MPS release can repeat the border itself.
        edge = 1 - self._pixel / self._half / 2
        return F.grid_sample(second[:, None], places.minimum(edge).maximum(-edge), align_corners=False)[:, 0], inside

    def _refined(self, first: Tensor, second: Tensor, maps: Tensor) -> Tensor:
        (moved, inside), count = self._warped(first, second, maps), len(maps)
        pairs = torch.arange(2 * count, device=maps.device).view(2, count).T
        unmoved = F.pad(torch.eye(2, device=maps.device), (1, 0)).expand(count, 2, 3)
        offset, agreement = self._flow.measured(torch.cat([first, moved]), pairs, unmoved, fine=False)
        weight = agreement * (F.avg_pool2d(inside[:, None], 4) > 0.99)
        sums = F.avg_pool2d(torch.cat([offset * weight, weight], 1), 2).flatten(2).mT
        source = F.avg_pool2d(self._grid, 8).flatten(1).T.expand(count, -1, -1)
        target = carried(maps, source + sums[..., :2] / (sums[..., 2:] + 1e-6) * self._pixel)
        return HomographyFit(source, target).narrowed(maps, sums[..., 2], _TOLERANCES)

    def __call__(self, first: Tensor, second: Tensor, maps: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """From (B, H, W) frames and rough maps: the maps, the gains, the cells that line up, and those that do not."""
        for _ in range(_ROUNDS):
            maps = self._refined(first, second, maps)
        moved, inside = self._warped(first, second, maps)
        own, other = self._texture(first.clone()), self._texture(moved.clone())
        products = torch.stack([own * other, own.square(), other.square(), torch.ones_like(own)], 1) * inside[:, None]
        shared, own_energy, other_energy, covered = F.avg_pool2d(products, _CELL).unbind(1)
        counts = (covered > 0.5) & (torch.maximum(own_energy, other_energy) > _DETAILED * covered)
        agrees = shared > _LINES_UP * (own_energy * other_energy).sqrt()
        gain = ((moved * inside).sum((1, 2)) + 1) / ((first * inside).sum((1, 2)) + 1)
        return maps, gain, (counts & agrees).sum((1, 2)), (counts & ~agrees).sum((1, 2))
