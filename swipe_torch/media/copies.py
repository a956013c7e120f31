"""Turning pictures into sRGB images in several sizes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from PIL import Image

from .frame import Picture, Size
from .transparency import on_colour

Item = TypeVar("Item")
# Gives one picture's copies, largest first. It may be called from any thread.
Copies = Callable[[], list[Image.Image]]


def shrink_factor(size: Size, longest_side: int) -> int:
    return -(-max(size) // longest_side)


@dataclass(frozen=True)
class Developer:
    """Works in software. The first copy has `size`; each other is the one before, shrunk to within one of `sides`."""

    size: Size
    sides: dict[str, int]  # by the name of the copy
    background: str = field(default="white", kw_only=True)  # under transparency; "none" keeps it

    def copies(self, picture: Picture) -> list[Image.Image]:
        whole = picture.cut_out(self.size)
        images = [whole if self.background == "none" else on_colour(whole, self.background)]
        for side in self.sides.values():
            images.append(images[-1].reduce(shrink_factor(images[-1].size, side)))
        return images

    def each(self, items: Iterable[Item], picture_of: Callable[[Item], Picture]) -> Iterator[tuple[Item, Copies]]:
        return ((item, partial(self.copies, picture_of(item))) for item in items)
