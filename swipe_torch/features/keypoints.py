"""Blobs, each described by the oriented responses around it, which are the same at any turn and nearby scales."""

import math
from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor

from .warp import centred_steps

LENGTH = 128
# Each level is this much smaller than the last, and holds this share of the points.
_LEVEL_STEP, _LEVEL_SHARES = 2**0.5, (0.46, 0.28, 0.16, 0.1)
_PIXELS_PER_POINT, _FEWEST, _MOST = 320, 260, 900
# A patch has this many samples a side, this many pixels apart.
_PATCH, _SPACING = 14, 1.7
_MARGIN = 6
_DIRECTIONS, _BINS, _ANGLES, _HARMONICS = 8, 4, 90, 4
# No one strong edge may dominate a description.
_SATURATION = 0.25


@dataclass(frozen=True)
class Keypoints:
    """K points in each of B frames."""

    place: Tensor  # (B, K, 2) pixels from the centre
    angle: Tensor  # (B, K)
    size: Tensor  # (B, K)
    descriptor: Tensor  # (B, K, LENGTH) uint8; zero for a point that only fills up the count


def _smoothed(images: Tensor) -> Tensor:
    padded = F.pad(images[:, None], (2, 2, 2, 2), mode="replicate")[:, 0]
    for _ in range(4):
        padded = padded[:, 1:] + padded[:, :-1]
        padded = padded[:, :, 1:] + padded[:, :, :-1]
    return padded.div_(256)


def _blobness(images: Tensor) -> Tensor:
    """The determinant of the Hessian, two pixels in from each edge. It is zero along a straight edge."""
    middle = images[:, 2:-2, 2:-2]
    xx = (images[:, 2:-2, 4:] + images[:, 2:-2, :-4]).sub_(middle, alpha=2)
    yy = (images[:, 4:, 2:-2] + images[:, :-4, 2:-2]).sub_(middle, alpha=2)
    xy = (images[:, 3:-1, 3:-1] + images[:, 1:-3, 1:-3]).sub_(images[:, 3:-1, 1:-3]).sub_(images[:, 1:-3, 3:-1])
    return xx.mul_(yy).sub_(xy.square_()).clamp_(min=0)


