"""How saved pictures are compressed."""

import math
from dataclasses import dataclass
from typing import IO

import numpy as np
from PIL import Image, features

from swipe_torch.errors import SwipeError
from swipe_torch.media import Source
from swipe_torch.media.frame import Size
from swipe_torch.media.held_quality import held_quality
from swipe_torch.media.planar import Planar
from swipe_torch.settings import InferSettings

_SUFFIXES = {"jpeg": ".jpg", "webp": ".webp", "avif": ".avif"}
_EFFORT: dict[str, dict] = {"jpeg": {}, "webp": {"method": 2}, "avif": {"speed": 9, "max_threads": 1}}
# `quality` is on JPEG's scale. The others' settings that give about the same SSIM:
_SCALES = {"jpeg": (1, 50, 70, 85, 100), "webp": (1, 56, 77, 88, 100), "avif": (1, 48, 60, 74, 100)}
# In larger JPEGs, Huffman tables of their own save about 2% and double the time.
_OPTIMISED_PIXELS = 10**6
_LOWEST_DEFAULT, _HIGHEST_DEFAULT = 65, 85
# In pixels. AVIF holds more, but its decoders refuse it.
_LONGEST_SIDE = {"jpeg": 65500, "webp": 16383, "avif": 32768}


def media_type(name: str) -> str:
    return f"image/{next((kind for kind, suffix in _SUFFIXES.items() if name.endswith(suffix)), 'jpeg')}"


@dataclass(frozen=True)
class Encoding:
    format: str = "jpeg"
    quality: int = _HIGHEST_DEFAULT

    @property
    def suffix(self) -> str:
        return _SUFFIXES[self.format]

    @property
    def planar_from(self) -> float:
        """It takes a picture of more pixels than this as a `Planar`."""
        return _OPTIMISED_PIXELS if self.format == "jpeg" else math.inf

    def save(self, image: Image.Image | Planar, target: IO[bytes]) -> None:
        quality = round(np.interp(self.quality, _SCALES["jpeg"], _SCALES[self.format]))
        if isinstance(image, Planar):
            target.write(image.jpeg(quality))
        else:
            optimize = image.width * image.height <= _OPTIMISED_PIXELS
            image.save(target, self.format, quality=quality, optimize=optimize, **_EFFORT[self.format])


def encoding_for(source: Source, size: Size, settings: InferSettings) -> Encoding:
    """Shrinking packs more into each pixel than the source had, so it takes the highest default."""
    kind = settings.format or ("webp" if settings.background == "none" else "jpeg")
    if kind != "jpeg" and not features.check(kind):
        raise SwipeError(f"format={kind}: this Pillow was built without it; install Pillow from PyPI")
    if max(size) > (limit := _LONGEST_SIDE[kind]):
        cause = f"{kind} holds at most {limit:,} pixels a side, and these frames have {max(size):,}"
        raise SwipeError(f"{source.path}: {cause}; give max_size={limit} or less")
    held = settings.quality or (held_quality(source) if size == source.size else _HIGHEST_DEFAULT)
    return Encoding(kind, settings.quality or min(max(held, _LOWEST_DEFAULT), _HIGHEST_DEFAULT))
