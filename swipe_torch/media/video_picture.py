"""A decoded video frame, shown as a player would show it."""

import threading
from dataclasses import dataclass
from typing import Any

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from PIL import Image

from .color import HLG, PQ, hdr_filter
from .frame import Size, at_common_scale, centred

_UNSPECIFIED = 2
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
    frame: av.VideoFrame
    orientation: Orientation
    pixel_aspect: float

    @property
    def size(self) -> Size:
        return self.orientation.size((round(self.frame.width * self.pixel_aspect), self.frame.height))

    def _converted(self, size: Size, layout: str, **options: Any) -> Image.Image:
        width, height = self.orientation.size(at_common_scale(self.size, size))
        # Setting a converter up is slow, so each thread keeps one for each target.
        converter = vars(_converters).setdefault(f"{layout} {width}x{height}", VideoReformatter())
        plane = converter.reformat(self.frame, width, height, layout, threads=1, **options).planes[0]
        # Pillow uses these two layouts in place, with no copy.
        mode = "L" if layout == "gray" else "RGBX"
        image = Image.frombuffer(mode, (width, height), memoryview(plane), "raw", mode, plane.line_size, 1)  # type: ignore[arg-type]
        return centred(self.orientation.apply(image), size)

    def gray(self, size: Size) -> np.ndarray:
        return np.asarray(self._converted(size, "gray", interpolation="BILINEAR"))

    def rgb(self, size: Size) -> Image.Image:
        frame = self.frame
        # Players take untagged HD to be BT.709; FFmpeg would take it to be BT.601.
        is_hd = max(frame.width, frame.height) >= 1280 or min(frame.width, frame.height) > 576
        matrix = "ITU709" if frame.colorspace == _UNSPECIFIED and is_hd else None
        image = self._converted(size, "rgba", interpolation="BICUBIC", src_colorspace=matrix)
        return image.convert("RGB").filter(hdr_filter(frame.color_trc)) if frame.color_trc in (PQ, HLG) else image
