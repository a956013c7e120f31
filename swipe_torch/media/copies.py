"""Turning pictures into sRGB images in several sizes."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from typing import TypeVar

from PIL import Image

from .frame import Picture, Size
from .planar import Planar
from .transparency import on_colour
from .video_picture import VideoPicture

Item = TypeVar("Item")
# Gives one picture's copies, largest first. It may be called from any thread.
Copies = Callable[[], Sequence[Image.Image | Planar]]


def _reduced(size: Size, factor: int) -> Size:
    return math.ceil(size[0] / factor), math.ceil(size[1] / factor)


@dataclass(frozen=True)
class Developer:
    """Works in software. The first copy has `size`; each other is the one before, shrunk to within one of `sides`."""

    size: Size
    sides: dict[str, int]  # by the name of the copy
    background: str = field(default="white", kw_only=True)  # under transparency; "none" keeps it
    planar_from: float = field(default=math.inf, kw_only=True)  # copies of more pixels than this may be `Planar`

    def shrink_factors(self) -> list[int]:
        """From each copy to the next."""
        longest, factors = max(self.size), []
        for side in self.sides.values():
            factors.append(math.ceil(longest / side))
            longest = math.ceil(longest / factors[-1])
        return factors

    def images(self, picture: Picture) -> list[Image.Image]:
        """By way of one whole RGB picture, which suits any."""
        whole = picture.cut_out(self.size)
        first = whole if self.background == "none" else on_colour(whole, self.background)
        return list(accumulate(self.shrink_factors(), Image.Image.reduce, initial=first))

    def copies(self, picture: Picture) -> Sequence[Image.Image | Planar]:
        sizes = list(accumulate(self.shrink_factors(), _reduced, initial=self.size))
        quick = picture.at_sizes(sizes, self.planar_from) if isinstance(picture, VideoPicture) else None
        return quick or self.images(picture)

    def each(self, items: Iterable[Item], picture_of: Callable[[Item], Picture]) -> Iterator[tuple[Item, Copies]]:
        return ((item, partial(self.copies, picture_of(item))) for item in items)
