"""A mosaic's saved frames as the source has them, at the size at which pins are tracked.

What a window left out, or a cover hides, is grey, and the picture's `info["known"]` is then a mask of the rest.
"""

import base64
import io
import math
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from swipe_torch.media.frame import Size, scaled
from swipe_torch.media.transparency import on_colour
from swipe_torch.mosaic.author import Snapshot
from swipe_torch.mosaic.records import COVER, Contents, PlacedFrame
from swipe_torch.mosaic.shown import window_to_source

_TYPICAL_SIDE, _ROUGH_SIDE = 400, 160
# In pixels: a saved cover is a little larger than its box.
_COVER_RIM = 4
# Each takes 0.6 MB.
REMEMBERED = 400


def tracking_size(size: Size, side: int = _TYPICAL_SIDE) -> Size:
    """A frame's size, shrunk if need be to the area of a square of this side."""
    return scaled(size, min(1, side / math.sqrt(size[0] * size[1])))


def _decoded(file: Path, size: Size) -> Image.Image | None:
    try:
        with Image.open(file, formats=["JPEG", "WEBP", "AVIF"]) as image:
            image.draft("RGB", scaled(size, 0.85))
            return on_colour(image).convert("RGB").resize(size, Image.Resampling.BILINEAR)
    except (OSError, ValueError, Image.DecompressionBombError):
        return None


def _unwarped(picture: Image.Image, to_picture: np.ndarray, size: Size) -> Image.Image:
    """A picture of this size, whose pixels the (3, 3) matrix takes to those of the one given."""
    terms = (to_picture / to_picture[2, 2]).ravel()[:8].tolist()
    whole, known = (
        one.transform(size, Image.Transform.PERSPECTIVE, terms, Image.Resampling.BILINEAR, fillcolor=fill)
        for one, fill in ((picture, "gray"), (Image.new("L", picture.size, 255), "black"))
    )
    whole.info["known"] = known
    return whole


def _with_covers(picture: Image.Image, boxes: np.ndarray) -> Image.Image:
    for box in (boxes + _COVER_RIM * np.array([-1, -1, 1, 1])).tolist():
        ImageDraw.Draw(picture).rectangle(box, COVER)
        ImageDraw.Draw(picture.info.setdefault("known", Image.new("L", picture.size, 255))).rectangle(box, 0)
    return picture


def picture_in(snapshot: Snapshot) -> Image.Image | None:
    """None if it is damaged."""
    try:
        with Image.open(io.BytesIO(base64.b64decode(snapshot.webp)), formats=["WEBP"]) as stored:
            picture = stored.convert("RGB")
            picture.info = {"known": stored.getchannel("A")} if stored.mode == "RGBA" else {}
            return picture
    except (OSError, ValueError, Image.DecompressionBombError):
        return None


class Pictures:
    """`of(frame)` gives a frame's RGB picture, or None if it is missing or damaged."""

    def __init__(self, mosaic: Contents, folder: Path, unsaved: dict[int, Image.Image] | None = None) -> None:
        """`unsaved` has frames that pins are given in, by their numbers."""
        self._mosaic, self._source_size = mosaic, (mosaic.width, mosaic.height)
        self.size, self.rough_size = tracking_size(self._source_size), tracking_size(self._source_size, _ROUGH_SIDE)
        self.saved = [frame for frame in mosaic.frames if frame.image]
        self.background = "white" if mosaic.background in (None, "none") else str(mosaic.background)
        self._folder, self._unsaved = folder.resolve(), unsaved or {}
        self.of = lru_cache(REMEMBERED)(self._read)

    def _file(self, frame: PlacedFrame, name: str | None, size: Size) -> Image.Image | None:
        path, mosaic = (self._folder / (name or "")).resolve(), self._mosaic
        ratio = np.divide(size, self._source_size)
        shown = scaled(mosaic.window_size, ratio.mean()) if mosaic.window else size
        if not (name and path.is_relative_to(self._folder) and (picture := _decoded(path, shown))):
            return None
        if frame.gain:
            picture = picture.point([min(255, round(level / gain)) for gain in frame.gain for level in range(256)])
        if mosaic.window:
            to_window = np.linalg.inv(window_to_source(mosaic, frame)) / [*ratio, 1]
            picture = _unwarped(picture, np.diag([*np.divide(shown, mosaic.window_size), 1]) @ to_window, size)
        return _with_covers(picture, np.reshape(mosaic.covers(frame), (-1, 4)) * np.tile(ratio, 2))

    def on_background(self, picture: Image.Image) -> Image.Image:
        """A source frame in RGB, on the colour that the saved frames were given."""
        return on_colour(picture, self.background).convert("RGB")

    def _read(self, frame: PlacedFrame) -> Image.Image | None:
        if frame.index in self._unsaved:
            return self.on_background(self._unsaved[frame.index])
        return self._file(frame, frame.medium or frame.image, self.size)

    def rough(self, frame: PlacedFrame) -> Image.Image | None:
        """A smaller picture, which is quick to read."""
        return self._file(frame, frame.preview or frame.image, self.rough_size)

    def snapshot(self, frame: PlacedFrame) -> Snapshot | None:
        """The frame's picture, in the form that the author's file keeps."""
        if not (picture := self.of(frame)):
            return None
        stored = Image.merge("RGBA", [*picture.split(), picture.info["known"]]) if "known" in picture.info else picture
        stored.save(file := io.BytesIO(), "webp", quality=90, exact=True)
        return Snapshot(*self._source_size, self.background, base64.b64encode(file.getvalue()).decode())
