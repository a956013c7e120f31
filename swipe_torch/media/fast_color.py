"""HDR and wide colour to sRGB for large video frames, by tables on the luma and chroma themselves.

Luma follows the curve that greys follow. Each chroma sample then looks up its new chroma, and a correction to luma.
"""

import threading
from functools import cache

import av
import numpy as np
from PIL import Image

from .color import from_code_points
from .planes import Coding, samples_of

LAYOUT = "yuv420p10le"
_JPEG_MATRIX, _FULL_RANGE = 5, 2
# Chroma rows converted at once: few enough to stay in the processor's cache.
_STRIP = 32
_building = threading.Lock()


def _shown(samples: np.ndarray, coding: Coding, primaries: int, transfer: int) -> np.ndarray:
    """(rows, columns, 3) ten-bit samples as the eight-bit luma and chroma of an sRGB JPEG."""
    to_signal = 255 * coding.to_signal().astype(np.float32)
    signal = (samples @ to_signal[:, :3].T + to_signal[:, 3]).clip(0, 255).round().astype(np.uint8)
    red, green, blue = np.moveaxis(
        np.asarray(from_code_points(Image.fromarray(signal), primaries, transfer), np.float32), 2, 0
    )
    luma = 0.299 * red + 0.587 * green + 0.114 * blue
    return np.stack([luma, 128 + (blue - luma) / 1.772, 128 + (red - luma) / 1.402], 2).round().clip(0, 255)


@cache
def _tables(coding: Coding, primaries: int, transfer: int) -> tuple[np.ndarray, np.ndarray]:
    """The curve for every luma, and four packed bytes for each of 64 lumas and 256 x 256 chromas."""
    greys = np.column_stack([np.arange(1024), np.full((1024, 2), 512)]).astype(np.float32)
    curve = _shown(greys[None], coding, primaries, transfer)[0, :, 0].astype(np.int16)
    table, chromas = np.zeros((64, 256, 256, 4), np.uint8), 4 * np.mgrid[:256, :256].astype(np.float32)
    for layer, luma in zip(table, range(8, 1024, 16)):
        shown = _shown(np.stack([np.full_like(chromas[0], luma), *chromas], 2), coding, primaries, transfer)
        layer[..., :2], layer[..., 2] = shown[..., 1:], (shown[..., 0] - curve[luma] + 128).clip(0, 255)
    return curve - 128, table.view(np.uint32).ravel()


def in_srgb(frame: av.VideoFrame, coding: Coding, primaries: int, transfer: int) -> av.VideoFrame:
    """`frame` has even sides and is in `LAYOUT`."""
    with _building:
        curve, table = _tables(coding, primaries, transfer)
    result = av.VideoFrame(frame.width, frame.height, "yuv420p")
    result.colorspace, result.color_range = _JPEG_MATRIX, _FULL_RANGE
    (luma, blue, red), (new_luma, new_blue, new_red) = samples_of(frame), samples_of(result)
    for top in range(0, len(blue), _STRIP):
        rows, luma_rows = slice(top, top + _STRIP), slice(2 * top, 2 * (top + _STRIP))
        across, down = (np.minimum((chroma[rows] + 2) >> 2, 255) for chroma in (blue, red))
        entry = (luma[luma_rows][::2, ::2] >> 4).astype(np.intp) << 16 | (across << 8 | down)
        found = table.take(entry, mode="clip").view(np.uint8).reshape(*entry.shape, 4)
        new_blue[rows], new_red[rows] = found[..., 0], found[..., 1]
        # Multiplying by this writes each correction into both halves of a pair of columns.
        correction = (found[..., 2] * np.uint32(0x10001)).view(np.int16)
        bright = curve.take(luma[luma_rows], mode="clip").reshape(len(entry), 2, -1) + correction[:, None]
        new_luma[luma_rows] = bright.clip(0, 255).reshape(-1, frame.width)
    return result
