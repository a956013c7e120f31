"""A mosaic's saved frames, at the size at which pins are tracked."""

import base64
import io
import math
from functools import lru_cache
from pathlib import Path
from typing import IO

from PIL import Image

from swipe_torch.media.frame import Size, scaled
from swipe_torch.media.transparency import on_colour
from swipe_torch.mosaic.author import Snapshot
from swipe_torch.mosaic.records import Contents, PlacedFrame

_TYPICAL_SIDE, _ROUGH_SIDE = 400, 160
# Each takes 0.6 MB.
REMEMBERED = 400


def tracking_size(size: Size, side: int = _TYPICAL_SIDE) -> Size:
    """A frame's size, shrunk if need be to the area of a square of this side."""
    return scaled(size, min(1, side / math.sqrt(size[0] * size[1])))


def _decoded(file: Path | IO[bytes], size: Size) -> Image.Image | None:
    try:
        with Image.open(file, formats=["JPEG", "WEBP", "AVIF"]) as image:
            image.draft("RGB", scaled(size, 0.85))
            return on_colour(image).convert("RGB").resize(size, Image.Resampling.BILINEAR)
    except (OSError, ValueError, Image.DecompressionBombError):
        return None


def picture_in(snapshot: Snapshot) -> Image.Image | None:
    """None if it is damaged."""
    try:
        return _decoded(io.BytesIO(base64.b64decode(snapshot.jpeg)), tracking_size((snapshot.width, snapshot.height)))
    except (ValueError, ZeroDivisionError):
        return None


class Pictures:
    """`of(frame)` gives a frame's RGB picture, or None if it is missing or damaged."""

    def __init__(self, mosaic: Contents, folder: Path, unsaved: dict[int, Image.Image] | None = None) -> None:
        """`unsaved` has frames that pins are given in, by their numbers."""
        self._source_size = mosaic.width, mosaic.height
        self.size, self.rough_size = tracking_size(self._source_size), tracking_size(self._source_size, _ROUGH_SIDE)
        self.saved = [frame for frame in mosaic.frames if frame.image]
        self.background = "white" if mosaic.background in (None, "none") else str(mosaic.background)
        self._folder, self._unsaved = folder.resolve(), unsaved or {}
        self.of = lru_cache(REMEMBERED)(self._read)

    def _file(self, name: str | None, size: Size) -> Image.Image | None:
        path = (self._folder / (name or "")).resolve()
        return _decoded(path, size) if name and path.is_relative_to(self._folder) else None

    def _read(self, frame: PlacedFrame) -> Image.Image | None:
        if frame.index in self._unsaved:
            return on_colour(self._unsaved[frame.index], self.background).convert("RGB")
        return self._file(frame.medium or frame.image, self.size)

    def rough(self, frame: PlacedFrame) -> Image.Image | None:
        """A smaller picture, which is quick to read."""
        return self._file(frame.preview or frame.image, self.rough_size)

    def snapshot(self, frame: PlacedFrame) -> Snapshot | None:
        """The frame's picture, in the form that the author's file keeps."""
        if not (picture := self.of(frame)):
            return None
        picture.save(file := io.BytesIO(), "jpeg", quality=85)
        return Snapshot(*self._source_size, self.background, base64.b64encode(file.getvalue()).decode())
