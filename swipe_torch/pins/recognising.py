"""Knowing an earlier mosaic's frames, and spots in them, again in a new one: by their pictures, not their numbers.

The footage may have been trimmed, renamed, exported at another size, or laid on another background.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image, ImageColor, ImageFilter

from swipe_torch.mosaic.records import PlacedFrame

from .patch import Patch
from .pictures import Pictures

# Whole pictures are compared at this size, by one less their correlation. Beyond the limit they are unrelated.
_THUMBNAIL, _UNRELATED = (40, 40), 0.25
# One pair of pictures is as alike as another if it differs by at most this factor, plus what compression adds.
_AS_ALIKE, _COMPRESSION = 3, 2e-4
# A spot is looked for within this share of a picture's width, and its surroundings may differ by this much.
_REACH, _MOST_MISMATCH = 0.04, 0.1
# It has not moved unless they match this many times better elsewhere, beyond this noise.
_MOVED, _NOISE = 2, 0.005
# A pixel within this many levels of a background's colour is that background.
_BACKGROUND_LEVELS = 16


@dataclass(frozen=True)
class Counterpart:
    frame: PlacedFrame  # of the new mosaic
    difference: float  # 0 for the very same picture


def _thumbnail(picture: Image.Image, known: Image.Image | None) -> np.ndarray:
    """(4, pixels): red, green and blue, and whether each pixel is known."""
    colours, mask = (
        np.asarray(one.resize(_THUMBNAIL, Image.Resampling.BILINEAR), np.float32)
        for one in (picture, known or Image.new("L", _THUMBNAIL, 255))
    )
    return np.vstack([colours.reshape(-1, 3).T - 128, mask.ravel() == 255])


def difference(saved: Image.Image, whole: Image.Image) -> float:
    """From 0, if a picture of `Pictures` is of this source frame, to about 1 if the two are unrelated."""
    return float(_differences(_thumbnail(saved, saved.info.get("known"))[None], _thumbnail(whole, None)[None])[0])


def _differences(partial: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """(N,) one less the correlation of thumbnails, over what the `partial` ones know. Either may be a single one."""
    known = partial[:, 3:]
    one, other = (
        known * (own[:, :3] - (known * own[:, :3]).sum(2, keepdims=True) / known.sum(2, keepdims=True).clip(1))
        for own in (partial, whole)
    )
    energy = (one**2).sum((1, 2)) * (other**2).sum((1, 2))
    return (1 - (one * other).sum((1, 2)) / (np.sqrt(energy) + 1e-3)).clip(0)


class Recogniser:
    """`backgrounds` are all the colours that lie under transparency, in either mosaic or in any snapshot."""

    def __init__(self, earlier: Pictures | None, now: Pictures, backgrounds: Iterable[str]) -> None:
        self._earlier, self._now = earlier, now
        self._backgrounds = {ImageColor.getrgb(colour) for colour in backgrounds}

    def _neutral(self, picture: Image.Image) -> Image.Image:
        """If backgrounds differ, all their colours become one grey, and so do the blended outlines."""
        if len(self._backgrounds) < 2:
            return picture
        pixels = np.asarray(picture, np.int16)
        distance = np.min([np.abs(pixels - colour).max(2) for colour in self._backgrounds], axis=0)
        share = Image.fromarray((255 * (2 - distance / _BACKGROUND_LEVELS).clip(0, 1)).astype(np.uint8))
        return Image.composite(Image.new("RGB", picture.size, "gray"), picture, share.filter(ImageFilter.MaxFilter(5)))

    def _thumbnail(self, picture: Image.Image | None) -> np.ndarray:
        if picture is None:
            return np.zeros((4, _THUMBNAIL[0] * _THUMBNAIL[1]), np.float32)
        small = self._neutral(picture.resize(self._now.rough_size, Image.Resampling.BILINEAR))
        return _thumbnail(small, picture.info.get("known"))

    @cached_property
    def _thumbnails(self) -> list[np.ndarray]:
        """(frames, 4, pixels) for the new mosaic's saved frames, and for the earlier one's."""
        return [
            np.array([self._thumbnail(pictures.rough(frame)) for frame in pictures.saved])
            if pictures and pictures.saved
            else self._thumbnail(None)[None]
            for pictures in (self._now, self._earlier)
        ]

    def counterpart(self, picture: Image.Image | None, was: PlacedFrame | None = None) -> Counterpart | None:
        """The new frame that shows what a picture does. Among equals, that of the name or number that it `was`."""
        (now, earlier), frames = self._thumbnails, self._now.saved
        differences = _differences(self._thumbnail(picture)[None], now)
        equals = np.flatnonzero(differences <= differences.min() * _AS_ALIKE**0.5 + _COMPRESSION / 2)
        same = [row for row in equals if was and (frames[row].name or frames[row].index) == (was.name or was.index)]
        row = same[0] if same else int(differences.argmin())
        # A frame that is more like some other earlier one only resembles this.
        rival = _differences(earlier, now[row, None]).min()
        if differences[row] > min(_UNRELATED, _AS_ALIKE * rival + _COMPRESSION):
            return None
        return Counterpart(frames[row], float(differences[row]))

    def spot_in(self, frame: PlacedFrame, picture: Image.Image, share: np.ndarray) -> np.ndarray | None:
        """Where a new frame shows the spot of an earlier picture. Both are (2,) shares of the width and height."""
        if not (now := self._now.of(frame)):
            return None
        size = np.array(now.size)
        patch = Patch(self._neutral(picture.resize(now.size, Image.Resampling.BICUBIC)), share * size)
        now = self._neutral(now)
        moved = patch.refined(now, patch.searched(now, patch.warp, _REACH * now.width))
        if_still, if_moved = patch.mismatch(now, patch.warp), patch.mismatch(now, moved)
        if if_still < min(_MOST_MISMATCH, _MOVED * if_moved + _NOISE):
            return share
        inside = (moved[:, 2] >= 0).all() and (moved[:, 2] <= size).all()
        return moved[:, 2] / size if inside and if_moved < _MOST_MISMATCH else None
