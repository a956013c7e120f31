"""True pair poses for rendered scenes."""

from itertools import combinations

import numpy as np

from swipe_torch.motion import Pose
from swipe_torch.renderer.shards import PairScenes


def scene_pairs(scenes: int, views: int, per_scene: int = 10) -> np.ndarray:
    """(P, 2) pairs within each scene, the closest first, numbering all the views in one run."""
    within = np.array(sorted(combinations(range(views), 2), key=lambda pair: pair[1] - pair[0])[:per_scene])
    return (np.arange(scenes)[:, None, None] * views + within).reshape(-1, 2)


def true_poses(shard: PairScenes, pairs: np.ndarray) -> Pose:
    """The pose of each pair, in pixels, at Q depths that each hold an equal share of the view: parts are (P, Q)."""
    (x, y, angle), gains = shard.paths.reshape(-1, 3).T, shard.gains.reshape(-1, shard.gains.shape[-1])
    on_plane = Pose.of(np.column_stack([x, y]), angle).between(pairs)
    shift = on_plane.shift[:, None] * (gains[pairs[:, 1], :, None] * shard.frames.shape[-1])
    return Pose.of(shift, on_plane.angle[:, None])


def error_to_nearest_layer(pose: Pose, truths: Pose) -> np.ndarray:
    """(P, 3) errors in x, y and angle. Any depth of the scenery is a right answer, so a pose is held to the nearest."""
    nearest = truths[np.arange(len(pose)), np.linalg.norm(pose.shift[:, None] - truths.shift, axis=2).argmin(1)]
    return np.column_stack([pose.shift - nearest.shift, pose.angle - nearest.angle])
