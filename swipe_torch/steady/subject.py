"""Which points are the subject: the thing that nearly every view shows, less the ground or the wall that it is on.

Points are gathered in cubes, so that a plain limb counts for as much as a busy one. Lengths are in units of the
cameras' distance from their focus.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from swipe_torch.geometry.cameras import Cameras
from swipe_torch.geometry.mapping import focus_of
from swipe_torch.geometry.triangulation import in_camera, projected
from swipe_torch.helpers.sampling import evenly_spread

_REACH, _CUBE, _FEWEST_CUBES = 0.8, 0.02, 12
# A cube is filled if it has two points, and this share of as many as the busy cubes have.
_FILLED = 0.06
_PLANES_TRIED, _MOST_VIEWS = 600, 60
# A backdrop is this thick each way. It has at most this share of the cubes and of the cameras behind it.
_THICKNESS, _BEHIND = 0.025, 0.1
# Matches at a thing's foot mix it with the ground. They reach this high, and spill outwards by this much.
_CLEAR, _SPILL = 0.05, 0.03
# It spreads this many times as far as what stands on it.
_WIDER = 2
# The share of the views that show a thing which is being filmed.
_NEARLY_ALL = 0.8
# A separate thing belongs if it has this share of as many such cubes as the main one, and they are this share of it.
_PART, _MOSTLY = 0.03, 0.6


@dataclass(frozen=True)
class Subject:
    own: np.ndarray  # (P,) which of the scene's points are of it
    feet: np.ndarray  # (F, 3) where it meets the ground, if any, since its own points there went with the ground


def _filled_cubes(points: np.ndarray) -> np.ndarray:
    """(C, 3) their centres."""
    cubes, counts = np.unique(np.round(points[np.abs(points).max(1) < _REACH] / _CUBE), axis=0, return_counts=True)
    return _CUBE * cubes[counts >= max(2, _FILLED * np.quantile(counts, 0.9))] if len(counts) else cubes


def _backdrop(cubes: np.ndarray, cameras: np.ndarray) -> np.ndarray | None:
    """(4,) the fullest plane that has nearly everything before it. (x, y, z, 1) times it is the height above it."""
    corner, one, other = cubes[np.random.default_rng(0).integers(len(cubes), size=(3, _PLANES_TRIED))]
    normals = np.cross(one - corner, other - corner)
    normals *= np.sign(((cameras.mean(0) - corner) * normals).sum(1, keepdims=True))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12
    planes = np.column_stack([normals, -(normals * corner).sum(1)])
    heights, of_cameras = (planes[:, :3] @ places.T + planes[:, 3:] for places in (cubes, cameras))
    is_behind = ((heights < -2 * _THICKNESS).mean(1) < _BEHIND) & ((of_cameras <= 0).mean(1) < _BEHIND)
    if not is_behind.any():
        return None
    best = ((np.abs(heights) < _THICKNESS).sum(1) * is_behind).argmax()
    on_it = cubes[np.abs(heights[best]) < _THICKNESS]
    normal = np.linalg.svd(on_it - on_it.mean(0), full_matrices=False)[2][2]
    normal *= np.sign(normal @ normals[best])
    return np.append(normal, -normal @ on_it.mean(0))


def _filmed_thing(cubes: np.ndarray, in_view: np.ndarray) -> np.ndarray:
    """Which cubes hang together with those that are `in_view`, across gaps of a cube or two."""
    cells = tuple((np.round((cubes + _REACH) / _CUBE)).astype(int).T)
    grid = np.zeros([round(2 * _REACH / _CUBE) + 1] * 3, bool)
    grid[cells] = True
    thing = ndimage.label(ndimage.binary_dilation(grid), np.ones((3, 3, 3)))[0][cells]
    seen, size = np.bincount(thing, in_view), np.bincount(thing)
    return ((seen == seen.max()) | ((seen > _PART * seen.max()) & (seen > _MOSTLY * size)))[thing]


def _spread(cubes: np.ndarray) -> float:
    return float(np.median(np.linalg.norm(cubes - np.median(cubes, 0), axis=1)))


def _standing_on(plane: np.ndarray, cubes: np.ndarray, in_view: np.ndarray) -> tuple[np.ndarray, ...] | None:
    """The cubes of the thing before a plane, and its feet on it. None if the plane is only a side of that thing."""
    height = cubes @ plane[:3] + plane[3]
    if in_view[above := height > _CLEAR].sum() < _FEWEST_CUBES:
        return None
    own = np.flatnonzero(above)[_filmed_thing(cubes[above], in_view[above])]
    footprint = cubes[own] - np.outer(height[own], plane[:3])
    if _spread(cubes[np.abs(height) < _THICKNESS]) < _WIDER * _spread(footprint):
        return None
    feet = footprint[height[own] < height[own].min() + 2 * _CUBE]
    outward = feet - feet.mean(0)
    feet -= outward * (_SPILL / np.linalg.norm(outward, axis=1, keepdims=True).clip(_SPILL))
    return cubes[own], feet


def subject_of(points: np.ndarray, cameras: Cameras, half_view: np.ndarray) -> Subject | None:
    """From (P, 3) points of the scene. None if too few are of one thing.

    `half_view` has the tangents of half of the field of view.
    """
    focus = focus_of(cameras)
    distance = np.median(np.linalg.norm(cameras.centres - focus, axis=1))
    views = cameras.take(evenly_spread(len(cameras.centres), _MOST_VIEWS))
    views, cubes = Cameras((views.centres - focus) / distance, views.axes), _filled_cubes((points - focus) / distance)
    in_view = (np.abs(projected(in_camera(views, cubes), 1)) < half_view).all(2).mean(0) >= _NEARLY_ALL
    if in_view.sum() < _FEWEST_CUBES:
        return None
    plane = _backdrop(cubes, views.centres)
    standing = None if plane is None else _standing_on(plane, cubes, in_view)
    cubes, feet = standing or (cubes[_filmed_thing(cubes, in_view)], np.zeros((0, 3)))
    apart = KDTree(cubes).query((points - focus) / distance, p=np.inf, distance_upper_bound=_CUBE)[0]
    return Subject(np.isfinite(apart), focus + distance * feet)
