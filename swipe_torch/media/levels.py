"""Pictures with more than eight bits a sample. Microscopes and thermal cameras use only a sliver of their range."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
import numpy as np
from PIL import Image

from .metadata import orientation_of, upright

# Hot and dead pixels are left out of a picture's range.
_OUTLIERS = 5e-4
# A set is left as it is if its values span this share of what their type allows.
_FULL_ENOUGH = 0.3
_SAMPLES = 250_000


@dataclass(frozen=True)
class Levels:
    black: float
    white: float
    stretched: bool = False


def _is_deep_colour(image: Any) -> bool:
    """Pillow keeps only the upper byte of these."""
    return (
        image.mode == "RGB"
        and image.format in ("PNG", "TIFF")
        and any(";16" in str(tile.args) for tile in image.tile[:1])
    )


def is_deep(image: Image.Image) -> bool:
    return image.mode.startswith(("I", "F")) or _is_deep_colour(image)


def samples_of(image: Image.Image, path: Path) -> np.ndarray:
    """A deep picture's values, as they are stored."""
    if not _is_deep_colour(image):
        return np.asarray(image)
    decoder: Any = av.CodecContext.create(str(image.format).lower(), "r")
    decoder.options = {"subimage": str(image.tell() + 1)} if image.tell() else {}
    try:
        (frame,) = decoder.decode(av.Packet(path.read_bytes())) + decoder.decode(None)
        return frame.to_ndarray(format="rgb48le")
    except (av.FFmpegError, ValueError):
        return np.asarray(image).astype(np.uint16) * 257


def levels_for(pictures: Iterable[np.ndarray]) -> Levels:
    """One range for a whole set, so that it stays evenly exposed."""
    low, high, top, sixteen_bit = np.inf, -np.inf, -np.inf, False
    for values in pictures:
        sixteen_bit |= values.dtype.itemsize == 2
        some = values.ravel()[:: values.size // _SAMPLES | 1].astype(float)
        if len(some := some[np.isfinite(some)]):
            own_low, own_high = np.quantile(some, [_OUTLIERS, 1 - _OUTLIERS])
            low, high, top = min(low, own_low), max(high, own_high), max(top, some.max())
    usual = 65535 if sixteen_bit else next((white for white in (1, 255, 65535) if top <= white), None)
    if usual and (high <= low or (low >= 0 and high - low >= _FULL_ENOUGH * usual)):
        return Levels(0, usual)
    return Levels(float(low), float(max(high, low + 1e-6 * abs(low) + 1e-9)), stretched=True)


def in_eight_bits(image: Image.Image, path: Path, levels: Levels | None) -> Image.Image:
    """Upright too. With no `levels`, a deep picture is taken as a set of its own."""
    # Pillow turns a TIFF upright as it loads, and then forgets the tag. So the tag is read after the pixels.
    if not is_deep(image) or (_is_deep_colour(image) and not (levels and levels.stretched)):
        image.load()
        return upright(image, orientation_of(image))
    values = samples_of(image, path)
    levels = levels or levels_for([values])
    scaled = np.nan_to_num((values.astype(np.float32) - levels.black) * (255 / (levels.white - levels.black)))
    return upright(Image.fromarray(scaled.clip(0, 255).round().astype(np.uint8)), orientation_of(image))
