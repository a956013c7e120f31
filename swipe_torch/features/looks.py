"""A frame's overall look in a few numbers, for finding revisits whatever the map says."""

import numpy as np
from scipy.fft import dctn


def looks(frames: np.ndarray) -> np.ndarray:
    """(N, 24) unit vectors from the lowest frequencies of (N, height, width) frames."""
    coarse = dctn(np.log(frames[:, ::4, ::4] + np.float32(16)), axes=(1, 2), norm="ortho")[:, :5, :5]
    # Natural images are strongest at the lowest frequencies; even that out, which also drops the mean.
    vectors = (coarse * np.hypot(*np.ogrid[:5, :5]) ** 0.5).reshape(len(frames), -1)[:, 1:]
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9)
