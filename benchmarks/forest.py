"""Fitting the paper's translation forest, against scikit-learn on the same features."""

from dataclasses import asdict

import numpy as np
from sklearn.ensemble import RandomForestRegressor

from swipe_torch.compute.batches import upload
from swipe_torch.forest import fit_forest
from swipe_torch.helpers.progress import Progress
from swipe_torch.methods.paper.estimator import model_size
from swipe_torch.methods.paper.training import extract
from swipe_torch.renderer.shards import plan_shards, read_shard
from swipe_torch.settings import PaperMethod
from swipe_torch.training.rendering import render_missing

from .common import Result, Setup, best_times


def _pairs(setup: Setup, split: str, scenes: int) -> tuple[np.ndarray, ...]:
    shards = plan_shards("translation", split, 0, scenes, model_size(PaperMethod.width))
    render_missing(shards, setup.folder / "shards", None, Progress())
    return extract((read_shard(shard.file(setup.folder / "shards")) for shard in shards), False, setup.device)


def forest_fit(setup: Setup) -> list[Result]:
    (features, targets), (unseen, truth) = (_pairs(setup, "train", PaperMethod.scenes), _pairs(setup, "test", 200))
    settings, forests = PaperMethod().translation, []
    peer = RandomForestRegressor(
        settings.trees, max_depth=settings.depth, max_features=settings.features_tried, n_jobs=-1, random_state=0
    )
    own, other = best_times(
        1,
        lambda: forests.append(
            fit_forest(upload(features, setup.device), upload(targets, setup.device), **asdict(settings))
        ),
        lambda: peer.fit(features, targets),
    )
    predictions = forests[0].predict(upload(unseen, setup.device)).mean.cpu().numpy(), peer.predict(unseen)
    error, peer_error = (np.sqrt(np.mean((prediction - truth) ** 2)) for prediction in predictions)
    speed = f"{other / own:.1f}x ({own:.0f} s against {other:.0f} s)"
    return [
        Result(f"Forest fit on {len(features):,} pairs, against scikit-learn", speed, "1x or more", own <= other),
        Result(
            "Its held-out RMS error, against scikit-learn's",
            f"{error / peer_error:.3f}x",
            "1.05x or less",
            error <= 1.05 * peer_error,
        ),
    ]
