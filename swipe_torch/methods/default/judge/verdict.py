"""The judge's chance that a candidate is right."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy.special import expit, logit

from swipe_torch.compute.batches import download, upload
from swipe_torch.forest import Forest
from swipe_torch.forest.store import Model
from swipe_torch.methods.placing import Task

from ..hypotheses.candidate import Candidate
from .faults import Faults, find_faults
from .signals import signals_of

# From this chance, no other map is tried and no doubt is reported.
SURE = 0.8
# However the trees vote, no share is taken to be nearer to 0 or 1 than this.
_NEVER_CERTAIN = 0.01


@dataclass(frozen=True)
class Verdict:
    candidate: Candidate
    chance: float
    faults: Faults


def log_odds(forest: Forest, signals: np.ndarray, device: torch.device) -> np.ndarray:
    """(N,) of the trees' vote on (N, signals) rows, before calibration."""
    share = download([forest.to(device).predict(upload(signals, device)).mean])[0][:, 0]
    return logit(share.clip(_NEVER_CERTAIN, 1 - _NEVER_CERTAIN).astype(float))


def chances(model: Model, signals: np.ndarray, device: torch.device) -> np.ndarray:
    """(N,) the calibrated chance that the map of each row of signals is right."""
    calibration = model.borrowed.get("judge", model).calibration
    return expit(calibration["judge_slope"] * log_odds(model.forest("judge"), signals, device) + calibration["judge"])


def judged(task: Task, candidate: Candidate) -> Verdict:
    """Hold the candidate against fresh measurements, and weigh all that is known of it."""
    with task.progress.timed("check"):
        faults = find_faults(task, candidate)
        if not task.model or not task.method.use_forest:
            # For the ablation, any failed check makes a map as likely wrong as right.
            return Verdict(candidate, (1 - faults.share) / (1 + bool(faults.share)), faults)
        (chance,) = chances(task.model, signals_of(candidate, faults, task.frames)[None], task.device)
    return Verdict(candidate, float(chance), faults)
