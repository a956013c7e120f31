"""Texture images: frames with brightness, contrast and vignetting taken out.

Every part of a texture image has about the same energy, so a faint wall counts as much as a caption.
"""

import numpy as np
import torch
from torch import Tensor

from swipe_torch.compute.batches import in_pieces, upload

from .blur import Blur

# The sigmas of the finest and the coarsest detail that is kept.
_BAND = 1.0, 5.0
_BLACK_OFFSET = 16
# Contrast below this many grey levels is left faint instead of being raised to full energy.
_CONTRAST_FLOOR = 0.5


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
        self._fine, self._coarse = Blur(size, fine, True, device), Blur(size, coarse, True, device)
        self._window = Blur(size, coarse, False, device)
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
