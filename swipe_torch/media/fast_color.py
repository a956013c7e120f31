"""HDR and wide colour to sRGB for large video frames, by tables on the luma and chroma themselves.

Luma follows the curve that greys follow. Each chroma sample then looks up its new chroma, and a correction to luma.
Samples are dithered between the table's entries, which is as smooth as interpolating and much faster.
"""

import threading
from functools import cache

import av
import numpy as np

from .color import signal_to_srgb
from .planes import FULL_RANGE, Coding, samples_of

LAYOUT = "yuv420p10le"
_JPEG_MATRIX = 5
# Chroma rows converted at once: few enough to stay in the processor's cache.
_STRIP = 32
_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]], np.uint16)
_building = threading.Lock()


def _shown(samples: np.ndarray, coding: Coding, primaries: int, transfer: int) -> np.ndarray:
    """(..., 3) ten-bit samples as the luma and chroma of an sRGB JPEG, unrounded."""
    to_signal = coding.to_signal().astype(np.float32)
    signal = (samples.astype(np.float32) @ to_signal[:, :3].T + to_signal[:, 3]).clip(0, 1)
    red, green, blue = np.moveaxis(255 * signal_to_srgb(signal, primaries, transfer), -1, 0)
    luma = 0.299 * red + 0.587 * green + 0.114 * blue
    return np.stack([luma, 128 + (blue - luma) / 1.772, 128 + (red - luma) / 1.402], -1).astype(np.float32)


@cache
def _tables(coding: Coding, primaries: int, transfer: int) -> tuple[np.ndarray, np.ndarray]:
    """The curve for every luma, and four packed bytes for each of 65 lumas and 256 x 256 chromas."""
    curve = _shown(np.column_stack([np.arange(1025), np.full((1025, 2), 512)]), coding, primaries, transfer)[:, 0]
    table, chromas = np.zeros((65, 256, 256, 4), np.uint8), np.mgrid[:1025:8, :1025:8]
    # Every second chroma is worked out, and the others lie halfway.
    below, above = np.arange(256) // 2, np.arange(1, 257) // 2
    for layer, luma in zip(table, range(0, 1025, 16)):
        shown = _shown(np.stack([np.full_like(chromas[0], luma), *chromas], 2), coding, primaries, transfer)
        shown[..., 0] += 128 - curve[luma]
        shown = shown[below] + shown[above]
        layer[..., :3] = ((shown.take(below, 1) + shown.take(above, 1)) / 4).round().clip(0, 255)
    return (curve.round() - 128).astype(np.int16), table.view(np.uint32).ravel()


def _smoothed(padded: np.ndarray) -> np.ndarray:
    """Takes the dither's pattern out of luma, where it would show. In chroma, JPEG does that."""
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:] + 8) >> 4


def in_srgb(frame: av.VideoFrame, coding: Coding, primaries: int, transfer: int) -> av.VideoFrame:
    """`frame` has even sides and is in `LAYOUT`."""
    with _building:
        curve, table = _tables(coding, primaries, transfer)
    result = av.VideoFrame(frame.width, frame.height, "yuv420p")
    result.colorspace, result.color_range = _JPEG_MATRIX, FULL_RANGE
    (luma, blue, red), (new_luma, new_blue, new_red) = samples_of(frame), samples_of(result)
    dither = np.resize(_BAYER.T, (blue.shape[1], 4)).T[np.arange(_STRIP) % 4]
    tops, correction = range(0, len(blue), _STRIP), np.empty(blue.shape, np.uint16)
    for top in tops:
        rows, sixteenths = slice(top, top + _STRIP), dither[: len(blue) - top]
        across, down = (np.minimum((chroma[rows] + (sixteenths >> 2)) >> 2, 255) for chroma in (blue, red))
        entry = ((luma[::2, ::2][rows] + sixteenths) >> 4).astype(np.intp) << 16 | (across << 8 | down)
        found = table.take(entry, mode="clip").view(np.uint8).reshape(*entry.shape, 4)
        correction[rows], new_blue[rows], new_red[rows] = found[..., 0], found[..., 1], found[..., 2]
    padded = np.pad(correction, 1, "reflect")
    for top in tops:
        rows = slice(2 * top, 2 * (top + _STRIP))
        # Multiplying by this writes each correction into both halves of a pair of columns.
        wide = (_smoothed(padded[top : top + _STRIP + 2]) * np.uint32(0x10001)).view(np.int16)
        bright = curve.take(luma[rows], mode="clip").reshape(len(wide), 2, -1) + wide[:, None]
        new_luma[rows] = bright.clip(0, 255).reshape(-1, frame.width)
    return result
