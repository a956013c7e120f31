"""Barrel distortion in the division model, which also suits fisheyes. Radii are in frame sides, from the centre."""

import numpy as np

# The model has a pole, which a very long frame could reach.
_GREATEST = 3


def magnification(squared_radius: np.ndarray, barrel: float) -> np.ndarray:
    """From where the lens shows a point, to where a pinhole would."""
    return 1 / (1 - barrel * squared_radius).clip(1 / _GREATEST)


def compression(squared_radius: np.ndarray, barrel: float) -> np.ndarray:
    """And back."""
    return np.maximum(2 / (1 + np.sqrt(1 + 4 * barrel * squared_radius)), 1 / _GREATEST)
