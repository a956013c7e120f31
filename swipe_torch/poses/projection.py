"""From cameras in space to a map of the shape that they make."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.layout.turn import bearings, level_axes, turn_poses
from swipe_torch.motion import Pose

from .cameras import Cameras

# Cameras whose headings span less than this make a flat map, as in the paper.
_FLAT_SPAN = np.radians(45)
# They turn or orbit if their headings explain this share of where they stand.
_EXPLAINED = 0.6
# A circle is full if its widest gap is no more than this angle, or this many of its usual gaps.
_GAP, _USUAL_GAPS = np.radians(20), 1.6
_STEEP = np.radians(65)


@dataclass(frozen=True)
class Projection:
    rows: np.ndarray  # the frames that have a pose
    poses: Pose  # in the cameras' own units if flat, and otherwise in radians
    shape: str = "flat"
    circle: float | None = None  # the length of a full circle, if they make one


def _focus(cameras: Cameras) -> np.ndarray:
    """The point nearest to all the optical axes."""
    ahead = cameras.axes[:, :, 2]
    across = np.eye(3) - ahead[:, :, None] * ahead[:, None]
    return np.linalg.lstsq(across.sum(0), (across @ cameras.centres[..., None]).sum(0))[0].ravel()


def shape_of(cameras: Cameras) -> str:
    azimuth, dip, _ = bearings(cameras.axes)
    if np.ptp(np.unwrap(azimuth)) < _FLAT_SPAN or np.median(np.abs(dip)) > _STEEP:
        return "flat"
    ahead, places = (part - part.mean(0) for part in (cameras.axes[:, :, 2], cameras.centres))
    outwards = (ahead * places).sum() / (np.linalg.norm(ahead) * np.linalg.norm(places) + 1e-12)
    if outwards < -(_EXPLAINED**0.5):
        return "orbit"
    # On a tripod the centres are mere noise, which does not follow the path as a slide's centres do.
    wander = np.linalg.norm(np.diff(places, axis=0), axis=1).mean() >= 0.5 * np.linalg.norm(places, axis=1).mean()
    return "turn" if outwards > _EXPLAINED**0.5 or wander or np.ptp(np.unwrap(azimuth)) > np.pi else "flat"


def _is_full(azimuth: np.ndarray) -> bool:
    around = np.sort(azimuth % (2 * np.pi))
    gaps = np.diff(around, append=around[0] + 2 * np.pi)
    return bool(gaps.max() <= max(_GAP, min(_USUAL_GAPS * np.median(gaps), np.pi / 3)))


def project(rows: np.ndarray, cameras: Cameras, shape: str) -> Projection:
    """Raises ValueError if a flat map is asked for and none fits."""
    shape = shape_of(cameras) if shape == "auto" else shape
    if shape == "flat":
        return Projection(rows, cameras.project(cameras.best_fit_plane()))
    azimuth, dip, roll = bearings(cameras.axes)
    if shape == "turn":
        poses, circle = turn_poses(np.unwrap(azimuth), dip, roll, 1)
    else:
        right, down, ahead = ((cameras.centres - _focus(cameras)) @ level_axes(cameras.axes)).T
        azimuth, circle = np.arctan2(right, -ahead), 2 * np.pi
        poses = Pose.of(np.column_stack([np.unwrap(azimuth), np.arctan2(down, np.hypot(right, ahead))]), roll)
    return Projection(rows, poses, shape, circle if _is_full(azimuth) else None)
