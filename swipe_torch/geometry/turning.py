"""The rotation that a flat pose stands for, if the camera only turned."""

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.motion import Pose, rotated


def _towards(points: np.ndarray, focal: np.ndarray) -> Rotation:
    """The least rotations that take the optical axis to each point of a picture."""
    (x, y), distance = points.T, np.linalg.norm(points, axis=1) + 1e-9
    return Rotation.from_rotvec(np.column_stack([-y, x, 0 * x]) * (np.arctan2(distance, focal) / distance)[:, None])


def turns_of(pose: Pose, focals: np.ndarray) -> Rotation:
    """Each second camera's axes in its first, for (P, 2) focal lengths. A pose is exact mid-overlap."""
    in_first = pose.shift / (1 + pose.scale[:, None])
    roll = Rotation.from_rotvec(np.outer(pose.angle, [0, 0, 1]))
    return _towards(in_first, focals[:, 0]) * roll * _towards(-rotated(in_first, -pose.angle), focals[:, 1]).inv()
