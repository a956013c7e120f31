"""Arrays that grow with the input, kept out of memory."""

import os
import tempfile
import threading
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from swipe_torch.errors import explain_os_errors


def read_rows(file: IO[bytes], rows: Sequence[int] | np.ndarray, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """From a file that holds nothing but arrays of this shape and type."""
    found = np.empty((len(rows), *shape), dtype)
    for own, row in zip(found, rows):
        file.seek(int(row) * own.nbytes)
        file.readinto(own.data)  # type: ignore[attr-defined]
    return found


class OnDisk:
    """Rows like those of the `first` array, in a temporary file.

    They are written, not mapped: on a full disk, a write raises an error where a mapping would crash.
    """

    def __init__(self, first: np.ndarray) -> None:
        # A buffer that could not be written would fail again on closing.
        self._file, self._lock = tempfile.TemporaryFile(buffering=0), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._shape, self._dtype, self._count = first.shape[1:], first.dtype, 0
        self.extend(first)

    def extend(self, rows: np.ndarray) -> None:
        left = memoryview(rows.tobytes())
        with self._lock, explain_os_errors(Path(tempfile.gettempdir()), "keep working files there"):
            self._file.seek(0, os.SEEK_END)
            while left:
                left = left[self._file.write(left) :]
            self._count += len(rows)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        with self._lock:
            return read_rows(self._file, rows, self._shape, self._dtype)

    def mapped(self) -> np.ndarray:
        """All the rows, for scattered reading. What is read stays in memory as long as the result does."""
        return np.memmap(self._file, self._dtype, "r", shape=(self._count, *self._shape))
