"""Choosing a few rows to stand for all."""

import numpy as np


def evenly_spread(count: int, most: int) -> np.ndarray:
    """Up to `most` of `count` rows, in order and each once, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most if count else 0).astype(int))
