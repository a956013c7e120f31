"""A frame's global descriptor: its appearance in a few numbers, for finding revisits whatever the map says."""

from collections.abc import Callable

import numpy as np
from scipy.fft import dctn

_READ_AT_ONCE = 64


def _described(frames: np.ndarray) -> np.ndarray:
    coarse = dctn(np.log(frames[:, ::4, ::4] + np.float32(16)), axes=(1, 2), norm="ortho")[:, :5, :5]
    # Natural images are strongest at the lowest frequencies; even that out, which also drops the mean.
    vectors = (coarse * np.hypot(*np.ogrid[:5, :5]) ** 0.5).reshape(len(frames), -1)[:, 1:]
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9)


def global_descriptors(read: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
    """(len(rows), 24) unit vectors from the lowest frequencies of the (n, height, width) frames that `read` gives."""
    return np.concatenate([_described(read(part)) for part in np.array_split(rows, len(rows) // _READ_AT_ONCE + 1)])
