"""A small colour picture of a photo, and ways to compare two."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from swipe_torch.media.frame import Size, within
from swipe_torch.media.photos import PhotoPicture
from swipe_torch.media.transparency import on_colour

_SIDE, _SAMPLES = 96, 32


@dataclass(frozen=True)
class Glance:
    index: int
    photo: PhotoPicture  # not decoded
    small: Image.Image  # RGB, in the photo's own proportions
    samples: np.ndarray  # (side, side, 3) uint8 single pixels, which no neighbour is blended into

    @classmethod
    def of(cls, index: int, photo: PhotoPicture) -> "Glance":
        """It costs little if the photo is `held`. Raises `UnreadablePhoto`."""
        size = within(photo.header.size, _SIDE)
        held = photo if photo.decoded else photo.held(size)
        whole = photo.canvas.holding(held.whole()) if photo.canvas else held.whole(_SIDE)
        small = on_colour(whole.resize(size, Image.Resampling.BILINEAR, reducing_gap=1))
        samples = on_colour(whole.resize((_SAMPLES, _SAMPLES), Image.Resampling.NEAREST))
        return cls(index, photo.released(), small, np.asarray(samples))

    @property
    def name(self) -> str:
        return self.photo.path.name

    @property
    def size(self) -> Size:
        return self.photo.header.size


def colours(glances: Sequence[Glance], side: int) -> np.ndarray:
    """(N, side, side, 3) float32 levels, each squeezed into a square."""
    squares = [np.asarray(one.small.resize((side, side), Image.Resampling.BILINEAR)) for one in glances]
    return np.array(squares, np.float32).reshape(-1, side, side, 3)


def standardised(pictures: np.ndarray) -> np.ndarray:
    """(N, values) with no mean and unit length, so that the dot product of two is their correlation."""
    flat = pictures.reshape(len(pictures), -1)
    flat = flat - flat.mean(1, keepdims=True)
    return flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-6)


def edges(pictures: np.ndarray) -> np.ndarray:
    """(N, side, side) the steepest slope of any channel of (N, side, side, 3) pictures, in levels a pixel."""
    return np.hypot(*np.gradient(pictures, axis=(1, 2))).max(3)
