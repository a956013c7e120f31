"""A decoded video frame, shown as a player would show it."""

import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from PIL import Image

from swipe_torch.errors import SwipeError

from .aperture import WHOLE, Aperture
from .color import from_code_points
from .frame import Size, at_common_scale, centred

_UNSPECIFIED = 2
# Matrix coefficients in ITU-T H.273 that FFmpeg does not convert.
_MATRICES = {8: "YCgCo", 10: "BT.2020 constant-luminance", 11: "SMPTE 2085", 13: "constant-luminance", 14: "ICtCp"}
_converters = threading.local()


@dataclass(frozen=True)
class Orientation:
    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Orientation":
        # `frame.rotation` is wrong for mirrored clips, so read the matrix itself.
        matrix = frame.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def size(self, size: Size) -> Size:
        return (size[1], size[0]) if self.transpose else size

    def apply(self, image: Image.Image) -> Image.Image:
        steps = Image.Transpose.TRANSPOSE, Image.Transpose.FLIP_LEFT_RIGHT, Image.Transpose.FLIP_TOP_BOTTOM
        for wanted, step in zip((self.transpose, self.flip_x, self.flip_y), steps):
            if wanted:
                image = image.transpose(step)
        return image


@dataclass(frozen=True)
class VideoPicture:
    path: Path
    frame: av.VideoFrame
    orientation: Orientation
    pixel_aspect: float
    aperture: Aperture = WHOLE

    @property
    def size(self) -> Size:
        left, top, right, bottom = self.aperture
        width, height = self.frame.width * (right - left) * self.pixel_aspect, self.frame.height * (bottom - top)
        return self.orientation.size((round(width), round(height)))

    def _converted(self, size: Size, layout: str, **options: Any) -> Image.Image:
        shown, (left, top, right, bottom) = self.orientation.size(at_common_scale(self.size, size)), self.aperture
        width, height = round(shown[0] / (right - left)), round(shown[1] / (bottom - top))
        # Setting a converter up is slow, so each thread keeps one for each target.
        converter = vars(_converters).setdefault(f"{layout} {width}x{height}", VideoReformatter())
        try:
            plane = converter.reformat(self.frame, width, height, layout, threads=1, **options).planes[0]
        except (av.FFmpegError, OSError) as error:
            colours = _MATRICES.get(self.frame.colorspace, self.frame.format.name)
            raise SwipeError(f"{self.path}: its {colours} colours cannot be converted; export it as BT.709") from error
        # Pillow uses these two layouts in place, with no copy.
        mode = "L" if layout == "gray" else "RGBX"
        image = Image.frombuffer(mode, (width, height), memoryview(plane), "raw", mode, plane.line_size, 1)  # type: ignore[arg-type]
        if self.aperture != WHOLE:
            x, y = min(round(left * width), width - shown[0]), min(round(top * height), height - shown[1])
            image = image.crop((x, y, x + shown[0], y + shown[1]))
        return centred(self.orientation.apply(image), size)

    def gray(self, size: Size) -> np.ndarray:
        return np.asarray(self._converted(size, "gray", interpolation="BILINEAR"))

    def rgb(self, size: Size) -> Image.Image:
        frame = self.frame
        # Players take untagged HD to be BT.709; FFmpeg would take it to be BT.601.
        is_hd = max(frame.width, frame.height) >= 1280 or min(frame.width, frame.height) > 576
        matrix = "ITU709" if frame.colorspace == _UNSPECIFIED and is_hd else None
        image = self._converted(size, "rgba", interpolation="BICUBIC", src_colorspace=matrix)
        return from_code_points(image, frame.color_primaries, frame.color_trc)
