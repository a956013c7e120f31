"""Flow with no holes from one picture to the next, for drawing those in between, and whether that would ghost."""

import torch
from torch import Tensor

from .flow import STRIDE, FlowFinder
from .halving import halved
from .lucas_kanade import box_mean, enlarged, refined, sampled
from .texture import TextureFilter

_BAND, _POLISHING_STEPS = (0.7, 2.2), 3
# An unsure spot moves as the sure ones in squares of these sides round it do, the smaller first. With none, it stays.
_SQUARES, _SAY, _NO_EVIDENCE = (3, 7, 15), 0.15, 2e-4
# Two pictures that are brought to the moment between them may differ by this share of what they did, plus these levels.
_LEFT_OVER, _UNSEEN = 0.42, 0.8


def even_size(size: tuple[int, int]) -> tuple[int, int]:
    """The nearest size whose sides halve evenly, so that flow covers it exactly."""
    return max(16, round(size[0] / 8) * 8), max(16, round(size[1] / 8) * 8)


def _filled_in(offset: Tensor, trust: Tensor) -> Tensor:
    """(B, 2, H, W) offsets, where those with little (B, H, W) trust are taken from around them."""
    own = torch.cat([offset, torch.ones_like(offset[:, :1])], 1) * trust[:, None]
    sums = own + sum(_SAY**rank * box_mean(own, side) for rank, side in enumerate(_SQUARES, 1))
    return sums[:, :2] / (sums[:, 2:] + _NO_EVIDENCE)


def _polished(first: Tensor, second: Tensor, offset: Tensor) -> Tensor:
    """Offsets at half the size of the (B, H, W) pictures, after further steps that follow what is foreshortened."""
    texture = TextureFilter((first.shape[2], first.shape[1]), first.device, band=_BAND)
    own, other, start = texture(first.clone()), texture(second.clone()), offset
    for _ in range(_POLISHING_STEPS):
        offset = refined(own, other, offset)
    # What leaves the picture has nothing to be matched with.
    start = enlarged(start, offset.shape[2:])
    return torch.lerp(start, offset, sampled(torch.ones_like(start[:, :1]), start / 2))


def _is_clean(first: Tensor, second: Tensor, offset: Tensor) -> Tensor:
    """(B,) whether the (B, H, W) pictures agree halfway along the offsets, where a visitor would look."""
    first, second = (halved(pictures.float())[:, None] for pictures in (first, second))
    offset = enlarged(offset, first.shape[2:]) / 2
    halfway = sampled(offset, -offset / 2) / 2
    ones = torch.ones_like(first)
    early, late = sampled(torch.cat([first, ones], 1), -halfway), sampled(torch.cat([second, ones], 1), halfway)
    inside = (early[:, 1] * late[:, 1] > 0.99).float()
    left, before = (
        ((change - box_mean(change, 9)).abs() * inside).mean((1, 2))
        for change in ((early - late)[:, 0] * inside, (first - second)[:, 0])
    )
    return left < _LEFT_OVER * before + _UNSEEN


class StepFlow:
    """For (B, H, W) float pictures of an `even_size`. Offsets are (B, 2, rows, columns), in their pixels."""

    def __init__(self, size: tuple[int, int], device: torch.device) -> None:
        self._finder, self.grid = FlowFinder(size, device), (size[0] // STRIDE, size[1] // STRIDE)

    def _found(self, first: Tensor, second: Tensor, expected: Tensor, polish: bool) -> Tensor:
        flow, count = self._finder(first, second, -expected.mean((2, 3))), len(first)
        offset = expected + _filled_in(flow.offset[:count] - expected, flow.trust[:count])
        return _polished(first, second, 2 * _polished(halved(first), halved(second), offset / 2)) if polish else offset

    def __call__(self, first: Tensor, second: Tensor, polish: bool) -> tuple[Tensor, Tensor]:
        """The offsets on `grid`, and (B,) whether they are clean. Where nothing matches, nothing moves."""
        offset = self._found(first, second, first.new_zeros(len(first), 2, 1, 1), polish)
        offset = halved(offset) if polish else offset
        return offset, _is_clean(first, second, offset)

    def finely(self, first: Tensor, second: Tensor, expected: Tensor) -> tuple[Tensor, Tensor]:
        """The same from pictures of twice the size, on a finer grid. Where nothing matches, it is as `expected`."""
        small = halved(first), halved(second)
        offset = _polished(first, second, 2 * self._found(*small, expected, polish=True)) / 2
        return offset, _is_clean(*small, halved(offset))
