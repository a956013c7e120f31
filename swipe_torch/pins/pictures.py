"""A mosaic's saved frames, at the size at which pins are tracked."""

import math
from functools import lru_cache
from pathlib import Path

from PIL import Image

from swipe_torch.media.frame import Size, scaled
from swipe_torch.media.transparency import on_colour
from swipe_torch.mosaic.records import Contents, PlacedFrame

_TYPICAL_SIDE = 400
# Each takes 0.6 MB.
REMEMBERED = 400


def tracking_size(size: Size) -> Size:
    return scaled(size, min(1, _TYPICAL_SIDE / math.sqrt(size[0] * size[1])))


class Pictures:
    def __init__(self, mosaic: Contents, folder: Path, unsaved: dict[int, Image.Image] | None = None) -> None:
        """`unsaved` has frames that pins are given in, by their numbers."""
        self.size = tracking_size((mosaic.width, mosaic.height))
        self._folder, self._unsaved = folder.resolve(), unsaved or {}
        self.of = lru_cache(REMEMBERED)(self._read)

    def _read(self, frame: PlacedFrame) -> Image.Image | None:
        """None if it is missing or damaged."""
        if frame.index in self._unsaved or not frame.image:
            return self._unsaved.get(frame.index)
        path = (self._folder / (frame.medium or frame.image)).resolve()
        try:
            path.relative_to(self._folder)
            with Image.open(path, formats=["JPEG", "WEBP", "AVIF"]) as image:
                image.draft("RGB", scaled(self.size, 0.85))
                return on_colour(image).convert("RGB").resize(self.size, Image.Resampling.BILINEAR)
        except (OSError, ValueError, Image.DecompressionBombError):
            return None
