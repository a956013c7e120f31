"""Captures that are easily mistaken: short arcs, cameras on their side, wide gaps, and walks through rooms.

Each plan is as in `camera_moves`, and is also told whether it takes photos.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.poses import Cameras

from . import camera_moves, paths, places, textures
from .camera_moves import CameraMove, Stock, aimed, lens, surroundings, tremor

_FROM_OVERHEAD = 0.5


def dull_swatches(rng: np.random.Generator) -> Stock:
    """Textures that are mostly plain, or repeat."""
    painters = [textures.bricks, textures.bricks, textures.faint, textures.soft]
    return [painter(rng, (512, 512)) for painter in painters] + places.swatches(rng, count=1)


def arc(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float, photos: bool) -> CameraMove:
    """Part of the way round a subject, through any lens."""
    return camera_moves.orbit(rng, progress, stock, jolt, zoom=rng.uniform(0.8, 1.5))


def sideways(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float, photos: bool) -> CameraMove:
    """An orbit by a camera on its side. Photos may end with a few from high above."""
    climb = np.linspace(-4, 1, len(progress)).clip(0) * (photos and rng.random() < _FROM_OVERHEAD)
    move = camera_moves.orbit(rng, progress, stock, jolt, rng.uniform(0.2, 0.6) + 0.6 * climb)
    quarter = Rotation.from_rotvec([0, 0, rng.choice([-1, 1]) * np.pi / 2]).as_matrix()
    return replace(move, cameras=replace(move.cameras, axes=move.cameras.axes @ quarter))


def gaps(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float, photos: bool) -> CameraMove:
    """Photos from a few sides of a subject, several at each and from all heights, with little in between."""
    sides = rng.integers(4, 7)
    side = np.round(progress * sides / (2 * np.pi)) * 2 * np.pi / sides
    around = side + rng.uniform(0.3, 0.6) * (progress - side)
    return camera_moves.orbit(rng, around, stock, jolt, rng.uniform(0.5, 0.8) + rng.normal(0, 0.12, len(progress)))


def room(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float, photos: bool) -> CameraMove:
    """A walk that looks about, and goes forward now and then."""
    count, nearest = len(progress), rng.uniform(1, 2)
    azimuth = progress * rng.uniform(0.3, 0.8) + 0.4 * paths.wander(rng, count, count / 6)
    stride = np.abs(np.gradient(progress)) * nearest * (1 + paths.wander(rng, count, count / 8)).clip(0)
    course = azimuth + rng.normal(0, 0.4)
    centres = np.cumsum(stride[:, None] * np.column_stack([np.sin(course), np.cos(course), 0 * course]), 0)
    centres += np.array([0, 0, 1.5]) - centres.mean(0)
    yaw, pitch, roll = tremor(rng, progress, jolt, 0.1).T
    cameras = Cameras(centres, aimed(azimuth + yaw, rng.uniform(0.1, 0.4) + pitch, roll))
    scene = surroundings(rng, centres, nearest, stock)
    return CameraMove(scene, cameras, lens(rng, count), np.column_stack([azimuth, 0 * azimuth]))


def turn_and_nadir(rng: np.random.Generator, progress: np.ndarray, stock: Stock, jolt: float = 0) -> CameraMove:
    """A wide lens turns on the spot, level and then looking down, and last points at the floor."""
    bearing = np.vstack([np.column_stack([progress, 0.75 * (progress >= 2 * np.pi - 1e-6)]), [0, np.pi / 2]])
    centres = np.tile([0, 0, 1.5], (len(bearing), 1))
    cameras = Cameras(centres, aimed(*bearing.T))
    return CameraMove(surroundings(rng, centres, 2, stock), cameras, np.full(len(bearing), 0.5), bearing)


PLANS = {plan.__name__: plan for plan in (arc, sideways, gaps, room)}
