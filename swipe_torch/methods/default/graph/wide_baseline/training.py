"""Training the link forest on small overlaps, parallax, and strangers that look alike."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import torch

from swipe_torch.features.homography import nearest_pose
from swipe_torch.forest.store import Model
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.rows import Rows
from swipe_torch.motion import wrapped
from swipe_torch.renderer.shards import CameraMoves, PhotoSets
from swipe_torch.training.labels import scene_pairs

from .links import Trials, beliefs, least_belief, try_pairs
from .views import Views

# A proposal is right within this much of a frame and of a radian.
_RIGHT = 0.04
# A move has no true map, but with this many points two of its views did match through the parallax.
_SURELY_MATCHED = 30
# The least belief lets at most this share of wrong proposals through, and stays within this range.
_WRONG_SHARE, _FLOOR_RANGE = 0.002, (0.5, 0.8)


@dataclass(frozen=True)
class Examples(Rows):
    trials: Trials
    right: np.ndarray


def _tried(frames: np.ndarray, pairs: np.ndarray, device: torch.device) -> Trials:
    frames = frames.reshape(-1, *frames.shape[2:])
    views = Views(
        frames.__getitem__, len(frames), (frames.shape[2], frames.shape[1]), device, Progress(), find_overlays=False
    )
    return try_pairs(views, pairs, Progress())


def _photo_set_examples(photo_sets: PhotoSets, device: torch.device) -> Examples:
    scenes, views, height, width = photo_sets.frames.shape
    strangers = np.arange((scenes - 1) * views)[::2, None] + [0, views]
    pairs = np.concatenate([scene_pairs(scenes, views, views**2), strangers])
    trials, in_pixels = _tried(photo_sets.frames, pairs, device), np.diag([(width * height) ** 0.5] * 2 + [1])
    first, second = pairs[trials.pair].T
    placements = photo_sets.placements.reshape(-1, 3, 3) @ in_pixels
    maps = np.linalg.inv(placements[first]) @ placements[second]
    shift, angle, *_ = (part.numpy() for part in nearest_pose(torch.from_numpy(maps / maps[:, 2:, 2:]).float()))
    error = np.linalg.norm(trials.pose.shift - shift, axis=1) + np.abs(wrapped(trials.pose.angle - angle)) / 2
    return Examples(trials, (error < _RIGHT) & (first // views == second // views))


def _move_examples(moves: CameraMoves, device: torch.device) -> Examples:
    ends = moves.frames[:, [0, -1]]
    trials = _tried(ends, scene_pairs(len(ends), 2), device)
    trials = trials[trials.feature("near_points") >= _SURELY_MATCHED]
    return Examples(trials, np.ones(len(trials), bool))


def extract(shards: Iterable[PhotoSets | CameraMoves], device: torch.device) -> Examples:
    """The links that are proposed for the pairs in the shards, and whether each is right."""
    return Examples.joined(
        [
            _photo_set_examples(shard, device) if isinstance(shard, PhotoSets) else _move_examples(shard, device)
            for shard in shards
        ]
    )


def calibrate(model: Model, held_out: Examples, device: torch.device) -> float:
    """The least belief to accept: that which all but a small share of wrong links fall short of."""
    wrong = beliefs(held_out.trials[~held_out.right], model, device)
    return float(np.clip(np.quantile(wrong, 1 - _WRONG_SHARE) if len(wrong) else 1, *_FLOOR_RANGE))


def validate(model: Model, unseen: Examples, device: torch.device) -> dict[str, float]:
    """The shares of right and of wrong links that the forest believes."""
    believed = beliefs(unseen.trials, model, device) > least_belief(model, 2)
    kinds = {"right_links_believed": unseen.right, "wrong_links_believed": ~unseen.right}
    return {name: float(believed[which].mean()) for name, which in kinds.items() if which.any()}
