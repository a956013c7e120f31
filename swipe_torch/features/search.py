"""The wide search: whole-frame NCC of texture images at half size, and its strongest peaks."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import in_pieces, upload

from .halving import halved

REACH = 0.7
_POOL = 2
_PATCH = 8


def unexplained(aligned: Tensor, second: Tensor) -> Tensor:
    """`second` with every patch blanked that `aligned`, the first frame laid over it, already accounts for."""
    products = torch.stack([aligned * second, aligned.square(), second.square()], 1)
    product, first_energy, second_energy = F.avg_pool2d(products, _PATCH, ceil_mode=True).split(1, 1)
    keep = ((0.9 - product * (first_energy * second_energy + 1e-4).rsqrt()) * 4).clamp(0, 1)
    return second * F.interpolate(keep, second.shape[1:], mode="bilinear")[:, 0]


def _fast_length(least: int) -> int:
    """A power of two times a small number. Lengths such as 225 have only small factors too, but take twice as long."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 7, 9, 15))


def _around_zero(circular: Tensor, radius: int, axis: int) -> Tensor:
    return torch.cat([circular.narrow(axis, -radius, radius), circular.narrow(axis, 0, radius + 1)], axis)


class WideSearch:
    def __init__(self, size: tuple[int, int], device: torch.device) -> None:
        sides = size[1] // _POOL, size[0] // _POOL
        self._radii = [int(side * REACH) for side in sides]
        self._padded = [_fast_length(side + radius) for side, radius in zip(sides, self._radii)]
        overlaps = []
        for side, radius in zip(sides, self._radii):
            source = np.arange(side) - np.arange(-radius, radius + 1)[:, None]
            overlaps.append(((source >= 0) & (source < side)).astype(np.float32))
        self._rows, self._columns = upload(overlaps[0], device), upload(overlaps[1].T, device)
        area = np.outer(overlaps[0].sum(1), overlaps[1].sum(1))
        distance = np.hypot(*np.ogrid[-self._radii[0] : self._radii[0] + 1, -self._radii[1] : self._radii[1] + 1])
        # On a brick wall there are more equal peaks than can be tried; the nearest must be among those that are.
        trust = np.sqrt(area / area.max()) * (0.75 + 0.25 * np.exp(-distance / 10))
        self._floor, self._trust = upload(0.01 * area, device), upload(trust, device)

    def _prepared(self, textures: Tensor) -> tuple[Tensor, Tensor]:
        """Each image's spectrum, and the reciprocal root of its energy within each shift's overlap."""
        small = halved(textures)
        energy = (self._rows @ (small.square() @ self._columns)).add_(self._floor)
        # The spectrum is kept transposed, so that the second transform runs along memory.
        return torch.fft.fft(torch.fft.rfft(small, self._padded[1]).mT, self._padded[0]), energy.rsqrt_()

    def _responses(self, first: tuple[Tensor, Tensor], second: tuple[Tensor, Tensor]) -> Tensor:
        """(B, rows, columns) NCC over each shift's overlap, marked down where that is small. No shift is the middle."""
        down, across = self._radii
        lines = torch.fft.ifft(first[0] * second[0].conj()).mT
        product = torch.fft.irfft(_around_zero(lines, down, 1), self._padded[1])
        product = _around_zero(product, across, 2)
        return product.mul_(first[1]).mul_(second[1].flip(1, 2)).mul_(self._trust)

    def peaks(self, first: Tensor, second: Tensor, count: int) -> tuple[Tensor, Tensor]:
        """The (B, count, 2) shifts of the highest peaks in working pixels, and their (B, count) heights."""
        return in_pieces(
            lambda *sides: self._highest(self._responses(*map(self._prepared, sides)), count), first, second
        )

    def peaks_along(self, chain: Tensor, count: int) -> tuple[Tensor, Tensor]:
        """As `peaks`, between each image and the next, which prepares each only once."""

        def along(piece: Tensor) -> tuple[Tensor, Tensor]:
            spectrum, weight = self._prepared(piece)
            return self._highest(self._responses((spectrum[:-1], weight[:-1]), (spectrum[1:], weight[1:])), count)

        return in_pieces(along, chain, overlap=1)

    def _highest(self, response: Tensor, count: int) -> tuple[Tensor, Tensor]:
        across = torch.maximum(torch.maximum(response[:, :, :-2], response[:, :, 2:]), response[:, :, 1:-1])
        around = torch.maximum(torch.maximum(across[:, :-2], across[:, 2:]), across[:, 1:-1])
        inner = response[:, 1:-1, 1:-1]
        height, where = F.pad(inner * (inner >= around), (1, 1, 1, 1)).flatten(1).topk(count)
        columns, flat = response.shape[2], response.flatten(1)
        shifts = []
        for stride, position, radius in (
            (1, where % columns, self._radii[1]),
            (columns, where // columns, self._radii[0]),
        ):
            before, after = (flat.gather(1, (where + step).clamp(0, flat.shape[1] - 1)) for step in (-stride, stride))
            fraction = ((after - before) / (2 * (2 * height - before - after)).clamp(min=1e-6)).clamp(-0.5, 0.5)
            shifts.append((position - radius + fraction) * _POOL)
        return torch.stack(shifts, -1) * (height > 0)[..., None], height
