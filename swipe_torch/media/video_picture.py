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
from .planar import Planar
from .planes import coding_of, is_untagged_hd, samples_of
from .transparency import on_colour, with_alpha

# Matrix coefficients in ITU-T H.273 that FFmpeg does not convert.
_MATRICES = {8: "YCgCo", 10: "BT.2020 constant-luminance", 11: "SMPTE 2085", 13: "constant-luminance", 14: "ICtCp"}
# Below this many pixels, `fast_color` would not earn back the time that its tables take.
_LARGE = 500_000
_converters = threading.local()
# By whether to transpose, to flip x and to flip y.
_IN_ONE_STEP = (
    ((None, Image.Transpose.FLIP_TOP_BOTTOM), (Image.Transpose.FLIP_LEFT_RIGHT, Image.Transpose.ROTATE_180)),
    ((Image.Transpose.TRANSPOSE, Image.Transpose.ROTATE_90), (Image.Transpose.ROTATE_270, Image.Transpose.TRANSVERSE)),
)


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
        step = _IN_ONE_STEP[self.transpose][self.flip_x][self.flip_y]
        return image if step is None else image.transpose(step)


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

    def _in_srgb(self, size: Size) -> av.VideoFrame | None:
        """A large frame of HDR or wide colour, converted at the scale that shows it at `size`. None for any other."""
        frame, coding = self.frame, coding_of(self.frame)
        colours, ((width, height), _) = (frame.color_primaries, frame.color_trc), self.geometry(size)
        if not (coding and needs_converting(*colours) and width * height > _LARGE and "j" not in frame.format.name):
            return None
        deep = self._reformatted(frame, (width + width % 2, height + height % 2), LAYOUT, interpolation="BICUBIC")
        return in_srgb(deep, replace(coding, bits=10), *colours)

    def _rgb(self, converted: av.VideoFrame | None, size: Size, interpolation: str) -> Image.Image:
        if converted:
            return self._shown(converted, size, "RGBX", interpolation=interpolation)
        frame, matrix = self.frame, "ITU709" if is_untagged_hd(self.frame) else None
        image = self._shown(frame, size, "RGBX", interpolation=interpolation, src_colorspace=matrix)
        return from_code_points(image, frame.color_primaries, frame.color_trc)

    def rgb(self, size: Size) -> Image.Image:
        return on_colour(self.cut_out(size)) if self.has_alpha else self._rgb(self._in_srgb(size), size, "BICUBIC")

    def _planar(self, converted: av.VideoFrame, size: Size, interpolation: str) -> Planar | None:
        """None if it would have to be cut or padded."""
        whole, _ = self.geometry(size)
        if self.aperture != WHOLE or self.orientation.size(whole) != size or size[0] % 2 or size[1] % 2:
            return None
        planes = samples_of(self._reformatted(converted, whole, "yuv420p", interpolation=interpolation))
        if self.orientation != Orientation():
            planes = [np.array(self.orientation.apply(Image.fromarray(plane))) for plane in planes]
        return Planar(*planes)

    def at_sizes(self, sizes: list[Size], planar_from: float) -> list[Image.Image | Planar] | None:
        """Largest first. Those of over `planar_from` pixels may be left planar.

        Each is shrunk from luma and chroma, which is quick. None if it must become RGB before it is shrunk.
        """
        converted, copies = self._in_srgb(sizes[0]), list[Image.Image | Planar]()
        if self.has_alpha or (not converted and needs_converting(self.frame.color_primaries, self.frame.color_trc)):
            return None
        for size in sizes:
            interpolation = "AREA" if copies else "BICUBIC"
            planar = converted and size[0] * size[1] > planar_from and self._planar(converted, size, interpolation)
            copies.append(planar or self._rgb(converted, size, interpolation))
        return copies
