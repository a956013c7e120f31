"""Texture images: frames with brightness, contrast and vignetting taken out.

Every part of a texture image has about the same energy, so a faint wall counts as much as a caption.
"""

from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from swipe_torch.compute.batches import in_pieces, upload

# The sigmas of the finest and the coarsest detail that is kept.
_BAND = 1.0, 5.0
# A blur ends this many sigmas out.
_REACH = 4
_CPU_BLOCK = 32
_BLACK_OFFSET = 16
# Contrast below this many grey levels is left faint instead of being raised to full energy.
_CONTRAST_FLOOR = 0.5


@lru_cache(64)
def _blur_matrix(size: int, sigma: float, keep_slopes: bool) -> np.ndarray:
    offset = np.arange(size) - np.arange(size)[:, None]
    weights = np.exp(-0.5 * (offset / sigma) ** 2) * (np.abs(offset) <= _REACH * sigma)
    if keep_slopes:
        # A local line fit: without it, vignetting leaves a false edge along the frame's border.
        first, second = (weights * offset).sum(1, keepdims=True), (weights * offset**2).sum(1, keepdims=True)
        weights = weights * (second - first * offset)
    return weights / weights.sum(1, keepdims=True)


class _Blur:
    """A matrix product along each axis. A CPU takes the matrices in blocks, to skip the zeros off their diagonals."""

    def __init__(self, size: tuple[int, int], sigma: float, keep_slopes: bool, device: torch.device) -> None:
        def blocks(side: int) -> list[tuple[slice, np.ndarray]]:
            matrix, reach = _blur_matrix(side, sigma, keep_slopes), int(_REACH * sigma)
            step = _CPU_BLOCK if device.type == "cpu" and side > 2 * (_CPU_BLOCK + reach) else side
            spans = [(start, slice(max(0, start - reach), start + step + reach)) for start in range(0, side, step)]
            return [(span, matrix[start : start + step, span]) for start, span in spans]

        self._across = [(span, upload(block.T, device)) for span, block in blocks(size[0])]
        self._down = [(span, upload(block, device)) for span, block in blocks(size[1])]

    def __call__(self, images: Tensor) -> Tensor:
        lines = images.reshape(-1, images.shape[-1])
        images = torch.cat([lines[:, span] @ block for span, block in self._across], 1).view(images.shape)
        return torch.cat([block @ images[..., span, :] for span, block in self._down], -2)


class TextureFilter:
    """Turns (B, height, width) uint8 frames into texture images, which are zero wherever `ignore` is set."""

    def __init__(
        self,
        size: tuple[int, int],
        device: torch.device,
        ignore: np.ndarray | None = None,
        band: tuple[float, float] = _BAND,
    ) -> None:
        fine, coarse = band
        self._fine, self._coarse = _Blur(size, fine, True, device), _Blur(size, coarse, True, device)
        self._window = _Blur(size, coarse, False, device)
        self._keep = None if ignore is None or not ignore.any() else upload((~ignore).astype(np.float32), device)

    def __call__(self, frames: Tensor) -> Tensor:
        return in_pieces(lambda piece: (self._filtered(piece),), frames)[0]

    def _filtered(self, frames: Tensor) -> Tensor:
        light = frames.float().add_(_BLACK_OFFSET).log_()
        if self._keep is not None:
            # Paint over what is ignored, or its outline would remain as an edge.
            filled = self._window(light * self._keep) / (self._window(self._keep) + 1e-9)
            light = torch.lerp(filled, light, self._keep)
        shading = self._coarse(light)
        band = self._fine(light).sub_(shading)
        if self._keep is not None:
            band *= self._keep
        return band.mul_(self._window(band.square()).add_(shading.mul_(-2).exp_(), alpha=_CONTRAST_FLOOR**2).rsqrt_())
