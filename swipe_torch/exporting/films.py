"""Writing pictures as MP4, GIF or WebP, one at a time."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace
from PIL import Image

from swipe_torch.media.frame import Size

# ITU-T H.273's numbers for BT.709, and for sRGB's curve.
_BT_709, _SRGB = 1, 13


@dataclass(frozen=True)
class FilmFormat:
    container: str
    codec: str
    pixels: str
    options: dict[str, str]
    muxing: dict[str, str]
    rate: int
    size: int  # the longest side, unless another is asked for
    seconds: int  # of a full circle


FORMATS = {
    # The limit on its rate keeps the longest default film under the 150 MB that marketplaces take.
    ".mp4": FilmFormat(
        "mp4",
        "libx264",
        "yuv420p",
        {"crf": "19", "preset": "fast", "maxrate": "16M", "bufsize": "16M"},
        {"movflags": "+faststart"},
        30,
        1920,
        12,
    ),
    ".gif": FilmFormat("gif", "gif", "pal8", {}, {"loop": "0"}, 20, 480, 6),
    ".webp": FilmFormat("webp", "libwebp_anim", "yuv420p", {"quality": "75"}, {"loop": "0"}, 20, 720, 6),
}


def palette_of(samples: Iterable[np.ndarray]) -> Image.Image:
    """The 255 colours that suit some RGB pictures. One palette for a whole GIF keeps plain areas from flickering."""
    return Image.fromarray(np.vstack([picture[::2, ::2] for picture in samples])).quantize(255)


def _frame(picture: np.ndarray, kind: FilmFormat, palette: Image.Image | None) -> av.VideoFrame:
    if palette:
        colours = np.zeros((256, 4), np.uint8)
        used = np.reshape(palette.getpalette() or [], (-1, 3))
        colours[: len(used)] = np.pad(used, [(0, 0), (1, 0)], constant_values=255)
        indices = np.asarray(Image.fromarray(picture).quantize(palette=palette, dither=Image.Dither.NONE))
        return av.VideoFrame.from_ndarray((indices, colours), "pal8")  # type: ignore[arg-type]
    frame = av.VideoFrame.from_ndarray(picture, "rgb24")
    matrix = Colorspace.ITU709 if kind.container == "mp4" else Colorspace.ITU601
    return frame.reformat(format=kind.pixels, dst_colorspace=matrix, dst_color_range=ColorRange.MPEG)


def write_film(
    pictures: Iterable[np.ndarray], path: Path, kind: FilmFormat, size: Size, palette: Image.Image | None
) -> None:
    """`pictures` are RGB, with even sides. A GIF needs a `palette`."""
    with av.open(f"file:{path.absolute()}", "w", format=kind.container, options=kind.muxing) as container:
        stream = container.add_stream(kind.codec, kind.rate, kind.options)
        assert isinstance(stream, av.VideoStream)
        (stream.width, stream.height), stream.pix_fmt, context = size, kind.pixels, stream.codec_context
        context.colorspace, context.color_primaries, context.color_trc = _BT_709, _BT_709, _SRGB
        for number, picture in enumerate(pictures):
            (frame := _frame(picture, kind, palette)).pts = number
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
