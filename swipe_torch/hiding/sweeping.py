"""Where cameras were measured, a thing is taken for a small plane, whose depth and slant a sweep finds."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from swipe_torch.geometry.cameras import Cameras
from swipe_torch.geometry.mapping import focus_of, level_axes
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.mosaic.records import Contents
from swipe_torch.pins.pictures import Pictures

# The box, grown by this factor for context, is sampled at so many points a side.
_CONTEXT, _SAMPLES = 1.3, 16
# Depths are tried from this share of the way to the subject to far beyond it, and so many of them.
_NEAREST, _DEPTHS = 0.25, 240
_SLANTS = np.radians([-60, -40, -20, 0, 20, 40, 60])
# The sine of the least angle at which a table is seen.
_GRAZING = 0.15
# It is compared in so many views, which lie between these radians round the subject from its own.
_VIEWS, _BASELINES = 6, np.radians([4, 40])
# A plane is believed from this correlation, and so is any other within this of the best.
_BELIEVED, _AS_GOOD = 0.5, 0.03
# What is on it may stand out by this share of its smaller side, and the cameras may be off by this share of the way.
_RELIEF, _DRIFT = 0.3, 0.02
# It may show until a view is this far from square on.
_EDGE_ON = np.radians(100)


@dataclass(frozen=True)
class _Views:
    rows: list[int]  # among the saved frames
    cameras: Cameras
    focal: float
    middle: np.ndarray  # of a source frame

    def projected(self, points: np.ndarray, view: int) -> np.ndarray:
        """(..., 2) source pixels of (..., 3) points. NaN if they are behind the camera."""
        own = (points - self.cameras.centres[view]) @ self.cameras.axes[view]
        return self.focal * own[..., :2] / np.where(own[..., 2:] > 0, own[..., 2:], np.nan) + self.middle

    def on_planes(self, pixels: np.ndarray, view: int, planes: np.ndarray) -> np.ndarray:
        """(P, N, 3) points for a view's (N, 2) pixels, on (P, 4) planes: their middle's depth, and a normal."""
        rays = np.column_stack([(pixels - self.middle) / self.focal, np.ones(len(pixels))])
        normals = planes[:, 1:]
        depths = (planes[:, 0] * (normals @ rays.mean(0)))[:, None] / (normals @ rays.T).clip(1e-3)
        return (depths[..., None] * rays) @ self.cameras.axes[view].T + self.cameras.centres[view]


def _normals(views: _Views, own: int) -> np.ndarray:
    """(K, 3) in a camera's axes, pointing away from it: of walls at each slant, of a bonnet, and of a table."""
    down = level_axes(views.cameras.axes)[:, 1] @ views.cameras.axes[own]
    lying = np.array([down, down + np.array([0, 0, 1])])
    lying /= np.linalg.norm(lying, axis=1, keepdims=True)
    return np.vstack([np.column_stack([np.sin(_SLANTS), 0 * _SLANTS, np.cos(_SLANTS)]), lying[lying[:, 2] > _GRAZING]])


def _views_of(mosaic: Contents, pictures: Pictures) -> _Views | None:
    posed = {row: frame.camera for row, frame in enumerate(pictures.saved) if frame.camera}
    if len(posed) < 3 or not mosaic.lens or mosaic.lens.barrel or not mosaic.is_orbit:
        return None
    axes = Rotation.from_quat([camera.rotation for camera in posed.values()]).as_matrix()
    cameras = Cameras(np.array([camera.position for camera in posed.values()]), axes)
    return _Views(list(posed), cameras, mosaic.lens.focal, np.divide(mosaic.size, 2))


def _grid(box: list[float], grown: float, count: int) -> np.ndarray:
    corners = np.reshape(box, (2, 2))
    steps = np.linspace(-grown / 2, grown / 2, count)
    return corners.mean(0) + np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2) * np.ptp(corners, axis=0)


def _looks(views: _Views, view: int, pixels: np.ndarray, pictures: Pictures, blur: float) -> np.ndarray:
    """(..., N) grey levels at (..., N, 2) source pixels, with no mean and unit length."""
    if not (picture := pictures.of(pictures.saved[views.rows[view]])):
        return np.zeros(pixels.shape[:-1])
    grey, ratio = np.asarray(picture.convert("L"), np.float32), picture.width / (2 * views.middle[0])
    places = np.moveaxis(np.nan_to_num(pixels[..., ::-1], nan=-1e6) * ratio - 0.5, -1, 0)
    levels = ndimage.map_coordinates(ndimage.gaussian_filter(grey, blur * ratio), places, order=1, cval=128)
    levels -= levels.mean(-1, keepdims=True)
    return levels / (np.linalg.norm(levels, axis=-1, keepdims=True) + _SAMPLES)


def _likely_planes(views: _Views, own: int, box: list[float], pictures: Pictures) -> np.ndarray:
    """(P, 4), the best first. There are none if the views do not agree."""
    sights = focus_of(views.cameras) - views.cameras.centres
    distance = np.linalg.norm(sights, axis=1)
    apart = np.arccos((sights @ sights[own] / distance / distance[own]).clip(-1, 1))
    near = np.flatnonzero((apart > _BASELINES[0]) & (apart < _BASELINES[1]))
    if not len(near := near[np.argsort(apart[near])][evenly_spread(len(near), _VIEWS)]):
        return np.zeros((0, 4))
    depths = _NEAREST * distance[own] / np.linspace(1 / _DEPTHS, 1, _DEPTHS)
    planes = np.array([(depth, *normal) for normal in _normals(views, own) for depth in depths])
    pixels = _grid(box, _CONTEXT, _SAMPLES)
    points, blur = views.on_planes(pixels, own, planes), np.ptp(pixels, axis=0).min() / _SAMPLES / 2
    wanted = _looks(views, own, pixels, pictures, blur)
    scores = np.sort([_looks(views, view, views.projected(points, view), pictures, blur) @ wanted for view in near], 0)
    # Something may stand before it in some of them.
    score = scores[len(near) // 3 :].mean(0)
    order = np.argsort(-score)
    return planes[order[(score[order] > score.max() - _AS_GOOD) & (score.max() > _BELIEVED)]]


def swept(start: int, box: list[float], mosaic: Contents, pictures: Pictures) -> dict[int, np.ndarray | None]:
    """For each saved frame's row that the sweep speaks for: the box in source pixels, or None if it cannot show."""
    if not (views := _views_of(mosaic, pictures)) or start not in views.rows:
        return {}
    if not len(planes := _likely_planes(views, own := views.rows.index(start), box, pictures)):
        return {}
    side = np.ptp(np.reshape(box, (2, 2)), axis=0).min()
    give = (_DRIFT + _RELIEF * side / views.focal) * np.array([[[1, 0, 0, 0]], [[-1, 0, 0, 0]]])
    corners = views.on_planes(_grid(box, 1, 2), own, (planes * (1 + give)).reshape(-1, 4)).reshape(-1, 3)
    sights, normals = corners.mean(0) - views.cameras.centres, planes[:, 1:] @ views.cameras.axes[own].T
    facing = (sights @ normals.T).max(1) > np.cos(_EDGE_ON) * np.linalg.norm(sights, axis=1)
    boxes: dict[int, np.ndarray | None] = dict.fromkeys(views.rows)
    for view in np.flatnonzero(facing).tolist():
        if np.isfinite(pixels := views.projected(corners, view)).all():
            boxes[views.rows[view]] = np.append(pixels.min(0), pixels.max(0))
    return boxes
