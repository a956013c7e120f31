"""Dense motion between two frames: NCC over a wide range at quarter size, then Lucas-Kanade steps at each size up."""

from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor

from .search import WideSearch, halved
from .texture import TextureFilter
from .warp import centred_steps

# The result has a point for each square of this many pixels.
STRIDE = 4
# How far the search goes from the frames' overall shift, in pixels at quarter size. Parallax is mostly sideways.
_REACH_X, _REACH_Y = 10, 4
_STEPS = (2, 2, 1)
# A point is trusted if going there and back misses by less than about this many pixels, plus a share of its parallax.
_ROUND_TRIP, _ROUND_TRIP_SHARE = 0.6, 0.03
# Keeps a step small where the picture has no slope to go by.
_DAMPING = 0.006
# A blank spot takes the offsets around it, and those of a blank region fade out below this much agreement.
_NEIGHBOURS_SAY, _NO_EVIDENCE = 0.1, 0.0005
# A narrow band keeps what is near from colouring what lies just beside it.
_NEAR_BAND, _NEAR_STEPS = (0.7, 2.2), (2, 2, 1, 1)


@dataclass(frozen=True)
class Flow:
    """For B pairs: where the content of each point of one frame lies in the other, minus where it was."""

    offset: Tensor  # (B, 2, rows, columns) in pixels
    trust: Tensor  # (B, rows, columns) 0 to 1
    slopes: Tensor  # (B, 3, rows, columns) mean xx, xy and yy products of the texture's gradient
    detail: Tensor  # (B, rows, columns) 0 to 1: how much there was to match


