"""nerfstudio's transforms.json."""

import json
from pathlib import Path

import numpy as np

from swipe_torch.errors import SwipeError
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.helpers.text import read_text


def read_transforms(path: Path) -> Cameras:
    """Its matrices lead from each camera to the world, with y up and z backwards. They may carry a scale."""
    try:
        whole = json.loads(read_text(path))
        frames = [whole | frame for frame in whole["frames"]]
        matrices = np.array([frame["transform_matrix"][:3] for frame in frames], float).reshape(len(frames), 3, 4)
        names = [str(frame["file_path"]) for frame in frames]
        sizes = np.array([[frame.get("w", 0), frame.get("h", 0)] for frame in frames], float)
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise SwipeError(
            f"{path}: not a transforms.json, whose frames each have a file_path and a transform_matrix"
        ) from error
    if len(frames) < 2:
        raise SwipeError(f"{path}: fewer than two camera poses")
    axes = matrices[..., :3] * [1, -1, -1] / (np.linalg.norm(matrices[..., :3], axis=1, keepdims=True) + 1e-12)
    if not np.isfinite(matrices).all() or not np.allclose(np.linalg.det(axes), 1, atol=0.05):
        raise SwipeError(f"{path}: a transform_matrix is not a turn and a move")
    return Cameras(matrices[..., 3], axes, names, sizes=sizes)
