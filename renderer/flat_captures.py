"""Captures of a flat scene that run any way: a wall in rows or loops, and tiles of a scan or a survey."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from PIL import Image

from . import effects, textures
from .clips import flawed
from .pairs import PAINTERS, pick
from .photo_sets import photo_of
from .suite import CASES, render_case

_WALLS = [name for name in CASES if name not in ("stills", "zoom")]
_WATERMARKED = 0.4


def wall(rng: np.random.Generator, size: tuple[int, int], cases: list[str] = _WALLS) -> tuple[np.ndarray, np.ndarray]:
    """A clip like one of the suite's `cases`: its frames, and their (N, 3) places and radians of roll."""
    name = str(rng.choice(cases))
    clip = render_case(name, int(rng.integers(1000, 2**31)), (max(size), min(size)), CASES[name].frames * 2 // 3)
    return clip.frames, clip.path


def jerks(rng: np.random.Generator, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The same, resting and then jumping, as a page does that is scrolled."""
    frames, path = wall(rng, size)
    shown = np.arange(len(frames)) // (rest := rng.integers(2, 5)) * rest
    return frames[shown], path[shown]


def _photos(
    rng: np.random.Generator,
    size: tuple[int, int],
    places: np.ndarray,
    roll: np.ndarray,
    flaws: Sequence[effects.Effect],
) -> tuple[np.ndarray, np.ndarray]:
    width, height = (np.ptp(places, axis=0) + 1.5 * max(size)).astype(int).tolist()
    scene = Image.fromarray(pick(rng, [*PAINTERS, (textures.clutter, 1)])(rng, (width, height)))
    maps = [np.array([[c, -s, x], [s, c, y], [0, 0, 1]]) for (x, y), c, s in zip(places, np.cos(roll), np.sin(roll))]
    pictures, path = np.stack([photo_of(scene, own, size) for own in maps]), np.column_stack([places, roll])
    return flawed(pictures, 0 * path, flaws, rng), path


def handful(rng: np.random.Generator, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """A few photos along a wall, which may be hardly apart, or carry a watermark."""
    count, step = rng.integers(3, 9), np.exp(rng.uniform(np.log(0.01), np.log(0.4))) * np.array(size)
    places = np.outer(
        np.arange(count) - (count - 1) / 2, step * rng.permutation([rng.choice([-1, 1]), rng.normal(0, 0.2)])
    )
    flaws = [effects.captions] * (rng.random() < _WATERMARKED) + [effects.sensor]
    return _photos(rng, size, places, np.zeros(count), flaws)


def patterned(rng: np.random.Generator, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """A clip along bricks or tiles so fine that flow slips on them, though each step is under half of one."""
    count, shrink, upright = int(rng.integers(30, 60)), rng.uniform(0.25, 0.7), rng.random() < 0.5
    heading = rng.integers(4) * np.pi / 2 + rng.normal(0, 0.15)
    steps = rng.uniform(6, 16) * shrink * np.array([np.cos(heading), np.sin(heading)])
    places = np.outer(np.arange(count) - count / 2, steps) + 3 * np.sin(
        np.outer(np.arange(count), rng.uniform(0.2, 0.6, 2))
    )
    side = int(np.ptp(places, axis=0).max() + 1.5 * max(size))
    scene = Image.fromarray(textures.bricks(rng, (int(side / shrink),) * 2)).resize((side, side)).rotate(90 * upright)
    pictures = np.stack([photo_of(scene, np.array([[1, 0, x], [0, 1, y], [0, 0, 1]]), size) for x, y in places])
    path = np.column_stack([places, np.zeros(count)])
    return flawed(pictures, 0 * path, [effects.sensor], rng), path


def tiles(
    rng: np.random.Generator, size: tuple[int, int], steps: tuple[float, float] = (0.3, 0.8)
) -> tuple[np.ndarray, np.ndarray]:
    """Photos in rows, `steps` of a frame apart, with their (N, 3) places and radians of roll."""
    columns, rows, step = rng.integers(3, 7), rng.integers(1, 5), rng.uniform(*steps) * np.array(size)
    grid = np.array([(x, y) for y in range(rows) for x in range(columns)[:: rng.choice([1, -1])]])
    hand = rng.choice([0, 0.02, 0.06])
    places = (grid - grid.mean(0) + rng.normal(0, hand, grid.shape)) * step
    roll = rng.normal(0, hand, len(grid)) + rng.choice([0, 0, 0, 0.1]) * np.arange(len(grid))
    return _photos(rng, size, places, roll, [effects.flicker, effects.sensor])


PLANS: dict[str, Callable[..., tuple[np.ndarray, np.ndarray]]] = {
    "wall": wall,
    "faint": partial(wall, cases=["plain"]),
    "jerks": jerks,
    "patterned": patterned,
    "handful": handful,
    "tiles": tiles,
    "slivers": partial(tiles, steps=(0.7, 0.9)),
}
