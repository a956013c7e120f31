"""A decoded video frame, shown as a player would show it."""

import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from PIL import Image

from swipe_torch.errors import SwipeError

from .aperture import WHOLE, Aperture
from .color import from_code_points, needs_converting
from .fast_color import LAYOUT, in_srgb
from .frame import Size, at_common_scale, centred, fitted_into
from .planes import coding_of, is_untagged_hd
from .transparency import on_colour, with_alpha

# Matrix coefficients in ITU-T H.273 that FFmpeg does not convert.
_MATRICES = {8: "YCgCo", 10: "BT.2020 constant-luminance", 11: "SMPTE 2085", 13: "constant-luminance", 14: "ICtCp"}
# Below this many pixels, `fast_color` would not earn back the time that its tables take.
_LARGE = 500_000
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

    @property
    def has_alpha(self) -> bool:
        return self.frame.format.has_palette or any(part.is_alpha for part in self.frame.format.components)

    def geometry(self, size: Size) -> tuple[Size, tuple[int, int, int, int]]:
        """To show it at `size`: what to scale the stored frame to, and the box to cut from that."""
        shown, (left, top, right, bottom) = self.orientation.size(at_common_scale(self.size, size)), self.aperture
        width, height = round(shown[0] / (right - left)), round(shown[1] / (bottom - top))
        x, y = min(round(left * width), width - shown[0]), min(round(top * height), height - shown[1])
        return (width, height), (x, y, x + shown[0], y + shown[1])

    def _reformatted(self, frame: av.VideoFrame, size: Size, layout: str, **options: Any) -> av.VideoFrame:
        # Setting a converter up is slow, so each thread keeps one for each target.
        converter = vars(_converters).setdefault(f"{layout} {size}", VideoReformatter())
        try:
            return converter.reformat(frame, *size, layout, threads=1, **options)
        except (av.FFmpegError, OSError) as error:
            colours = _MATRICES.get(frame.colorspace, frame.format.name)
            raise SwipeError(f"{self.path}: its {colours} colours cannot be converted; export it as BT.709") from error

    def _shown(self, frame: av.VideoFrame, size: Size, mode: str, **options: Any) -> Image.Image:
        whole, box = self.geometry(size)
        plane = self._reformatted(frame, whole, "gray" if mode == "L" else "rgba", **options).planes[0]
        # Pillow uses the pixels of L, RGBX and RGBA in place, with no copy.
        image = Image.frombuffer(mode, whole, memoryview(plane), "raw", mode, plane.line_size, 1)  # type: ignore[arg-type]
        return centred(self.orientation.apply(image if self.aperture == WHOLE else image.crop(box)), size)

    def gray(self, size: Size) -> np.ndarray:
        if self.has_alpha:
            return np.asarray(self.rgb(size).convert("L"))
        return np.asarray(self._shown(self.frame, size, "L", interpolation="BILINEAR"))

    def cut_out(self, size: Size) -> Image.Image:
        if not self.has_alpha:
            return self.rgb(size)
        # FFmpeg's scaler would blend what is hidden into the outline.
        matrix = "ITU709" if is_untagged_hd(self.frame) else None
        whole = self._shown(self.frame, self.size, "RGBA", interpolation="BICUBIC", src_colorspace=matrix)
        colours = from_code_points(whole.convert("RGB"), self.frame.color_primaries, self.frame.color_trc)
        return fitted_into(with_alpha(colours, whole.getchannel("A")), size)

    def rgb(self, size: Size) -> Image.Image:
        if self.has_alpha:
            return on_colour(self.cut_out(size))
        frame, coding = self.frame, coding_of(self.frame)
        colours, ((width, height), _) = (frame.color_primaries, frame.color_trc), self.geometry(size)
        if coding and needs_converting(*colours) and width * height > _LARGE and "j" not in frame.format.name:
            deep = self._reformatted(frame, (width + width % 2, height + height % 2), LAYOUT, interpolation="BICUBIC")
            return self._shown(in_srgb(deep, replace(coding, bits=10), *colours), size, "RGBX", interpolation="BICUBIC")
        matrix = "ITU709" if is_untagged_hd(frame) else None
        return from_code_points(
            self._shown(frame, size, "RGBX", interpolation="BICUBIC", src_colorspace=matrix), *colours
        )
