"""Training the pair forest on photos that are paired, matched and fitted as an orbit's are."""

import io
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import torch
from PIL import Image
from scipy.spatial.transform import Rotation

from swipe_torch.forest.store import Model
from swipe_torch.geometry.two_view import fit_with_depth
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.rows import Rows
from swipe_torch.media.frame import Size
from swipe_torch.media.working import WorkingFrames, working_size
from swipe_torch.methods.placing import Task
from swipe_torch.renderer.shards import WideSteps
from swipe_torch.settings import DefaultMethod

from ..photo_matching import PhotoMatcher, PhotoPairs
from ..wide_baseline.matcher import WideMatcher
from .cues import cues_of
from .fits import ask_forest, both_turns

# An answer is right within this many radians, plus this share of the true angle.
_RIGHT, _RIGHT_SHARE = 0.05, 0.3


@dataclass(frozen=True)
class Examples(Rows):
    cues: np.ndarray
    right: np.ndarray  # (P, 2) whether the best fit is, and whether its mirror image is


def _as_photos(pictures: np.ndarray, width: int) -> WorkingFrames:
    size = pictures.shape[2], pictures.shape[1]

    class Photos(WorkingFrames):
        @property
        def detailed_size(self) -> Size:
            return size

        def read_detailed(self, rows: np.ndarray) -> np.ndarray:
            return pictures[rows]

    frames = Photos(io.BytesIO(), working_size(size, width), size)
    for row, picture in enumerate(pictures):
        frames.append(np.asarray(Image.fromarray(picture).resize(frames.size, Image.Resampling.HAMMING)), row)
    return frames


def _scene_examples(task: Task, axes: np.ndarray, focal: float) -> Examples:
    size = task.frames.source_size
    matches = PhotoMatcher(task, PhotoPairs.of(task, WideMatcher(task, np.arange(len(axes))))).first_matches()
    best, rival = fit_with_depth(matches.there, focal * max(size) / np.sqrt(np.prod(size)), task.device)
    true = Rotation.from_matrix(axes[matches.pairs[:, 1]].mT @ axes[matches.pairs[:, 0]])
    turns = both_turns(best, rival).swapaxes(0, 1)
    misses = np.column_stack([(Rotation.from_rotvec(turn) * true.inv()).magnitude() for turn in turns])
    right = (misses < _RIGHT + _RIGHT_SHARE * true.magnitude()[:, None]) & (misses <= misses[:, ::-1])
    return Examples(cues_of(matches, best, rival), right)


def extract(shards: Iterable[WideSteps], method: DefaultMethod, model: Model, device: torch.device) -> Examples:
    """The `model`'s other forests read the flow."""
    return Examples.joined(
        [
            _scene_examples(Task(_as_photos(pictures, method.width), method, model, device, Progress()), axes, focal)
            for shard in shards
            for pictures, axes, focal in zip(shard.frames, shard.axes, shard.focals)
        ]
    )


def validate(model: Model, unseen: Examples, device: torch.device) -> dict[str, float]:
    """The shares of right and of wrong motions that the forest believes."""
    believed = ask_forest(unseen.cues, model, device) > 0.5
    kinds = {"right_motions_believed": unseen.right, "wrong_motions_believed": ~unseen.right & [True, False]}
    return {name: float(believed[which].mean()) for name, which in kinds.items() if which.any()}
