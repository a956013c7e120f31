"""Records whose fields are arrays with a row for each item."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np


class Rows:
    """For a dataclass of equally long arrays, or of other `Rows`: indexing picks rows, and adding appends them."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def __add__(self, other: Self) -> Self:
        return self.joined([self, other])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(vars(part).values() for part in parts))
        return cls(*(part[0].joined(part) if isinstance(part[0], Rows) else np.concatenate(part) for part in columns))
