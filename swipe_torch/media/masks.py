"""Masks that come with photos: beside them, or in a `masks` folder, as COLMAP and segmenting tools write them."""

import re
from pathlib import Path

import numpy as np
from PIL import Image

from .frame import Size, fitted_into
from .listing import list_photos
from .stills import UnreadablePhoto, read_photo

_MARK = re.compile(r"[._ -]mask$")
# A mask has this share of its pixels within these levels of black or white.
_TWO_TONES, _LEVELS = 0.9, 24
_HIDDEN_GREY = 128


def _is_two_toned(path: Path) -> bool:
    try:
        pixels = np.asarray(read_photo(path, 64).resize((64, 64), Image.Resampling.NEAREST))
    except UnreadablePhoto:
        return False
    return bool(((pixels.max(2) < _LEVELS) | (pixels.min(2) > 255 - _LEVELS)).mean() > _TWO_TONES)


def _masks_folder(folder: Path) -> Path | None:
    """COLMAP's projects keep it beside the folder of images."""
    places = folder / "masks", folder.resolve().parent / "masks"
    return next((place for place in places if place.is_dir() and not place.samefile(folder)), None)


def find_masks(folder: Path, pictures: list[Path]) -> dict[Path, Path]:
    """Each photo's mask, if it has one. Those beside the photos are themselves among the `pictures`."""
    own_folder, named = _masks_folder(folder), dict[str, list[Path]]()
    for path in pictures + (list_photos(own_folder) if own_folder else []):
        named.setdefault(_MARK.sub("", path.stem.casefold()), []).append(path)
    masks = {}
    for photo in pictures:
        others = [path for name in (photo.name, photo.stem) for path in named.get(name.casefold(), []) if path != photo]
        # A scan of print that was saved in two formats is black and white in both.
        if (mask := next(filter(_is_two_toned, others), None)) and not _is_two_toned(photo):
            masks[photo] = mask
    return masks


def hidden_by(mask: Path, gray: Image.Image, size: Size) -> Image.Image:
    """What the mask has black becomes a plain grey, with nothing in it to match."""
    kept = fitted_into(read_photo(mask).convert("L"), size)
    return Image.composite(gray, Image.new("L", size, _HIDDEN_GREY), kept)
