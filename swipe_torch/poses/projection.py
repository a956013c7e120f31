"""The map of cameras that came from a file, which has no matches to say how its circles close."""

from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.geometry.cameras import Cameras
from swipe_torch.geometry.mapping import headings, leaves_no_gap, on_the_map, opened, shape_of, stations
from swipe_torch.motion import Pose


@dataclass(frozen=True)
class Projection:
    rows: np.ndarray  # the frames that have a pose
    poses: Pose  # in the cameras' own units if flat, and otherwise in radians
    shape: str = "flat"
    circle: float | None = None  # the length of a full circle, if they make one


def project(rows: np.ndarray, cameras: Cameras, shape: str) -> Projection:
    """Raises ValueError if a flat map is asked for and none fits."""
    shape = shape_of(cameras) if shape == "auto" else shape
    if shape == "flat":
        return Projection(rows, cameras.project(cameras.best_fit_plane()))
    bearings = headings(cameras.axes) if shape == "turn" else stations(cameras)
    closed = leaves_no_gap(bearings.azimuth)
    poses, circle = on_the_map(shape, replace(bearings, azimuth=(np.unwrap if closed else opened)(bearings.azimuth)))
    return Projection(rows, poses, shape, circle if closed else None)
