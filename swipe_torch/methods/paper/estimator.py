"""The paper's method: forests regress translation, and rotation from aligned crops."""

from pathlib import Path
from typing import Any

import numpy as np
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import download, joined, run_blocks, upload
from swipe_torch.features import encoding
from swipe_torch.features.encoding import PaperFeatures
from swipe_torch.features.warp import crop, rigid_maps
from swipe_torch.forest import Forest
from swipe_torch.forest.store import Model, load_model, require_features
from swipe_torch.methods.placing import Task
from swipe_torch.models import shipped_model
from swipe_torch.motion import Expectation, Motions, Pose
from swipe_torch.settings import PaperMethod

BLOCK = 64
_GREATEST_ENLARGEMENT = 5
_MIN_SIGMA, _MIN_SIGMA_ANGLE = 0.05, 1e-3


def feature_settings(width: int) -> dict[str, Any]:
    return {"method": "paper", "method.width": width, "feature_version": encoding.VERSION}


def open_model(method: PaperMethod, path: Path | None) -> Model:
    path = path or shipped_model("paper")
    model = load_model(path)
    require_features(model, path, feature_settings(method.width))
    return model


def model_size(width: int) -> tuple[int, int]:
    return width, round(width * 9 / 16)


class PaperEstimator:
    """The forests know one frame shape. Portrait frames are transposed, and all are stretched to fit it."""

    def __init__(self, task: Task) -> None:
        frames, model, device = task.frames, task.model, task.device
        assert model
        self._frames, self._device, self._progress = frames, device, task.progress
        self.size = model_size(model.features["method.width"])
        self.translation, self._rotation = (model.forests[name].to(device) for name in ("translation", "rotation"))
        self.features = PaperFeatures(self.size, device)
        self._axes = [1, 0] if frames.size[1] > frames.size[0] else [0, 1]
        self._landscape = np.array(frames.size)[self._axes]

    def _read(self, rows: np.ndarray) -> Tensor:
        frames = upload(self._frames.read_masked(rows), self._device)
        return (frames.mT if self._axes[0] else frames).float()

    def stretched(self, rows: np.ndarray) -> Tensor:
        frames = F.interpolate(self._read(rows)[:, None], self.size[::-1], mode="bilinear", antialias=True)
        return frames[:, 0].round().byte()

    def to_shift(self, output: np.ndarray) -> np.ndarray:
        """The translation forest's (..., 2) output, in widths of the model's frame, as working pixels."""
        return (output * self.size[0] * self._landscape / self.size)[..., self._axes]

    def _predict(self, forest: Forest, label: str, count: int, load: Any) -> tuple[np.ndarray, np.ndarray]:
        def work(span: slice) -> tuple[np.ndarray, ...]:
            gaussian = forest.predict(self.features(*load(span)))
            return download([gaussian.mean, gaussian.variance.sqrt()])

        blocks = run_blocks(work, count, BLOCK, self._device, self.features.pair_bytes)
        mean, sigma = joined(self._progress.spans(blocks, label, count, "pairs"))
        return mean.astype(float), sigma.astype(float)

    def measure(self, pairs: np.ndarray, expected: Expectation | None = None) -> Motions:
        def load(span: slice) -> tuple[Tensor, np.ndarray]:
            rows, positions = np.unique(pairs[span], return_inverse=True)
            return self.stretched(rows), positions.reshape(-1, 2)

        mean, sigma = self._predict(self.translation, "Matching", len(pairs), load)
        spread = Pose.of(self.to_shift(sigma).clip(_MIN_SIGMA), np.inf, np.inf)
        return Motions.of(pairs, Pose.of(self.to_shift(mean)), spread)

    def explain(self, pair: np.ndarray, axes: Any) -> None:
        (leaves,) = self.translation.leaves(self.features(self.stretched(pair[0]), np.array([[0, 1]])))
        axes.plot(*self.to_shift(self.translation.mean[leaves].cpu().numpy()).T, "o", label="trees")

    def measure_turns(self, pairs: np.ndarray, expected: Expectation) -> Motions:
        """Crop both frames around the middle of their overlap, so that only a rotation is left between them."""
        shift = expected.pose.shift[:, self._axes]
        spacing = ((self._landscape - np.abs(shift)) / self.size).min(1).clip(_GREATEST_ENLARGEMENT**-1)

        def load(span: slice) -> tuple[Tensor, np.ndarray]:
            centres = upload(np.concatenate([shift[span], -shift[span]]) / 2, self._device)
            maps = rigid_maps(centres, centres.new_zeros(len(centres)))
            maps[:, :, 1:] *= upload(np.tile(spacing[span], 2), self._device)[:, None, None]
            crops = crop(self._read(pairs[span].T.ravel()), maps, self.size[::-1], padding="border")
            return crops.round().byte(), np.arange(len(crops)).reshape(2, -1).T

        mean, sigma = self._predict(self._rotation, "Rotating", len(pairs), load)
        # Transposing a frame mirrors it, which reverses its turns.
        turns = Motions.unknown(pairs)
        turns.pose.angle[:] = mean.ravel() * (-1 if self._axes[0] else 1)
        turns.sigma.angle[:] = sigma.ravel().clip(_MIN_SIGMA_ANGLE)
        return turns
