"""Texture images: frames with brightness, contrast and vignetting taken out.

Every part of a texture image has about the same energy, so a faint wall counts as much as a caption.
"""

import numpy as np
import torch
from torch import Tensor

from swipe_torch.compute.batches import upload

# The sigmas of the finest and the coarsest detail that is kept.
_BAND = 1.0, 5.0
_BLACK_OFFSET = 16
# Contrast below this many grey levels is left faint instead of being raised to full energy.
_CONTRAST_FLOOR = 0.5


def _blur_matrix(size: int, sigma: float, keep_slopes: bool) -> np.ndarray:
    offset = np.arange(size) - np.arange(size)[:, None]
    weights = np.exp(-0.5 * (offset / sigma) ** 2) * (np.abs(offset) <= 4 * sigma)
    if keep_slopes:
        # A local line fit: without it, vignetting leaves a false edge along the frame's border.
        first, second = (weights * offset).sum(1, keepdims=True), (weights * offset**2).sum(1, keepdims=True)
        weights = weights * (second - first * offset)
    return weights / weights.sum(1, keepdims=True)


class TextureFilter:
    """Turns (B, height, width) uint8 frames into texture images, which are zero wherever `ignore` is set."""

    def __init__(
        self,
        size: tuple[int, int],
        device: torch.device,
        ignore: np.ndarray | None = None,
        band: tuple[float, float] = _BAND,
    ) -> None:
        def blur(sigma: float, keep_slopes: bool) -> tuple[Tensor, Tensor]:
            rows, columns = (_blur_matrix(size[1], sigma, keep_slopes), _blur_matrix(size[0], sigma, keep_slopes))
            return upload(rows, device), upload(columns.T, device)

        fine, coarse = band
        self._fine, self._coarse, self._window = blur(fine, True), blur(coarse, True), blur(coarse, False)
        self._keep = None if ignore is None or not ignore.any() else upload((~ignore).astype(np.float32), device)

    @staticmethod
    def _blurred(images: Tensor, blur: tuple[Tensor, Tensor]) -> Tensor:
        return blur[0] @ (images @ blur[1])

    def __call__(self, frames: Tensor) -> Tensor:
        light = frames.float().add_(_BLACK_OFFSET).log_()
        if self._keep is not None:
            # Paint over what is ignored, or its outline would remain as an edge.
            filled = self._blurred(light * self._keep, self._window) / (self._blurred(self._keep, self._window) + 1e-9)
            light = torch.lerp(filled, light, self._keep)
        shading = self._blurred(light, self._coarse)
        band = self._blurred(light, self._fine).sub_(shading)
        if self._keep is not None:
            band *= self._keep
        return band.mul_(
            self._blurred(band.square(), self._window).add_(shading.mul_(-2).exp_(), alpha=_CONTRAST_FLOOR**2).rsqrt_()
        )
