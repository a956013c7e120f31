"""Rotations as pose files give them."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.errors import SwipeError


def rotations(path: Path, wxyz: np.ndarray) -> np.ndarray:
    """(N, 3, 3) matrices from the (N, 4) quaternions of a file."""
    if len(wxyz) < 2:
        raise SwipeError(f"{path}: fewer than two camera poses")
    if not (np.abs(np.linalg.norm(wxyz, axis=1) - 1) < 0.1).all():
        raise SwipeError(f"{path}: a rotation is not a unit quaternion; check the order of the columns")
    return Rotation.from_quat(np.roll(wxyz, -1, 1)).as_matrix()
