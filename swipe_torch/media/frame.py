"""What every source yields, and the limits on what it accepts."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from PIL import Image

from swipe_torch.errors import Notice, SwipeError

from .picks import Picks

Size = tuple[int, int]

MAX_VIDEO_PIXELS = 8192 * 8192
MAX_PHOTO_PIXELS = 256_000_000
MAX_FRAMES = 500_000
MAX_PHOTOS = 10_000
MIN_SIDE = 16
MAX_ASPECT = 8
_TIME_TOLERANCE = 1e-4


class Picture(Protocol):
    """Pixels that are converted only when asked for, and only at the size asked for."""

    def gray(self, size: Size) -> np.ndarray:
        """Upright (height, width) uint8 luma."""

    def rgb(self, size: Size) -> Image.Image:
        """Upright sRGB in mode RGB or RGBX, with no metadata. What is transparent is white."""

    def cut_out(self, size: Size) -> Image.Image:
        """The same, but in mode RGBA if the picture has transparency."""


@dataclass(frozen=True)
class Frame:
    index: int
    time: float | None
    picture: Picture
    name: str | None = None
    clip: str | None = None  # among several videos, the name of its own


class Source(Protocol):
    """A video or a folder of photos. It can be read any number of times."""

    path: Path
    size: Size
    count_hint: int | None
    # What the latest complete reading had to say.
    notices: list[Notice]

    def frames(self) -> Iterator[Frame]: ...


@dataclass(frozen=True)
class Selection:
    """Seconds from the first frame, both ends included, and every how many frames to take one."""

    start: float | None = None
    end: float | None = None
    stride: int = 1
    end_frame: int | None = None  # the first frame not to take
    dropped: Picks = Picks()


def check_size(path: Path, size: Size, max_pixels: int) -> None:
    shape = f"{path}: {size[0]}x{size[1]} pixels"
    if size[0] * size[1] > max_pixels:
        raise SwipeError(f"{shape} is over the limit of {max_pixels // 10**6} megapixels")
    if min(size) < MIN_SIDE:
        raise SwipeError(f"{shape} is too small; each side needs at least {MIN_SIDE}")
    if max(size) > MAX_ASPECT * min(size):
        raise SwipeError(f"{shape} is too narrow; the limit is {MAX_ASPECT} to 1")


def check_count(path: Path, count: int) -> None:
    if count > MAX_FRAMES:
        raise SwipeError(f"{path}: more than {MAX_FRAMES:,} frames; take fewer with start=, end= or stride=")


def check_photo_count(path: Path, count: int) -> None:
    if count > MAX_PHOTOS:
        raise SwipeError(f"{path}: more than {MAX_PHOTOS:,} photos; take fewer with stride=, or split the folder")


def selected(
    path: Path, pictures: Iterable[tuple[float, Picture]], selection: Selection
) -> Generator[Frame, None, tuple[int, float, bool]]:
    """The wanted ones among timed pictures. Returns the last number and time seen, and whether that was the end."""
    start, end, in_range, index, time = selection.start, selection.end, 0, 0, 0.0
    for index, (time, picture) in enumerate(pictures):
        if (end is not None and time > end + _TIME_TOLERANCE) or index == selection.end_frame:
            return index, time, False
        if start is None or time >= start - _TIME_TOLERANCE:
            if in_range % selection.stride == 0 and not selection.dropped.has_number(index):
                check_count(path, in_range // selection.stride + 1)
                yield Frame(index, time, picture)
            in_range += 1
    if start is not None and not in_range:
        raise SwipeError(f"{path}: start={start:g} is past the last frame, at {time:.2f} s")
    return index, time, True


def scaled(size: Size, factor: float) -> Size:
    return max(1, round(size[0] * factor)), max(1, round(size[1] * factor))


def within(size: Size, longest_side: int) -> Size:
    return scaled(size, min(1, longest_side / max(size)))


def fitted(own: Size, box: Size) -> Size:
    """The size at which a picture fits `box` as a player would show it; rounding errors fill the box."""
    fit = scaled(own, min(box[0] / own[0], box[1] / own[1]))
    return box if all(abs(a - b) <= 1 + 0.01 * b for a, b in zip(fit, box)) else fit


def at_common_scale(own: Size, box: Size) -> Size:
    """As `fitted`, but a camera turned on its side keeps its scale: its long side still matches the others'."""
    turned = (own[0] - own[1]) * (box[0] - box[1]) < 0
    return scaled(own, max(box) / max(own)) if turned else fitted(own, box)


def centred(image: Image.Image, size: Size) -> Image.Image:
    if image.size == size:
        return image
    canvas = Image.new(image.mode, size)
    canvas.paste(image, ((size[0] - image.width) // 2, (size[1] - image.height) // 2))
    return canvas


def fitted_into(image: Image.Image, size: Size) -> Image.Image:
    return centred(image.resize(at_common_scale(image.size, size), Image.Resampling.BICUBIC, reducing_gap=3), size)
