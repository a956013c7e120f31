"""Captures by a careless hand. Their right maps are untidy, which teaches the judge that untidy is not wrong."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from . import camera_moves, paths
from .camera_moves import CameraMove, Stock


def _wandering(rng: np.random.Generator, count: int, bends: float) -> np.ndarray:
    return paths.wander(rng, count, count / bends)


def rolling(rng: np.random.Generator, move: CameraMove) -> CameraMove:
    """The move, by a hand that rolls far to either side."""
    roll = rng.uniform(0.05, 0.22) * _wandering(rng, len(move.focals), rng.uniform(4, 12))
    rolled = Rotation.from_rotvec(np.outer(roll, [0, 0, 1])).as_matrix()
    return replace(move, cameras=replace(move.cameras, axes=move.cameras.axes @ rolled))


def loose(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float) -> CameraMove:
    """Round a subject, nearer and further, higher and lower, and now and then a step back."""
    count, step = len(progress), np.abs(np.diff(progress)).mean()
    around = progress + rng.uniform(0, 1.5) * step * _wandering(rng, count, 12)
    above = rng.uniform(0, 0.45) + rng.uniform(0.05, 0.2) * _wandering(rng, count, 8)
    move = camera_moves.orbit(rng, around, stock, jolt, above)
    centres = move.cameras.centres * np.exp(0.1 * _wandering(rng, count, 8))[:, None]
    return replace(move, cameras=replace(move.cameras, centres=centres))
