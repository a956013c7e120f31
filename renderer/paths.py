"""Camera paths: (N, 3) arrays of x and y in frame widths and a clockwise angle in radians."""

import numpy as np
from scipy.ndimage import gaussian_filter1d


def wander(rng: np.random.Generator, count: int, smoothness: float) -> np.ndarray:
    """Smooth noise of about unit variance."""
    return gaussian_filter1d(rng.standard_normal(count), smoothness) * np.sqrt(3.5 * smoothness)


def handheld(rng: np.random.Generator, route: np.ndarray, roll_deg: float = 0.0) -> np.ndarray:
    """An (N, 2) route with tremor and roll added, starting at the origin."""
    position = route + rng.normal(0, 0.001, route.shape)
    path = np.column_stack([position, np.radians(roll_deg) * wander(rng, len(route), 8) / 2])
    return path - path[0]


def slide(rng: np.random.Generator, count: int, step: float) -> np.ndarray:
    speed = step * (1 + 0.15 * wander(rng, count, 6))
    return np.cumsum(np.column_stack([speed, step * (0.08 + 0.08 * wander(rng, count, 4))]), 0)


def circuit(count: int, radius: float) -> np.ndarray:
    turn = np.linspace(0, 2 * np.pi, count)
    return radius * np.column_stack([np.sin(turn), 0.6 * (1 - np.cos(turn))])


def rows(count: int, length: float, spacing: float, row_count: int) -> np.ndarray:
    """Back and forth, one row below another, with rounded corners."""
    ends = [(0, length), (length, 0)]
    corners = np.array([(x, row * spacing) for row in range(row_count) for x in ends[row % 2]])
    travelled = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
    stops = np.linspace(0, travelled[-1], count)
    route = np.column_stack([np.interp(stops, travelled, axis) for axis in corners.T])
    return gaussian_filter1d(route, count / 60, axis=0, mode="nearest")


def few_steps(rng: np.random.Generator, count: int, step: float, turn_deg: float) -> np.ndarray:
    """A few views about `step` apart, in any direction but most often along an axis."""
    heading = rng.uniform(0, 2 * np.pi) if rng.random() < 0.6 else rng.integers(4) * np.pi / 2
    steps = step * (np.array([np.cos(heading), np.sin(heading)]) + rng.normal(0, 0.25, (count, 2)))
    path = np.cumsum(np.column_stack([steps, rng.normal(0, np.radians(turn_deg), count)]), 0)
    return path - path[0]
