"""Pictures of a printed box in a round room, from known cameras, with no OpenGL. The world's z points up."""

import numpy as np
from scipy import ndimage

from swipe_torch.geometry.cameras import Cameras
from swipe_torch.media.frame import Size
from swipe_torch.renderer import textures

BOX = np.array([[-0.45, -0.3, 0], [0.45, 0.3, 0.9]])  # its lowest and highest corners
_ROOM_RADIUS = 7
_TEXTURE_SIDE = 1024


def looking_at(centres: np.ndarray, targets: np.ndarray) -> Cameras:
    """Level cameras at (N, 3) places."""
    forward = (targets - centres) / np.linalg.norm(targets - centres, axis=1, keepdims=True)
    right = np.cross(forward, [0, 0, 1])
    right /= np.linalg.norm(right, axis=1, keepdims=True)
    return Cameras(centres, np.stack([right, np.cross(forward, right), forward], 2))


def round_the_box(azimuth: np.ndarray, elevation: np.ndarray | float, distance: np.ndarray | float = 2.6) -> Cameras:
    """Cameras that face the box's middle from these bearings, in radians. Azimuth grows to the camera's right."""
    flat, up = np.cos(elevation), np.sin(elevation) + 0 * azimuth
    away = np.column_stack([flat * np.sin(azimuth), -flat * np.cos(azimuth), up])
    return looking_at(BOX.mean(0) + away * np.reshape(distance, (-1, 1)), BOX.mean(0))


def _texture_places(centre: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """(2, P): where in the texture each of (P, 3) rays lands, in pixels."""
    with np.errstate(divide="ignore", invalid="ignore"):
        slabs = np.sort((BOX - centre)[:, None] / rays, axis=0)
        to_floor = np.where(rays[:, 2] < 0, -centre[2] / rays[:, 2], np.inf)
    entry = slabs[0].max(1)
    to_box = np.where((entry > 0) & (entry < slabs[1].min(1)), entry, np.inf)
    along, squared = rays[:, :2] @ centre[:2], (rays[:, :2] ** 2).sum(1)
    to_wall = (np.sqrt(along**2 + squared * (_ROOM_RADIUS**2 - centre[:2] @ centre[:2])) - along) / squared
    distances = np.stack([to_box, to_floor, to_wall])
    x, y, z = (centre + rays * distances.min(0)[:, None]).T
    on_box = 200 * np.stack([x + 0.9 * y + 2, z + 0.3 * x - 0.6 * y + 2])
    on_wall = _TEXTURE_SIDE / np.pi * np.stack([np.arctan2(y, x), z / _ROOM_RADIUS + 2])
    return np.choose(distances.argmin(0), [on_box, 90 * np.stack([x + 7, y + 7]), on_wall])


def photographs(cameras: Cameras, size: Size, focal: float = 1.0, seed: int = 0) -> np.ndarray:
    """(N, height, width, 3) uint8. `focal` is in frame widths."""
    texture = textures.clutter(np.random.default_rng(seed), (_TEXTURE_SIDE, _TEXTURE_SIDE))
    channels = ndimage.gaussian_filter(texture.transpose(2, 0, 1), (0, 0.7, 0.7))
    y, x = np.mgrid[: size[1], : size[0]].reshape(2, -1) + 0.5
    rays = np.column_stack([x - size[0] / 2, y - size[1] / 2, np.full(len(x), focal * size[0])])
    frames = []
    for centre, axes in zip(cameras.centres, cameras.axes):
        places = _texture_places(centre, rays @ axes.T)
        colours = [ndimage.map_coordinates(channel, places, order=1, mode="mirror") for channel in channels]
        frames.append(np.stack(colours, 1).reshape(size[1], size[0], 3))
    return np.stack(frames)
