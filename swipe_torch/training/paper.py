"""Training the paper's translation and rotation forests."""

from collections.abc import Iterable

import numpy as np
import torch

from swipe_torch.batches import download, joined, run_blocks, upload
from swipe_torch.features.encoding import PaperFeatures
from swipe_torch.renderer.shards import Bursts

from .labels import scene_pairs, true_poses


def _shard_examples(bursts: Bursts, rotation: bool, device: torch.device) -> tuple[np.ndarray, ...]:
    frames, pairs = (bursts.frames.reshape(-1, *bursts.frames.shape[2:]), scene_pairs(bursts, 2 if rotation else 10))
    pairs = pairs[np.lexsort(pairs.T[::-1])]
    poses = np.median(true_poses(bursts, pairs), 1)
    features = PaperFeatures((frames.shape[2], frames.shape[1]), device)

    def work(span: slice) -> tuple[np.ndarray, ...]:
        return download([features(upload(frames, device), pairs[span])])

    (vectors,) = joined(result for _, result in run_blocks(work, len(pairs), 20, device, features.pair_bytes))
    return vectors, poses[:, 2:] if rotation else poses[:, :2] / frames.shape[2]


def extract(shards: Iterable[Bursts], rotation: bool, device: torch.device) -> tuple[np.ndarray, ...]:
    """Feature vectors and their targets: radians, or the shift at the median depth in frame widths."""
    return joined(_shard_examples(bursts, rotation, device) for bursts in shards)
