"""Gaussian blurs as matrix products along each axis, which lets each row near a border have its own weights."""

from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from swipe_torch.compute.batches import upload

# A blur ends this many sigmas out.
_REACH = 4
# A blur with this sigma or more goes by way of points this many sigmas apart, with this many beyond each border.
_WIDE, _POINT_SPACING, _POINTS_BEYOND = 4, 0.8, 3
# A block has about this many rows. Matrices up to the second size are left whole.
_CPU_BLOCK, _SMALL = 32, 80

Blocks = list[tuple[slice, Tensor]]


def _bell(offset: np.ndarray, sigma: float) -> np.ndarray:
    return np.exp(-0.5 * (offset / sigma) ** 2) * (np.abs(offset) <= _REACH * sigma)


@lru_cache(64)
def _factors(side: int, sigma: float, keep_slopes: bool) -> tuple[np.ndarray, ...]:
    """Matrices to apply in turn. A wide blur is two narrower ones: onto a few points, and back."""
    pixels = np.arange(side)
    offset = pixels - pixels[:, None]
    weights = _bell(offset, sigma)
    # A local line fit: without it, vignetting leaves a false edge along the frame's border.
    first, second = ((weights * offset**power).sum(1, keepdims=True) for power in (1, 2))
    if sigma < _WIDE:
        weights = weights * (second - first * offset) if keep_slopes else weights
        return (weights / weights.sum(1, keepdims=True),)
    spacing = _POINT_SPACING * sigma
    to_point = np.arange(-_POINTS_BEYOND * spacing, side + _POINTS_BEYOND * spacing, spacing) - pixels[:, None]
    half = _bell(to_point, sigma / 2**0.5)
    # On average, a point lies halfway between the two pixels that it connects.
    back = half * (second - 2 * first * to_point) if keep_slopes else half
    return half.T, back / (back @ half.sum(0))[:, None]


def _blocks(matrix: np.ndarray, device: torch.device) -> list[tuple[slice, np.ndarray]]:
    """A CPU takes a matrix some rows at a time, each with only the columns that are not zero."""
    rows, columns = matrix.shape
    step = round(_CPU_BLOCK * (rows / columns) ** 0.5) if device.type == "cpu" and max(rows, columns) > _SMALL else rows
    parts = np.split(matrix, range(step, rows, step))
    spans = [slice(used[0], used[-1] + 1) for used in (np.flatnonzero(part.any(0)) for part in parts)]
    return [(span, part[:, span]) for span, part in zip(spans, parts)]


def _downwards(images: Tensor, blocks: Blocks) -> Tensor:
    return _joined([block @ images[..., span, :] for span, block in blocks], -2)


def _joined(parts: list[Tensor], axis: int) -> Tensor:
    return parts[0] if len(parts) == 1 else torch.cat(parts, axis)


class Blur:
    def __init__(self, size: tuple[int, int], sigma: float, keep_slopes: bool, device: torch.device) -> None:
        across, down = ([_blocks(matrix, device) for matrix in _factors(side, sigma, keep_slopes)] for side in size)
        self._across = [[(span, upload(block.T, device)) for span, block in blocks] for blocks in across]
        self._down = [[(span, upload(block, device)) for span, block in blocks] for blocks in down]

    def __call__(self, images: Tensor) -> Tensor:
        images = _downwards(images, self._down[0])
        lines = images.reshape(-1, images.shape[-1])
        for blocks in self._across:
            lines = _joined([lines[:, span] @ block for span, block in blocks], 1)
        images = lines.view(images.shape)
        return _downwards(images, self._down[1]) if len(self._down) > 1 else images
