"""Captures by a careless hand. Their right maps are untidy, which teaches the judge that untidy is not wrong."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.poses import Cameras

from . import camera_moves, paths
from .camera_moves import CameraMove, Stock, aimed, lens, surroundings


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


def roaming(rng: np.random.Generator, count: int, stock: Stock, jolt: float) -> CameraMove:
    """To and fro and up and down before near things. Its bearing is where it looks, as an angle at their distance."""
    nearest = rng.uniform(1.5, 3)
    right, ahead, up = (reach * nearest * _wandering(rng, count, 12) for reach in (0.4, 0.08, 0.15))
    yaw, pitch = (0.03 * _wandering(rng, count, 12) + rng.normal(0, jolt, count) for _ in range(2))
    centres = np.column_stack([right, ahead, up - up.min() + 0.8])
    cameras = Cameras(centres, aimed(yaw, rng.uniform(0, 0.4) + pitch))
    looks = np.column_stack([right / (2 * nearest) + yaw, pitch - up / (2 * nearest)])
    return CameraMove(surroundings(rng, centres, nearest, stock), cameras, lens(rng, count), looks)
