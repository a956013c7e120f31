"""A picture in the form that a JPEG holds, which spares a large frame the way to RGB and back."""

from dataclasses import dataclass

import numpy as np
import simplejpeg


@dataclass(frozen=True)
class Planar:
    """sRGB as full-range BT.601 luma, and chroma at half its size."""

    luma: np.ndarray
    blue: np.ndarray
    red: np.ndarray

    @property
    def width(self) -> int:
        return self.luma.shape[1]

    def jpeg(self, quality: int) -> bytes:
        return simplejpeg.encode_jpeg_yuv_planes(self.luma, self.blue, self.red, quality)
