"""Training the paper's translation and rotation forests."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import torch

from swipe_torch.compute.batches import download, joined, run_blocks, upload
from swipe_torch.features.encoding import FEATURE_CELLS, PaperFeatures
from swipe_torch.features.ncc import GRIDS
from swipe_torch.forest.store import Model
from swipe_torch.helpers.figures import saved_figure
from swipe_torch.renderer.shards import PairScenes
from swipe_torch.settings import PaperMethod
from swipe_torch.training.fitting import Fitter, ReadShards, Validation
from swipe_torch.training.labels import scene_pairs, true_poses

from .estimator import feature_settings, model_size


def _shard_examples(shard: PairScenes, rotation: bool, device: torch.device) -> tuple[np.ndarray, ...]:
    frames, pairs = (
        shard.frames.reshape(-1, *shard.frames.shape[2:]),
        scene_pairs(len(shard.frames), shard.frames.shape[1], 2 if rotation else 10),
    )
    pairs = pairs[np.lexsort(pairs.T[::-1])]
    truths = true_poses(shard, pairs)
    features = PaperFeatures((frames.shape[2], frames.shape[1]), device)

    def work(span: slice) -> tuple[np.ndarray, ...]:
        return download([features(upload(frames, device), pairs[span])])

    (vectors,) = joined(result for _, result in run_blocks(work, len(pairs), 20, device, features.pair_bytes))
    return vectors, truths.angle[:, :1] if rotation else np.median(truths.shift, 1) / frames.shape[2]


def extract(shards: Iterable[PairScenes], rotation: bool, device: torch.device) -> tuple[np.ndarray, ...]:
    """Feature vectors and their targets: radians, or the shift at the median depth in frame widths."""
    return joined(_shard_examples(shard, rotation, device) for shard in shards)


class PaperRecipe:
    def __init__(self, method: PaperMethod) -> None:
        self._method, self.size = method, model_size(method.width)

    def scenes(self, unseen: int) -> dict[tuple[str, str], int]:
        training = {("translation", "train"): self._method.scenes, ("rotation", "train"): self._method.rotation_scenes}
        return training | {(kind, "test"): unseen for kind, _ in training}

    def fit(self, read: ReadShards, fit: Fitter) -> tuple[Model, Validation]:
        forests, validation = {}, Validation({}, {})
        for kind, axes, unit in (("translation", ["x", "y"], self._method.width), ("rotation", ["angle"], 1)):
            features, targets = extract(read(kind, "train"), kind == "rotation", fit.device)
            forests[kind] = fit(kind, features, targets, getattr(self._method, kind))
            unseen, truth = extract(read(kind, "test"), kind == "rotation", fit.device)
            mean, variance = download(vars(forests[kind].predict(upload(unseen, fit.device))).values())
            validation.errors.update(zip(axes, (mean - truth).T * unit))
            validation.sigmas.update(zip(axes, np.sqrt(variance).T * unit))
        return Model(forests, feature_settings(self._method.width)), validation

    def plot_feature_use(self, model: Model, path: Path) -> None:
        """The translation forest's splits, by grid cell."""
        use, (grid_of, cell_of) = model.forests["translation"].feature_use().cpu().numpy(), np.array(FEATURE_CELLS).T
        with saved_figure(path, (16, 2.8)) as figure:
            for axes, grid in zip(figure.subplots(1, len(GRIDS)), GRIDS):
                counts = np.bincount(cell_of[grid_of == grid], use[grid_of == grid]).reshape(grid, grid)
                figure.colorbar(axes.imshow(counts, vmin=0, aspect=9 / 16), shrink=0.6)
                axes.set(title=f"{grid}x{grid}: {int(counts.sum())} splits", xticks=[], yticks=[])
