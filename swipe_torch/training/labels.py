"""True pair poses for rendered scenes."""

from itertools import combinations

import numpy as np

from swipe_torch.motion.interface import relative_pose
from swipe_torch.renderer.shards import Bursts


def scene_pairs(bursts: Bursts, per_scene: int = 10) -> np.ndarray:
    """(P, 2) pairs within each scene, numbering all the views of `bursts` in one run."""
    scenes, views = bursts.frames.shape[:2]
    within = np.array(sorted(combinations(range(views), 2), key=lambda pair: pair[1] - pair[0])[:per_scene])
    return (np.arange(scenes)[:, None, None] * views + within).reshape(-1, 2)


def true_poses(bursts: Bursts, pairs: np.ndarray) -> np.ndarray:
    """(P, Q, 3): the pose of each pair, in pixels, at Q depths that each hold an equal share of the view."""
    path, gains = bursts.paths.reshape(-1, 3), bursts.gains.reshape(-1, bursts.gains.shape[-1])
    poses = np.repeat(relative_pose(path[pairs[:, 0]], path[pairs[:, 1]])[:, None], gains.shape[1], 1)
    poses[..., :2] *= gains[pairs[:, 1], :, None] * bursts.frames.shape[-1]
    return poses


def error_to_nearest_layer(pose: np.ndarray, truths: np.ndarray) -> np.ndarray:
    """(P, 3). Any depth of the scenery is a right answer, so a pose is held to the nearest."""
    errors = pose[:, None] - truths
    return errors[np.arange(len(pose)), np.linalg.norm(errors[..., :2], axis=2).argmin(1)]
