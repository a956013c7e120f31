"""Dense motion between two frames: NCC over a wide range at quarter size, then Lucas-Kanade steps at each size up."""

from dataclasses import dataclass

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from .halving import halved
from .lucas_kanade import box_mean, gradient, refined, sampled
from .search import WideSearch
from .texture import TextureFilter

# The result has a point for each square of this many pixels.
STRIDE = 4
# How far the search goes from the frames' overall shift, in pixels at quarter size. Parallax is mostly sideways.
_REACH_X, _REACH_Y = 10, 4
_STEPS = (2, 2, 1)
# A point is trusted if going there and back misses by less than about this many pixels, plus a share of its parallax.
_ROUND_TRIP, _ROUND_TRIP_SHARE = 0.6, 0.03
# Noise alone makes two textures differ by about this mean square.
_UNCHANGED = 0.06


@dataclass(frozen=True)
class Flow:
    """For B pairs: where the content of each point of one frame lies in the other, minus where it was."""

    offset: Tensor  # (B, 2, rows, columns) in pixels
    trust: Tensor  # (B, rows, columns) 0 to 1
    slopes: Tensor  # (B, 3, rows, columns) mean xx, xy and yy products of the texture's gradient
    detail: Tensor  # (B, rows, columns) 0 to 1: how much there was to match


def _searched(own: Tensor, other: Tensor, shift: Tensor) -> Tensor:
    """Each pixel's best whole offset near the (B, 2) shift. Its neighbours have a say, more so where it is blank."""
    height, width = own.shape[1:]
    start = shift.round()[:, :, None, None]
    wide = F.pad(other, (_REACH_X, _REACH_X, _REACH_Y, _REACH_Y))[:, None]
    wide = sampled(wide, start.expand(-1, -1, *wide.shape[2:]))[:, 0]
    shifted = wide.unfold(1, height, 1).unfold(2, width, 1)
    response = box_mean(halved(shifted * own[:, None, None]).flatten(1, 2), 3).clamp_(min=0).square_()
    best = response.add_(box_mean(response, 5)).max(1).indices
    columns = 2 * _REACH_X + 1
    offset = torch.stack([best % columns - _REACH_X, best // columns - _REACH_Y], 1) + start
    return F.interpolate(offset, (height, width))


def _what_changed(textures: Tensor) -> Tensor:
    """The first frames and then the second, each blank wherever its pair is the same."""
    first, second = textures.chunk(2)
    return textures * (box_mean((first - second).square(), 5) / _UNCHANGED - 1).clamp(0, 1).repeat(2, 1, 1)


class FlowFinder:
    def __init__(
        self, size: tuple[int, int], device: torch.device, still_camera: bool = False, ignore: np.ndarray | None = None
    ) -> None:
        """Before a `still_camera`, only what moves is followed. Nothing is where a (H, W) `ignore` is set."""
        self._still_camera = still_camera
        # Sides that halve evenly keep the levels centred on one another.
        self.size = size[0] // 8 * 8, size[1] // 8 * 8
        left, top = (size[0] - self.size[0]) // 2, (size[1] - self.size[1]) // 2
        self._middle = np.s_[..., top : top + self.size[1], left : left + self.size[0]]
        hidden = np.zeros(self.size[::-1]) if ignore is None else ignore[self._middle].astype(float)
        masks = halved(halved(hidden)), halved(hidden), hidden
        self._textures = [TextureFilter((mask.shape[1], mask.shape[0]), device, mask > 0) for mask in masks]
        self._search = WideSearch((self.size[0] // 2, self.size[1] // 2), device)

    def __call__(self, first: Tensor, second: Tensor, shift: Tensor) -> Flow:
        """From the (B, H, W) uint8 first frames to the second, and then back, as 2B rows.

        `shift` is (B, 2): roughly where each second frame lies in its first, or NaN to have that searched for.
        """
        frames = torch.cat([first, second])[self._middle].float()
        half = halved(frames)
        levels = [texture(level.clone()) for texture, level in zip(self._textures, (halved(half), half, frames))]
        levels = list(map(_what_changed, levels)) if self._still_camera else levels
        found, _ = self._search.peaks(levels[1][: len(first)], levels[1][len(first) :], 1)
        shift = torch.where(shift.isnan(), 2 * found[:, 0], shift)
        offset = _searched(levels[0], levels[0].roll(len(first), 0), torch.cat([-shift, shift]) / 4)
        for own, steps in zip(levels, _STEPS):
            other = own.roll(len(first), 0)
            offset = offset if own is levels[0] else 2 * offset
            for _ in range(steps):
                offset = refined(own, other, offset)

        own, offset = halved(own), offset / 2
        moved, (x, y) = sampled(halved(other)[:, None], offset)[:, 0], gradient(own)
        sums = box_mean(halved(torch.stack([own * moved, own * own, moved * moved, x * x, x * y, y * y], 1)), 3)
        (product, own_energy, moved_energy), offset = sums[:, :3].unbind(1), 2 * halved(offset)
        match = (product * ((own_energy + 0.02) * (moved_energy + 0.02)).rsqrt()).clamp(min=0.01)
        miss = torch.hypot(*(offset + sampled(offset.roll(len(first), 0), offset / STRIDE)).unbind(1))
        parallax = torch.hypot(*(offset - offset.mean((2, 3), keepdim=True)).unbind(1))
        returns = torch.exp(-((miss / (_ROUND_TRIP + _ROUND_TRIP_SHARE * parallax)).clamp(max=4) ** 2))
        return Flow(offset, match**4 * returns, sums[:, 3:] / 3, (2 * own_energy).clamp(max=1))
