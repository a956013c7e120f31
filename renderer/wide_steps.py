"""Photos for the pair forest: two arcs round a subject, in steps of up to 45 degrees, and some slides and turns."""

import numpy as np

from . import camera_moves, effects
from .camera_moves import CameraMove, Stock

# For each plan: its share of the scenes, and the range of its step in degrees.
_PLANS = {"orbit": (0.8, 6, 45), "slide": (0.12, 3, 12), "turn": (0.08, 6, 20)}
_SECOND_RING, _LONG_LENS = 0.5, 0.15
_FLAWS = ((effects.defocus, 0.1), (effects.vignette, 0.3), (effects.flicker, 0.4))


def _two_arcs(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float) -> CameraMove:
    """The second lies above the first, or on another side of the subject, which may look the same."""
    second, ringed = np.arange(len(progress)) >= len(progress) // 2, rng.random() < _SECOND_RING
    start = rng.normal(0, 0.2) if ringed else rng.choice([np.pi / 2, np.pi, rng.uniform(0, np.pi)])
    return camera_moves.orbit(
        rng,
        progress + second * (start - progress[second][0]),
        stock,
        jolt,
        rng.uniform(0, 0.7) + second * ringed * rng.uniform(0.2, 0.45),
        rng.uniform(1.3, 2.2) if rng.random() < _LONG_LENS else 1,
    )


def random_wide_steps(
    rng: np.random.Generator, views: int, size: tuple[int, int], stock: Stock
) -> tuple[CameraMove, np.ndarray]:
    """The move, and its (views, height, width, 3) photos."""
    name = str(rng.choice(list(_PLANS), p=[share for share, *_ in _PLANS.values()]))
    step = np.radians(np.exp(rng.uniform(*np.log(_PLANS[name][1:])))) * rng.choice([-1, 1])
    progress, jolt = np.cumsum(step * rng.uniform(0.7, 1.3, views)), np.radians(rng.uniform(0, 1.5))
    move = (_two_arcs if name == "orbit" else camera_moves.PLANS[name])(rng, progress - progress[0], stock, jolt)
    return move, camera_moves.film(rng, move, size, [flaw for flaw, chance in _FLAWS if rng.random() < chance])
