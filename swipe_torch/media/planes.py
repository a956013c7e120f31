"""A decoded frame's luma and chroma samples, and how they become red, green and blue."""

import re
from dataclasses import dataclass

import av
import numpy as np

_UNSPECIFIED, _BT709, _BT601, FULL_RANGE = 2, 1, 6, 2
# The shares of red and of blue in luma, by the matrix coefficients of ITU-T H.273.
_WEIGHTS = {_BT709: (0.2126, 0.0722), 5: (0.299, 0.114), _BT601: (0.299, 0.114), 9: (0.2627, 0.0593)}
# Planar, or with the two chromas interleaved as hardware decoders give them.
_READABLE = re.compile(r"yuvj?4(20|22|44)p(1[02]le)?|nv12|p010le")


@dataclass(frozen=True)
class Coding:
    matrix: int
    full_range: bool
    bits: int

    def to_signal(self) -> np.ndarray:
        """(3, 4): takes (luma, blue difference, red difference, 1) to red, green and blue from 0 to 1."""
        (red, blue), unit = _WEIGHTS[self.matrix], 2 ** (self.bits - 8)
        green = 1 - red - blue
        mix = np.array(
            [
                [1, 0, 2 - 2 * red],
                [1, -2 * blue * (1 - blue) / green, -2 * red * (1 - red) / green],
                [1, 2 - 2 * blue, 0],
            ]
        )
        mix /= 2**self.bits - 1 if self.full_range else unit * np.array([219, 224, 224])
        return np.column_stack([mix, -mix @ (unit * np.array([0 if self.full_range else 16, 128, 128]))])


def is_untagged_hd(frame: av.VideoFrame) -> bool:
    """Players take such a frame to be BT.709, where FFmpeg would take it to be BT.601."""
    is_hd = max(frame.width, frame.height) >= 1280 or min(frame.width, frame.height) > 576
    return frame.colorspace == _UNSPECIFIED and is_hd


def coding_of(frame: av.VideoFrame) -> Coding | None:
    """None unless `samples_of` and `Coding` can read it."""
    matrix = _BT709 if is_untagged_hd(frame) else _BT601 if frame.colorspace == _UNSPECIFIED else frame.colorspace
    name = frame.format.name
    if matrix not in _WEIGHTS or not _READABLE.fullmatch(name):
        return None
    return Coding(matrix, frame.color_range == FULL_RANGE or "j" in name, frame.format.components[0].bits)


def samples_of(frame: av.VideoFrame) -> list[np.ndarray]:
    """Luma and the two chromas, in the frame's own memory where that is possible."""
    kind = np.uint8 if frame.format.components[0].bits == 8 else np.uint16
    planes: list[np.ndarray] = [
        np.frombuffer(memoryview(plane), kind).reshape(plane.height, -1) for plane in frame.planes
    ]
    if len(planes) == 2:
        planes = [planes[0], planes[1][:, ::2], planes[1][:, 1::2]]
    samples = [plane[:, : part.width] for plane, part in zip(planes, frame.format.components)]
    return [plane >> 6 for plane in samples] if frame.format.name == "p010le" else samples
