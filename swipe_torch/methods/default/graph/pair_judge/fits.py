"""Each pair's two answers, and the chance of each."""

from dataclasses import dataclass, replace

import numpy as np
import torch

from swipe_torch.compute.batches import download, upload
from swipe_torch.forest.store import Model
from swipe_torch.geometry.two_view import TwoView, fit_with_depth, without_outliers
from swipe_torch.helpers.rows import Rows
from swipe_torch.methods.placing import Task

from ..matching import Matches
from .cues import NAMES, cues_of


@dataclass(frozen=True)
class Fits(Rows):
    matches: Matches
    best: TwoView
    turns: np.ndarray  # (P, 2, 3) the rotation vectors of the best fit and of its mirror image
    chances: np.ndarray  # (P, 2) that each is right

    def inliers(self, device: torch.device) -> Matches:
        """Wrong matches would pull the cameras far off before a narrowing loss lost sight of them."""
        there, back = (
            without_outliers(side, motion, self.best.focal, device)
            for side, motion in (
                (self.matches.there, self.best.motion),
                (self.matches.back, np.linalg.inv(self.best.motion)),
            )
        )
        return replace(self.matches, there=there, back=back)


def both_turns(best: TwoView, rival: TwoView) -> np.ndarray:
    """(P, 2, 3) rotation vectors: the best, and the rival's if it goes the other way, or else the best mirrored."""
    return np.stack([best.turn, np.where(best.opposes(rival)[:, None], rival.turn, best.turn * [-1, -1, 1])], 1)


def ask_forest(cues: np.ndarray, model: Model, device: torch.device) -> np.ndarray:
    """(P, 2) the chances that each pair's best motion is right, and that its rival is."""
    return download([model.forest("pair").to(device).predict(upload(cues, device)).mean])[0].astype(float)


def _ask_rules(cues: np.ndarray) -> np.ndarray:
    """For the ablation: the share of the points that agree, split between the answers by their costs."""
    share, margin, opposed = (cues[:, NAMES.index(name)].astype(float) for name in ("share", "margin", "opposed"))
    mirrored = opposed * np.exp(-2 * np.abs(margin)) / 2
    return share[:, None] * np.column_stack([1 - mirrored, mirrored])


def fit_pairs(task: Task, matches: Matches, focal: float, expected: np.ndarray | None = None) -> Fits:
    """`expected` is as `fit_with_depth` takes it."""
    with task.progress.timed("layout"):
        best, rival = fit_with_depth(matches.there, focal, task.device, expected)
        cues, model = cues_of(matches, best, rival), task.model if task.method.use_forest else None
        chances = ask_forest(cues, model, task.device) if model else _ask_rules(cues)
    return Fits(matches, best, both_turns(best, rival), chances)
