"""Turning each camera to the subject's middle, levelling it, and zooming it for its distance."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.geometry.mapping import STEEP, level_axes
from swipe_torch.geometry.triangulation import in_camera, projected
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.media.frame import Size

from .scene import Scene
from .subject import Subject, subject_of

# Each frame's outline is drawn from one in so many of these points. This share of them may be left out on each side.
_MOST_POINTS, _NEAREST, _STRAYS = 8000, 4, 0.001
# The cameras are believed if this share of the frames has one that shows the subject's middle.
_BELIEVED = 0.7
_QUARTER_TURN = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])


@dataclass(frozen=True)
class Aim:
    """Every saved frame on one plane, where the subject stays put."""

    matrices: np.ndarray  # (N, 3, 3) from each frame to that plane
    # (N, 2, 2) the top left and bottom right of the subject there, as far as each frame shows it. NaN if unknown.
    boxes: np.ndarray


def carried(matrices: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(N, P, 2): (P, 2) or (N, P, 2) points under (N, 3, 3) homographies."""
    return projected(points @ matrices[:, :, :2].mT + matrices[:, None, :, 2], 1)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _holding(axes: np.ndarray, sideways: bool) -> np.ndarray:
    """(3, 3): the turn about its own line of sight that makes a camera upright. People film from above."""
    if not sideways:
        return np.eye(3)
    looks_down = axes[:, :, 2].mean(0) @ level_axes(axes @ _QUARTER_TURN)[:, 1] > 0
    return _QUARTER_TURN if looks_down else _QUARTER_TURN.T


def _level_cameras(ahead: np.ndarray, down: np.ndarray, own_right: np.ndarray) -> np.ndarray:
    """(N, 3, 3) axes that look along (N, 3) unit vectors. From overhead nothing is level, so they keep their roll."""
    right = np.cross(down, ahead)
    steepness = ((np.abs(ahead @ down) - np.sin(STEEP)) / (1 - np.sin(STEEP))).clip(0)[:, None]
    right = np.where((steepness > 0) & ((right * own_right).sum(1, keepdims=True) < 0), -right, right)
    below = _unit(np.cross(ahead, right + steepness * own_right))
    return np.stack([np.cross(below, ahead), below, ahead], 2)


def _outlines(scene: Scene, subject: Subject, middle: np.ndarray) -> np.ndarray:
    """(N, P, 3): for each saved frame, the subject's feet and the points that were measured most nearly along its view.

    A point errs along its line of sight, so those from other sides would make the subject seem too large.
    """
    hosts = np.broadcast_to(scene.survey.matches.pairs[:, :1], scene.sound.shape)[scene.sound][subject.own]
    sample = evenly_spread(len(hosts), _MOST_POINTS)
    points, hosts = scene.points[scene.sound][subject.own][sample], hosts[sample]
    views, sights = (_unit(middle - cameras.centres) for cameras in (scene.cameras, scene.survey.cameras))
    alike = [np.argsort(-np.abs(sights @ view)[hosts], kind="stable")[: len(hosts) // _NEAREST + 1] for view in views]
    return np.concatenate(
        [points[np.array(alike)], np.broadcast_to(subject.feet, (len(views), *subject.feet.shape))], 1
    )


def _boxes(places: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """(N, 2, 2) round the (N, P, 2) places that are `shown`."""
    boxes = np.full((len(places), 2, 2), np.nan)
    for row in np.flatnonzero(shown.any(1)):
        boxes[row] = np.quantile(places[row, shown[row]], [_STRAYS, 1 - _STRAYS], axis=0)
    return boxes


def aim_by_cameras(scene: Scene, size: Size) -> Aim | None:
    """None if no subject is found, or the cameras do not look at it. A frame with no camera is left as it is."""
    cameras, focal = scene.cameras, scene.survey.focal * np.sqrt(np.prod(size))
    known, half_view = cameras.take(scene.known), np.divide(size, 2 * focal)
    holding = _holding(known.axes, scene.survey.sideways)
    level = level_axes(known.axes @ holding)
    if (subject := subject_of(scene.points[scene.sound], known, half_view)) is None:
        return None
    whole = np.vstack([scene.points[scene.sound][subject.own], subject.feet])
    middle = level @ np.quantile(whole @ level, [0.015, 0.985], axis=0).mean(0)
    aimed = scene.known & (np.abs(projected(in_camera(cameras, middle[None]), 1)[:, 0]) < half_view).all(1)
    if aimed.mean() < _BELIEVED:
        return None
    distance = np.linalg.norm(middle - cameras.centres, axis=1)
    axes = _level_cameras(_unit(middle - cameras.centres), level[:, 1], (cameras.axes @ holding)[:, :, 0]) @ holding.T
    zoom = focal * distance / np.median(distance[aimed])
    matrices = np.column_stack([zoom, zoom, zoom**0])[..., None] * (axes.mT @ cameras.axes) / [focal, focal, 1]
    matrices = np.where(aimed[:, None, None], matrices / matrices[:, 2:, 2:], np.eye(3))
    seen = projected(in_camera(cameras, _outlines(scene, subject, middle)), focal)
    shown = (np.abs(seen) < np.divide(size, 2)).all(2) & aimed[:, None]
    return Aim(matrices, _boxes(carried(matrices, seen), shown))
