"""From a method's settings to its estimator."""

from collections.abc import Callable
from pathlib import Path

import torch

from swipe_torch.errors import SwipeError
from swipe_torch.forest.store import Model, load_model, require_features
from swipe_torch.media.working import WorkingFrames
from swipe_torch.models import shipped_model
from swipe_torch.progress import Progress
from swipe_torch.settings import DefaultMethod, Method, MicroSfmMethod, PaperMethod

from . import judge, paper
from .baselines.esm import EsmEstimator
from .baselines.ncc import NccEstimator
from .baselines.vfa import VfaEstimator
from .default import DefaultEstimator
from .faint import at_the_best_size
from .interface import Estimator

_PLAIN_BASELINES: dict[str, Callable[[WorkingFrames, Progress], Estimator]] = {
    "ncc": NccEstimator,
    "esm": EsmEstimator,
    "vfa": VfaEstimator,
}


def model_for(method: Method, path: Path | None = None) -> Model | None:
    """The model at `path`, or else the shipped one, checked against the method. None for the baselines."""
    if not isinstance(method, DefaultMethod | PaperMethod):
        if path:
            raise SwipeError(f"{path}: method={method.name} uses no model")
        return None
    path = path or shipped_model(method.name)
    model = load_model(path)
    require_features(
        model, path, (judge if isinstance(method, DefaultMethod) else paper).feature_settings(method.width)
    )
    return model


def make_estimator(
    method: Method, model: Model | None, frames: WorkingFrames, device: torch.device, progress: Progress
) -> Estimator:
    if isinstance(method, DefaultMethod) and model:
        verdicts = judge.ForestJudge(model, device) if method.use_forest else judge.judge_without_forest
        return at_the_best_size(
            frames, lambda sized: DefaultEstimator(sized, verdicts, device, progress, method.motion_prior)
        )
    if isinstance(method, PaperMethod) and model:
        return paper.PaperEstimator(frames, model, device, progress)
    # OpenCV is an extra, so only these two import it.
    if isinstance(method, MicroSfmMethod):
        from .baselines.microsfm import MicroSfmEstimator

        return MicroSfmEstimator(frames, progress, method.weighted)
    if method.name == "klt":
        from .baselines.klt import KltEstimator

        return KltEstimator(frames, progress)
    return _PLAIN_BASELINES[method.name](frames, progress)
