"""The default method's forests: which candidate to believe, and how far on each axis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from swipe_torch.batches import download, upload
from swipe_torch.forest import Gaussian
from swipe_torch.forest.store import Model

from . import evidence
from .candidates import Candidates

# Below this belief a match is treated as no match.
CREDIBLE = 0.5
AXES = ("x", "y", "angle")


def feature_settings(width: int) -> dict[str, Any]:
    return {"method": "default", "method.width": width, "feature_version": evidence.VERSION}


@dataclass(frozen=True)
class Verdicts:
    belief: np.ndarray  # (K,) the chance that the candidate follows the scenery
    merit: np.ndarray  # (K,) belief, marked down for a minor depth layer
    sigma: np.ndarray  # (K, 3) if it does


def error_spread(log_error: Gaussian) -> torch.Tensor:
    """An error that is large for the leaves a candidate fell in. Calibration scales it to a sigma."""
    return (log_error.mean + log_error.variance.sqrt()).exp()


def has_evidence(candidates: Candidates) -> np.ndarray:
    """Blank frames agree with any pose, and a codec's faint leftovers with no motion. Neither is evidence."""
    return candidates.feature("clear_cells") > 1.5


class ForestJudge:
    def __init__(self, model: Model, device: torch.device) -> None:
        self._belief, self.error = model.forests["belief"].to(device), model.forests["error"].to(device)
        self._scale, self.device = np.array([model.calibration[axis] for axis in AXES]), device

    def predict_batch(self, features: torch.Tensor) -> tuple[torch.Tensor, ...]:
        return self._belief.predict(features).mean, error_spread(self.error.predict(features))

    def __call__(self, candidates: Candidates) -> Verdicts:
        standing, spread = download(self.predict_batch(upload(candidates.features, self.device)))
        # A weak match at exactly no motion is mostly noise that a codec has frozen.
        frozen = (candidates.feature("shift") < 0.7) & (candidates.feature("support") < 0.2)
        standing = standing * (has_evidence(candidates) * np.where(frozen, 0.3, 1))[:, None]
        return Verdicts(standing[:, 0], standing.mean(1), spread * self._scale)


def judge_without_forest(candidates: Candidates) -> Verdicts:
    """For the ablation: believe in proportion to the agreeing cells, and take the fit's own sigma."""
    belief = np.minimum(2.5 * candidates.feature("support"), 0.99)
    sigma = np.column_stack([candidates.feature(f"fit_sigma_{axis}") for axis in ("x", "y", "turn")])
    return Verdicts(belief, belief * (0.5 + candidates.feature("support") / 2), sigma * [1, 1, 0.01])


def best_of_each_pair(pair: np.ndarray, score: np.ndarray, count: int) -> np.ndarray:
    """(count,): the candidate with each pair's highest finite score, or -1."""
    best, order = np.full(count, -1), np.lexsort((-score, pair))
    leaders = order[np.unique(pair[order], return_index=True)[1]]
    leaders = leaders[np.isfinite(score[leaders])]
    best[pair[leaders]] = leaders
    return best
