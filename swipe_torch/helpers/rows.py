"""Records whose fields are arrays with a row for each item."""

from collections.abc import Callable, Iterable
from typing import Any, Self, TypeVar

import numpy as np

Part = TypeVar("Part")
_JOINED_AT_ONCE = 4


def gathered(parts: Iterable[Part], join: Callable[[list[Part]], Part]) -> Part:
    """`join(parts)`, a few at a time as they come.

    Each small result that is held pins the memory that its batch has freed: under glibc, megabytes for each.
    """
    held: list[Part] = []
    for count, part in enumerate(parts, 1):
        held.append(part)
        run = _JOINED_AT_ONCE
        while count % run == 0:
            held[-_JOINED_AT_ONCE:], run = [join(held[-_JOINED_AT_ONCE:])], run * _JOINED_AT_ONCE
    return join(held)


class Rows:
    """For a dataclass of equally long arrays, or of other `Rows`: indexing picks rows, and adding appends them."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def __add__(self, other: Self) -> Self:
        return self.joined([self, other])

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        def join(some: list[Self]) -> Self:
            columns = zip(*(vars(part).values() for part in some))
            return cls(*(own[0].joined(own) if isinstance(own[0], Rows) else np.concatenate(own) for own in columns))

        return gathered(parts, join)
