"""Training the belief and error forests."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import torch

from swipe_torch.compute.batches import run_blocks
from swipe_torch.errors import SwipeError
from swipe_torch.forest.store import Model
from swipe_torch.helpers.rows import Rows
from swipe_torch.layout.pairs import best_of_each_pair
from swipe_torch.motion import Pose
from swipe_torch.renderer.shards import PairScenes
from swipe_torch.settings import DefaultMethod
from swipe_torch.training.fitting import Fitter, Validation
from swipe_torch.training.labels import error_to_nearest_layer, scene_pairs, true_poses

from .candidates import Candidates, Matcher
from .judge import AXES, CREDIBLE, ForestJudge, feature_settings, has_evidence
from .state import State

# Errors below these (pixels, pixels, radians) are within the renderer's own precision.
_ERROR_FLOOR = np.array([0.004, 0.004, 4e-5])
_TWO_SIGMA_SHARE = 0.97
_UNRELATED = 1e4
_STRANGER_SHARE = 0.07
# A match is right within this many pixels, plus this share of its shift. Along stripes, distance counts this little.
_RIGHT_WITHIN, _RIGHT_SHARE, _ALONG_STRIPES = 0.9, 0.02, 0.002


@dataclass(frozen=True)
class Examples(Rows):
    candidates: Candidates
    truths: Pose  # (K, Q) for each candidate's pair
    searched: np.ndarray  # (K,) False for candidates started from a made-up layout

    def errors(self) -> np.ndarray:
        return error_to_nearest_layer(self.candidates.state.pose(), self.truths)

    def standing(self) -> np.ndarray:
        """(K, 2): whether each candidate follows the scenery, and how much of the scenery moves with it."""
        shift = self.candidates.state.shift
        x, y = (shift[:, None] - self.truths.shift).transpose(2, 0, 1)
        xx, xy, yy = self.candidates.firmness.T[..., None]
        # Sliding along stripes is no wrong match, only an uncertain one.
        firm = xx * x**2 + 2 * xy * x * y + yy * y**2
        tolerance = _RIGHT_WITHIN + _RIGHT_SHARE * np.linalg.norm(shift, axis=1, keepdims=True)
        share = (firm + _ALONG_STRIPES * (x**2 + y**2) < tolerance**2).mean(1) * has_evidence(self.candidates)
        return np.column_stack([share > 0, share])


def _reshaped(frames: np.ndarray, truths: Pose, variant: int) -> tuple[np.ndarray, Pose]:
    """Landscape, portrait and 4:3 views of the same scenes."""
    if variant % 4 >= 2 and variant % 3 == 0:
        margin = frames.shape[2] // 8
        frames = frames[:, :, margin:-margin]
    return (
        (frames.transpose(0, 2, 1), Pose.of(truths.shift[..., ::-1], -truths.angle))
        if variant % 2
        else (frames, truths)
    )


def _shard_examples(shard: PairScenes, number: int, device: torch.device) -> Examples:
    rng, pairs = np.random.default_rng(number), scene_pairs(*shard.frames.shape[:2])
    frames, truths = _reshaped(shard.frames.reshape(-1, *shard.frames.shape[2:]), true_poses(shard, pairs), number)
    strangers = (rng.random(len(pairs)) < _STRANGER_SHARE) & (len(shard.frames) > 1)
    pairs[strangers, 1] = (pairs[strangers, 1] + shard.frames.shape[1]) % len(frames)
    # Like the layout's guesses in real use, these starts are mostly close and sometimes far off.
    x, y, angle = (rng.normal(0, 1, (len(pairs), 3)) * [1, 1, 0.002] * rng.choice([0.3, 1, 8], (len(pairs), 1))).T
    middle = truths[:, truths.angle.shape[1] // 2]
    guesses = State.of(middle.shift + np.column_stack([x, y]), middle.angle + angle)
    truths = truths.replaced_where(strangers, _UNRELATED)
    matcher = Matcher(frames.__getitem__, (frames.shape[2], frames.shape[1]), device)

    def work(span: slice) -> Examples:
        block, which = matcher.load(pairs[span]), np.arange(span.stop - span.start)
        searched = block.search(which)
        found = searched + block.align(which[::2], guesses[span][::2])
        numbered = replace(found, pair=found.pair + span.start + number * 10**4)
        return Examples(numbered, truths[span][found.pair], np.arange(len(found)) < len(searched))

    return Examples.joined(result for _, result in run_blocks(work, len(pairs), 50, device, matcher.pair_bytes))


def extract(shards: Iterable[PairScenes], device: torch.device) -> Examples:
    """The candidates of every pair in the shards, with their true motions."""
    return Examples.joined([_shard_examples(shard, number, device) for number, shard in enumerate(shards)])


def _by_axis(sigma: Pose) -> np.ndarray:
    return np.column_stack([sigma.shift, sigma.angle])


def validate(model: Model, examples: Examples, device: torch.device) -> Validation:
    """Judge each pair alone, with no help from its neighbours, and score the ones that are accepted."""
    own = np.flatnonzero(examples.searched)
    judgements = ForestJudge(model, device)(examples.candidates[own])
    pair = np.unique(examples.candidates.pair[own], return_inverse=True)[1]
    best = best_of_each_pair(pair, judgements.merit, pair.max() + 1)
    accepted = best[judgements.belief[best] >= CREDIBLE]
    errors, sigmas = examples.errors()[own[accepted]], _by_axis(judgements.sigma[accepted])
    return Validation(dict(zip(AXES, errors.T)), dict(zip(AXES, sigmas.T)), len(accepted) / len(best))


def fit_model(method: DefaultMethod, training: Examples, held_out: Examples, fit: Fitter) -> Model:
    """The belief and error forests, with sigmas that are calibrated on the `held_out` pairs."""
    features, standing = training.candidates.features, training.standing()
    right = standing[:, 0] > 0
    if not right.any():
        raise SwipeError(f"method.scenes={method.scenes}: too few scenes to learn from")
    log_errors = np.log(np.abs(training.errors()[right]) + _ERROR_FLOOR)
    forests = {
        "belief": fit("belief", features, standing, method.belief),
        "error": fit("error", features[right], log_errors, method.error),
    }
    model = Model(forests, feature_settings(method.width), dict.fromkeys(AXES, 1.0))
    # A sigma describes a right match; how often a match is wrong is the other forest's business.
    right = held_out.standing()[:, 0] > 0
    if not right.any():
        return model
    sigmas = _by_axis(ForestJudge(model, fit.device)(held_out.candidates[right]).sigma)
    scales = np.quantile(np.abs(held_out.errors()[right]) / sigmas, _TWO_SIGMA_SHARE, axis=0) / 2
    return replace(model, calibration=dict(zip(AXES, scales.tolist())))