def _strongest(response: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """The (B, count, 2) sub-pixel places and heights of the peaks that stand out most from their surroundings."""
    height, width = response.shape[1:]
    usual = F.adaptive_avg_pool2d(response[:, None, ::3, ::3].contiguous(), 1)
    coarse = F.interpolate(
        response[:, None, ::2, ::2], (max(1, height // 40), max(1, width // 40)), mode="bilinear", antialias=True
    )
    # Faint parts of the picture get their share of points too: the overlap may lie there.
    score = response * F.interpolate((coarse + 0.02 * usual + 1e-9) ** -0.75, (height, width), mode="bilinear")[:, 0]
    around = score
    for axis, side in ((1, height), (2, width)):
        for length in range(side - 1, side - 5, -1):
            around = torch.maximum(around.narrow(axis, 0, length), around.narrow(axis, 1, length))
    inner = score[:, 2:-2, 2:-2]
    heights, where = F.pad(inner * (inner >= around), (2, 2, 2, 2)).flatten(1).topk(min(count, height * width))
    flat, places = response.flatten(1), []
    for stride, position, side in ((1, where % width, width), (width, where // width, height)):
        before, middle, after = (
            flat.gather(1, (where + step).clamp(0, flat.shape[1] - 1)) for step in (-stride, 0, stride)
        )
        fraction = ((after - before) / (2 * (2 * middle - before - after)).clamp(min=1e-12)).clamp(-0.5, 0.5)
        places.append(position + fraction - (side - 1) / 2)
    return torch.stack(places, 2), heights


class KeypointFinder:
    def __init__(self, size: tuple[int, int], device: torch.device, keep: Tensor | None = None) -> None:
        """`keep` is (1, height, width) at any size, and zero where there are to be no points."""
        total = min(max(size[0] * size[1] // _PIXELS_PER_POINT, _FEWEST), _MOST)
        self._size, self._keep, self._counts = size, keep, [round(total * share) for share in _LEVEL_SHARES]
        self._steps = centred_steps(_PATCH, device, _SPACING)
        inner = centred_steps(_PATCH - 2, device, 2 / (_PATCH - 2))
        self._window = torch.exp(-2.5 * (inner**2 + inner[:, None] ** 2)).flatten()
        near = (1 - (inner - centred_steps(_BINS, device, 2 / _BINS)[:, None]).abs() * _BINS / 2).clamp(min=0)
        self._pooling = (near[:, None, :, None] * near[None, :, None, :]).reshape(_BINS**2, -1).T * self._window[
            :, None
        ] ** 0.25
        turns = torch.arange(_DIRECTIONS, device=device) * (2 * math.pi / _DIRECTIONS)
        self._directions = torch.stack([turns.cos(), turns.sin()], 1)
        orders = torch.arange(1, _HARMONICS + 1, device=device)[:, None]
        phases = orders * torch.arange(_ANGLES, device=device) * (2 * math.pi / _ANGLES)
        self._waves = (torch.stack([phases.cos(), phases.sin()], 1) * torch.exp(-0.08 * orders**2)[:, None]).flatten(
            0, 1
        )

    def _gradients(self, images: Tensor, place: Tensor, angle: Tensor) -> tuple[Tensor, Tensor]:
        """(B, K, samples) each, in the axes of a patch that is turned by `angle`."""
        (count, height, width), cos, sin = images.shape, angle.cos()[..., None, None], angle.sin()[..., None, None]
        x = (place[..., 0, None, None] + cos * self._steps - sin * self._steps[:, None]).clamp_(
            1 - width / 2, width / 2 - 1
        )
        y = (place[..., 1, None, None] + sin * self._steps + cos * self._steps[:, None]).clamp_(
            1 - height / 2, height / 2 - 1
        )
        grid = torch.stack([x.mul_(2 / width), y.mul_(2 / height)], -1).flatten(1, 2)
        patches = F.grid_sample(images[:, None], grid, align_corners=False).view(count, -1, _PATCH, _PATCH)
        across, down = (
            patches[..., 1:-1, 2:] - patches[..., 1:-1, :-2],
            patches[..., 2:, 1:-1] - patches[..., :-2, 1:-1],
        )
        return across.flatten(2), down.flatten(2)

    def _main_direction(self, x: Tensor, y: Tensor) -> Tensor:
        """The peak of the gradients' histogram, which is summed as a few harmonics so that nothing is scattered."""
        length = torch.hypot(x, y) + 1e-9
        cos, sin, sums = x / length, y / length, []
        for _ in range(_HARMONICS):
            sums += [x @ self._window, y @ self._window]
            x, y = x * cos - y * sin, x * sin + y * cos
        return (torch.stack(sums, 2) @ self._waves).argmax(2) * (2 * math.pi / _ANGLES)

    def _descriptors(self, x: Tensor, y: Tensor) -> Tensor:
        floor = 0.7 * torch.hypot(x, y)[:, :, None]
        responses = (self._directions @ torch.stack([x, y], 2)).sub_(floor).clamp_(min=0)
        descriptor = F.normalize((responses @ self._pooling).flatten(2), dim=2).clamp_(max=_SATURATION)
        return F.normalize(descriptor.sqrt_(), dim=2)

    def __call__(self, frames: Tensor) -> Keypoints:
        """For (B, height, width) uint8 frames."""
        images, levels = frames.float().add_(16).log_(), []
        for level, count in enumerate(self._counts):
            shape = [max(round(side / _LEVEL_STEP**level), 4 * _MARGIN) for side in self._size[::-1]]
            images = _smoothed(F.interpolate(images[:, None], shape, mode="bilinear")[:, 0] if level else images)
            inside = slice(_MARGIN - 2, 2 - _MARGIN)
            response = _blobness(images[:, inside, inside])
            if self._keep is not None:
                response *= F.interpolate(self._keep[None], shape)[0, :, _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
            place, heights = _strongest(response, count)
            angle = self._main_direction(*self._gradients(images, place, torch.zeros_like(heights)))
            descriptor = self._descriptors(*self._gradients(images, place, angle)) * (heights > 0)[..., None]
            x, y = (axis * (whole / side) for axis, whole, side in zip(place.unbind(2), self._size, shape[::-1]))
            size = torch.full_like(angle, _LEVEL_STEP**level)
            levels.append((torch.stack([x, y], 2), angle, size, (descriptor * 512).clamp_(max=255).round_().byte()))
        return Keypoints(*(torch.cat(parts, 1) for parts in zip(*levels)))