def _box(images: Tensor, side: int) -> Tensor:
    """The mean over a square, for the last two axes. Adding shifted views is faster on a CPU than pooling."""
    for axis, padding in ((-1, (side // 2, side // 2)), (-2, (0, 0, side // 2, side // 2))):
        length, padded = images.shape[axis], F.pad(images, padding)
        images = padded.narrow(axis, 0, length) + padded.narrow(axis, 1, length)
        for start in range(2, side):
            images += padded.narrow(axis, start, length)
    return images / side**2


def _sampled(images: Tensor, offset: Tensor) -> Tensor:
    """(B, C, H, W) images, read at each pixel plus its (B, 2, H, W) offset."""
    height, width = images.shape[2:]
    x = (centred_steps(width, images.device) + offset[:, 0]) * (2 / width)
    y = (centred_steps(height, images.device)[:, None] + offset[:, 1]) * (2 / height)
    return F.grid_sample(images, torch.stack([x, y], 3), align_corners=False)


def _gradient(images: Tensor) -> tuple[Tensor, Tensor]:
    return F.pad(images[..., 2:] - images[..., :-2], (1, 1)) / 2, F.pad(
        images[:, 2:] - images[:, :-2], (0, 0, 1, 1)
    ) / 2


def _searched(own: Tensor, other: Tensor, shift: Tensor) -> Tensor:
    """Each pixel's best whole offset near the (B, 2) shift. Its neighbours have a say, more so where it is blank."""
    height, width = own.shape[1:]
    start = shift.round()[:, :, None, None]
    wide = F.pad(other, (_REACH_X, _REACH_X, _REACH_Y, _REACH_Y))[:, None]
    wide = _sampled(wide, start.expand(-1, -1, *wide.shape[2:]))[:, 0]
    shifted = wide.unfold(1, height, 1).unfold(2, width, 1)
    response = _box(halved(shifted * own[:, None, None]).flatten(1, 2), 3).clamp_(min=0).square_()
    best = response.add_(_box(response, 5)).max(1).indices
    columns = 2 * _REACH_X + 1
    offset = torch.stack([best % columns - _REACH_X, best // columns - _REACH_Y], 1) + start
    return F.interpolate(offset, (height, width))


def _refined(own: Tensor, other: Tensor, offset: Tensor) -> Tensor:
    """One step, answered at half size. Each window fits one offset to what its pixels ask for, which also smooths."""
    offset = F.interpolate(offset, own.shape[1:], mode="bilinear")
    moved = _sampled(other[:, None], offset)[:, 0]
    (x, y), (u, v) = _gradient((own + moved) / 2), offset.unbind(1)
    difference = own - moved
    asked = difference.addcmul(x, u).addcmul_(y, v)
    # Pixels that do not match, as at the edge of something nearer, count less.
    weight = difference.square_().mul_(4).add_(1).reciprocal_()
    weighted_x, weighted_y = weight * x, weight * y
    terms = [weighted_x * x, weighted_x * y, weighted_y * y, weighted_x * asked, weighted_y * asked, u, v]
    xx, xy, yy, along_x, along_y, u, v = _box(torch.stack([halved(term) for term in terms], 1), 3).unbind(1)
    xx, yy, along_x, along_y = xx + _DAMPING, yy + _DAMPING, along_x + _DAMPING * u, along_y + _DAMPING * v
    fitted = torch.stack([yy * along_x - xy * along_y, xx * along_y - xy * along_x], 1) / (xx * yy - xy**2)[:, None]
    return fitted


class FlowFinder:
    def __init__(self, size: tuple[int, int], device: torch.device) -> None:
        # Sides that halve evenly keep the levels centred on one another.
        self.size = size[0] // 8 * 8, size[1] // 8 * 8
        self._textures = [TextureFilter((self.size[0] // step, self.size[1] // step), device) for step in (4, 2, 1)]
        self._search = WideSearch((self.size[0] // 2, self.size[1] // 2), device)

    def __call__(self, first: Tensor, second: Tensor, shift: Tensor) -> Flow:
        """From the (B, H, W) uint8 first frames to the second, and then back, as 2B rows.

        `shift` is (B, 2): roughly where each second frame lies in its first, or NaN to have that searched for.
        """
        top, left = (first.shape[1] - self.size[1]) // 2, (first.shape[2] - self.size[0]) // 2
        frames = torch.cat([first, second])[:, top : top + self.size[1], left : left + self.size[0]].float()
        half = halved(frames)
        levels = [texture(level.clone()) for texture, level in zip(self._textures, (halved(half), half, frames))]
        found, _ = self._search.peaks(levels[1][: len(first)], levels[1][len(first) :], 1)
        shift = torch.where(shift.isnan(), 2 * found[:, 0], shift)
        offset = _searched(levels[0], levels[0].roll(len(first), 0), torch.cat([-shift, shift]) / 4)
        for own, steps in zip(levels, _STEPS):
            other = own.roll(len(first), 0)
            offset = offset if own is levels[0] else 2 * offset
            for _ in range(steps):
                offset = _refined(own, other, offset)

        own, offset = halved(own), offset / 2
        moved, (x, y) = _sampled(halved(other)[:, None], offset)[:, 0], _gradient(own)
        sums = _box(halved(torch.stack([own * moved, own * own, moved * moved, x * x, x * y, y * y], 1)), 3)
        (product, own_energy, moved_energy), offset = sums[:, :3].unbind(1), 2 * halved(offset)
        match = (product * ((own_energy + 0.02) * (moved_energy + 0.02)).rsqrt()).clamp(min=0.01)
        miss = torch.hypot(*(offset + _sampled(offset.roll(len(first), 0), offset / STRIDE)).unbind(1))
        parallax = torch.hypot(*(offset - offset.mean((2, 3), keepdim=True)).unbind(1))
        returns = torch.exp(-((miss / (_ROUND_TRIP + _ROUND_TRIP_SHARE * parallax)).clamp(max=4) ** 2))
        return Flow(offset, match**4 * returns, sums[:, 3:] / 3, (2 * own_energy).clamp(max=1))


class NearFlow:
    """Flow between frames that are already laid over each other, which needs no search."""

    def __init__(self, size: tuple[int, int], device: torch.device) -> None:
        """`size` is in multiples of sixteen."""
        sizes = [(size[0] // step, size[1] // step) for step in (8, 4, 2, 1)]
        self._textures = [TextureFilter(level, device, band=_NEAR_BAND) for level in sizes]

    def __call__(self, first: Tensor, second: Tensor, fine: bool) -> Tensor:
        """(B, 2, H / 4, W / 4) offsets between (B, H, W) frames. They fade where nothing matches.

        `fine` also uses the full size, which takes twice as long and keeps depths apart.
        """
        levels = [torch.cat([first, second])]
        while len(levels) < len(self._textures):
            levels.insert(0, halved(levels[0]))
        offset = first.new_zeros(len(first), 2, 1, 1)
        for texture, level, steps in zip(self._textures, levels[: None if fine else -1], _NEAR_STEPS):
            (own, other), offset = texture(level).chunk(2), 2 * offset
            for _ in range(steps):
                offset = _refined(own, other, offset)
            if level is levels[-2]:
                moved = _sampled(other[:, None], F.interpolate(offset, own.shape[1:], mode="bilinear"))[:, 0]
                agreement = halved(own * moved - 2 * (own - moved).square()).clamp_(min=0)[:, None]
        sums = torch.cat([(halved(offset) if fine else 2 * offset) * agreement, agreement], 1)
        sums += _NEIGHBOURS_SAY * _box(sums, 7)
        return sums[:, :2] / (sums[:, 2:] + _NO_EVIDENCE)
