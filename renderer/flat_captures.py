"""Captures of a flat scene that run any way: a wall in rows or loops, and tiles of a scan or a survey."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PIL import Image

from . import effects, textures
from .clips import flawed
from .pairs import PAINTERS, pick
from .photo_sets import photo_of
from .suite import CASES, render_case


def wall(rng: np.random.Generator, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """A clip like one of the suite's: its frames, and their (N, 3) places and radians of roll."""
    name = str(rng.choice([name for name in CASES if name not in ("stills", "zoom")]))
    clip = render_case(name, int(rng.integers(1000, 2**31)), (max(size), min(size)), CASES[name].frames * 2 // 3)
    return clip.frames, clip.path


def jerks(rng: np.random.Generator, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The same, resting and then jumping, as a page does that is scrolled."""
    frames, path = wall(rng, size)
    shown = np.arange(len(frames)) // (rest := rng.integers(2, 5)) * rest
    return frames[shown], path[shown]


def tiles(
    rng: np.random.Generator, size: tuple[int, int], steps: tuple[float, float] = (0.3, 0.8)
) -> tuple[np.ndarray, np.ndarray]:
    """Photos in rows, `steps` of a frame apart, with their (N, 3) places and radians of roll."""
    columns, rows, step = rng.integers(3, 7), rng.integers(1, 5), rng.uniform(*steps) * np.array(size)
    grid = np.array([(x, y) for y in range(rows) for x in range(columns)[:: rng.choice([1, -1])]])
    hand = rng.choice([0, 0.02, 0.06])
    places = (grid - grid.mean(0) + rng.normal(0, hand, grid.shape)) * step
    roll = rng.normal(0, hand, len(grid)) + rng.choice([0, 0, 0, 0.1]) * np.arange(len(grid))
    width, height = (np.ptp(places, axis=0) + 1.5 * max(size)).astype(int).tolist()
    scene = Image.fromarray(pick(rng, [*PAINTERS, (textures.clutter, 1)])(rng, (width, height)))
    maps = [np.array([[c, -s, x], [s, c, y], [0, 0, 1]]) for (x, y), c, s in zip(places, np.cos(roll), np.sin(roll))]
    pictures, path = np.stack([photo_of(scene, own, size) for own in maps]), np.column_stack([places, roll])
    return flawed(pictures, 0 * path, [effects.flicker, effects.sensor], rng), path


PLANS: dict[str, Callable[..., tuple[np.ndarray, np.ndarray]]] = {
    "wall": wall,
    "jerks": jerks,
    "tiles": tiles,
    "slivers": partial(tiles, steps=(0.7, 0.9)),
}
