"""Arrays that grow with the input, kept out of memory."""

import tempfile

import numpy as np


def on_disk(shape: tuple[int, ...], dtype: np.dtype | type) -> np.ndarray:
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, dtype, "w+", shape=shape)
