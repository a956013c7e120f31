"""Frames that an author has picked: by a photo's name, by number, or as a range of numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.storage import display_name, listed

_NUMBERS = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?", re.ASCII)


@dataclass(frozen=True)
class Picks:
    key: str = ""  # the option that gave them
    items: tuple[str | range, ...] = ()

    @classmethod
    def parse(cls, key: str, value: str | None) -> "Picks":
        """From one item, or several as [IMG_7.jpg,12,30-45]."""
        items: list[str | range] = []
        for item in filter(None, listed(value or "")):
            if (found := _NUMBERS.fullmatch(item)) and int(found[2] or found[1]) < int(found[1]):
                raise SwipeError(f"{key}={item}: a range starts with its lower number, as in 30-45")
            items.append(range(int(found[1]), int(found[2] or found[1]) + 1) if found else item)
        return cls(key, tuple(items))

    def has_number(self, index: int) -> bool:
        return any(index in item for item in self.items if isinstance(item, range))

    def among(self, photos: Iterable[tuple[int, str]]) -> list[int]:
        """The numbers of the picked ones among numbered and named photos, in the order that they were picked."""
        names = dict(photos)
        numbers = {display_name(name): index for index, name in names.items()}
        picked: list[int] = []
        for item in self.items:
            if isinstance(item, range):
                picked += [index for index in range(item.start, min(item.stop, max(names) + 1)) if index in names]
            elif item == "all":
                picked += names
            elif display_name(item) in numbers:
                picked.append(numbers[display_name(item)])
        return list(dict.fromkeys(picked))

    @property
    def names(self) -> list[str]:
        return [item for item in self.items if isinstance(item, str) and item != "all"]
