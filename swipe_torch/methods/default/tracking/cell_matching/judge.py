"""The forests that say which candidate to believe, and how far on each axis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from swipe_torch.compute.batches import download, upload
from swipe_torch.forest import Gaussian
from swipe_torch.forest.store import Model
from swipe_torch.helpers.rows import Rows
from swipe_torch.motion import Pose

from . import evidence
from .candidates import Candidates

# Below this belief a match is treated as no match.
CREDIBLE = 0.5
AXES = ("x", "y", "angle")
_LEAST_CLEAR_CELLS = 1.5
# A match within this many pixels of no motion, with less than this support, keeps this share of its belief.
FROZEN_SHIFT, _FROZEN_SUPPORT, _FROZEN_BELIEF = 0.7, 0.2, 0.3
# Without the forest: the support that counts as certainty, and the radians in a unit of the fit's turn.
_CERTAIN_SUPPORT, _TURN_UNIT = 0.4, 0.01


def feature_settings(width: int) -> dict[str, Any]:
    """What a model must have been trained with, to be used on frames of this width."""
    return {"method": "default", "method.width": width, "feature_version": evidence.VERSION}


def _sigmas(x: np.ndarray, y: np.ndarray, angle: np.ndarray) -> Pose:
    # The cells that pin the angle pin the scale just as well.
    return Pose.of(np.column_stack([x, y]), angle, angle)


@dataclass(frozen=True)
class Judgements(Rows):
    belief: np.ndarray  # (K,) the chance that the candidate follows the scenery
    merit: np.ndarray  # (K,) belief, marked down for a minor depth layer
    sigma: Pose  # if it does


def error_spread(log_error: Gaussian) -> torch.Tensor:
    """An error that is large for the leaves a candidate fell in. Calibration scales it to a sigma."""
    return (log_error.mean + log_error.variance.sqrt()).exp()


def has_evidence(candidates: Candidates) -> np.ndarray:
    """Blank frames agree with any pose, and a codec's faint leftovers with no motion. Neither is evidence."""
    return candidates.feature("clear_cells") > _LEAST_CLEAR_CELLS


class ForestJudge:
    def __init__(self, model: Model, device: torch.device) -> None:
        self._belief, self.error = model.forests["belief"].to(device), model.forests["error"].to(device)
        self._scale, self.device = np.array([model.calibration[axis] for axis in AXES]), device

    def predict_batch(self, features: torch.Tensor) -> tuple[torch.Tensor, ...]:
        return self._belief.predict(features).mean, error_spread(self.error.predict(features))

    def __call__(self, candidates: Candidates) -> Judgements:
        standing, spread = download(self.predict_batch(upload(candidates.features, self.device)))
        # A weak match at exactly no motion is mostly noise that a codec has frozen.
        frozen = (candidates.feature("shift") < FROZEN_SHIFT) & (candidates.feature("support") < _FROZEN_SUPPORT)
        belief, share = standing.T * has_evidence(candidates) * np.where(frozen, _FROZEN_BELIEF, 1)
        return Judgements(belief, (belief + share) / 2, _sigmas(*(spread * self._scale).T))


def judge_without_forest(candidates: Candidates) -> Judgements:
    """For the ablation: believe in proportion to the agreeing cells, and take the fit's own sigma."""
    belief = np.minimum(candidates.feature("support") / _CERTAIN_SUPPORT, 0.99)
    x, y, turn = (candidates.feature(f"fit_sigma_{axis}") for axis in ("x", "y", "turn"))
    return Judgements(belief, belief * (1 + candidates.feature("support")) / 2, _sigmas(x, y, turn * _TURN_UNIT))
