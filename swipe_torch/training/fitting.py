"""What a method's training is given and returns."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import torch

from swipe_torch.compute.batches import upload
from swipe_torch.forest import Forest, fit_forest
from swipe_torch.forest.store import Model
from swipe_torch.helpers.progress import Progress
from swipe_torch.settings import ForestSettings


@dataclass(frozen=True)
class Fitter:
    seed: int
    device: torch.device
    progress: Progress
    workers: int | None = None  # processes; one for each core if None

    def __call__(self, name: str, features: np.ndarray, targets: np.ndarray, settings: ForestSettings) -> Forest:
        return fit_forest(
            upload(features, self.device),
            upload(targets.astype(np.float32), self.device),
            **asdict(settings),
            seed=self.seed,
            watch=lambda trees: self.progress.each(trees, f"Fitting {name}", len(trees), "trees"),
        )


@dataclass(frozen=True)
class Validation:
    """For x and y in working pixels, and the angle in radians: each pair's error and predicted sigma."""

    errors: dict[str, np.ndarray]
    sigmas: dict[str, np.ndarray]
    accepted: float = 1.0
    others: dict[str, float] = field(default_factory=dict)  # figures of forests that predict no pose

    def summary(self) -> dict[str, float]:
        figures = {"pairs_accepted": self.accepted}
        for axis, error in self.errors.items():
            if len(error):
                figures[f"median_error_{axis}"] = float(np.median(np.abs(error)))
                figures[f"within_two_sigma_{axis}"] = float(np.mean(np.abs(error) <= 2 * self.sigmas[axis]))
        return {name: float(f"{value:.4g}") for name, value in (figures | self.others).items()}


# The shards of one kind of scene, for one split: "train", "calibration" or "test".
ReadShards = Callable[[str, str], Iterator[Any]]


class Recipe(Protocol):
    """How one method is trained."""

    size: tuple[int, int]  # of its training frames

    def scenes(self, unseen: int) -> dict[tuple[str, str], int]:
        """How many to render of each kind and split, given how many to keep for each kind of check."""

    def fit(self, read: ReadShards, fit: Fitter) -> tuple[Model, Validation]: ...

    def plot_feature_use(self, model: Model, path: Path) -> None: ...
