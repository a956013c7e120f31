"""Turning pictures into sRGB images in several sizes."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from PIL import Image

from .frame import Picture, Size
from .planar import Planar
from .transparency import on_colour
from .video_picture import VideoPicture

Item = TypeVar("Item")
# Gives one picture's copies, largest first. It may be called from any thread.
Copies = Callable[[], Sequence[Image.Image | Planar]]


def shrink_factor(size: Size, longest_side: int) -> int:
    return -(-max(size) // longest_side)


@dataclass(frozen=True)
class Developer:
    """Works in software. The first copy has `size`; each other is the one before, shrunk to within one of `sides`."""

    size: Size
    sides: dict[str, int]  # by the name of the copy
    background: str = field(default="white", kw_only=True)  # under transparency; "none" keeps it
    planar_from: float = field(default=math.inf, kw_only=True)  # copies of more pixels than this may be `Planar`

    def _sizes(self) -> list[Size]:
        sizes = [self.size]
        for side in self.sides.values():
            (width, height), factor = sizes[-1], shrink_factor(sizes[-1], side)
            sizes.append((math.ceil(width / factor), math.ceil(height / factor)))
        return sizes

    def copies(self, picture: Picture) -> Sequence[Image.Image | Planar]:
        if isinstance(picture, VideoPicture) and (copies := picture.at_sizes(self._sizes(), self.planar_from)):
            return copies
        whole = picture.cut_out(self.size)
        images = [whole if self.background == "none" else on_colour(whole, self.background)]
        for side in self.sides.values():
            images.append(images[-1].reduce(shrink_factor(images[-1].size, side)))
        return images

    def each(self, items: Iterable[Item], picture_of: Callable[[Item], Picture]) -> Iterator[tuple[Item, Copies]]:
        return ((item, partial(self.copies, picture_of(item))) for item in items)
