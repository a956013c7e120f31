"""The chance that a pair's fitted rotation is right."""

import numpy as np
import torch
from scipy.special import expit

from swipe_torch.geometry.correspondences import Correspondences
from swipe_torch.geometry.epipolar import way_of
from swipe_torch.geometry.two_view import TwoView

# A logistic regression on the cues below, fitted to the pairs of rendered orbits. A forest did no better.
_BIAS, _WEIGHTS = 7.2, np.array([1.0, 4.3, 1.5, -2.5, -3.8, -6.4])
_MOST_TRAVEL = 2


def belief_in(found: Correspondences, fit: TwoView, turn: np.ndarray) -> np.ndarray:
    """`turn` is the fit's rotation vector."""
    agreeing = (found.weight * fit.agreement + 1e-9)[..., None].repeat(2, 2)
    middle, count = np.average(found.first, 1, agreeing, keepdims=True), agreeing.sum(1)[:, 0]
    share, area = count / (found.weight.sum(1) + 1e-6), np.average((found.first - middle) ** 2, 1, agreeing).prod(1)
    # Distant points fix a rotation, and near ones trade it against the travel.
    travel = np.linalg.norm(fit.motion[:, :3, 3], axis=1) / (np.linalg.norm(turn, axis=1) + 1e-9)
    ahead = way_of(torch.from_numpy(fit.motion))[:, 2].abs().numpy()
    looks_up = (-turn[:, 2] * np.sign(turn[:, 1])).clip(0)
    cues = [np.log(count), np.log(share), np.log(area + 1e-12) / 2, travel.clip(max=_MOST_TRAVEL), ahead, looks_up]
    return np.nan_to_num(expit(_BIAS + _WEIGHTS @ cues))


def reweighed(belief: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """With its odds multiplied by `factor`."""
    return belief * factor / (belief * factor + 1 - belief + 1e-3)
