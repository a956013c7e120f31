"""The whole training job."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import torch

from swipe_torch.batches import download, upload
from swipe_torch.device import choose_device, on_device
from swipe_torch.errors import SwipeError
from swipe_torch.forest import Forest
from swipe_torch.forest.store import Model, check_replaceable, save_model
from swipe_torch.media.photos import list_photos, read_photo
from swipe_torch.motion.paper import feature_settings, model_size
from swipe_torch.progress import Progress
from swipe_torch.renderer.bursts import Kind
from swipe_torch.renderer.shards import Bursts, Shard, plan_shards, read_shard
from swipe_torch.settings import DefaultMethod, PaperMethod, TrainSettings
from swipe_torch.storage import check_writable, existing_path, local_path

from . import default, paper
from .fitting import Fitter, Validation
from .rendering import render_missing


@dataclass(frozen=True)
class _Data:
    folder: Path
    shards: dict[tuple[Kind, str], list[Shard]]
    progress: Progress

    def read(self, kind: Kind, split: str) -> Iterator[Bursts]:
        shards = self.shards[kind, split]
        for shard in self.progress.each(shards, f"Extracting {split}", len(shards), "shards"):
            yield read_shard(shard.file(self.folder))


def _scene_counts(settings: TrainSettings) -> dict[tuple[Kind, str], int]:
    method, unseen = settings.method, settings.validation_scenes
    if isinstance(method, DefaultMethod):
        return {("hard", "train"): method.scenes, ("hard", "calibration"): unseen, ("hard", "test"): unseen}
    if isinstance(method, PaperMethod):
        training: dict[tuple[Kind, str], int] = {
            ("translation", "train"): method.scenes,
            ("rotation", "train"): method.rotation_scenes,
        }
        return training | {(kind, "test"): unseen for kind, _ in training}
    raise SwipeError(f"method={method.name} has nothing to train; choose default or paper")


def _train_default(method: DefaultMethod, data: _Data, fit: Fitter) -> tuple[Model, Validation]:
    training, held_out, unseen = (
        default.extract(data.read("hard", split), fit.device) for split in ("train", "calibration", "test")
    )
    model = default.fit_model(method, training, held_out, fit)
    return model, default.validate(model, unseen, fit.device)


def _train_paper(method: PaperMethod, data: _Data, fit: Fitter) -> tuple[Model, Validation]:
    forests: dict[str, Forest] = {}
    errors: dict[str, np.ndarray] = {}
    sigmas: dict[str, np.ndarray] = {}
    jobs: list[tuple[Kind, list[str], int]] = [("translation", ["x", "y"], method.width), ("rotation", ["angle"], 1)]
    for kind, axes, unit in jobs:
        (features, targets), (unseen, truth) = (
            paper.extract(data.read(kind, split), kind == "rotation", fit.device) for split in ("train", "test")
        )
        forests[kind] = fit(kind, features, targets, getattr(method, kind))
        mean, variance = download(vars(forests[kind].predict(upload(unseen, fit.device))).values())
        errors.update(zip(axes, (mean - truth).T * unit))
        sigmas.update(zip(axes, np.sqrt(variance).T * unit))
    return Model(forests, feature_settings(method.width)), Validation(errors, sigmas)


def _texture_folder(value: str | None) -> Path | None:
    if value is None:
        return None
    folder = existing_path(value)
    if not folder.is_dir() or not list_photos(folder):
        raise SwipeError(f"{folder}: photos= must be a folder with photos in it")
    for photo in list_photos(folder):
        read_photo(photo, at_least=16)
    return folder


def train(settings: TrainSettings) -> Path | None:
    """Returns the model's path, or None if this job only rendered its `part` of the shards."""
    method, progress = settings.method, Progress(settings.quiet)
    counts, photos = _scene_counts(settings), _texture_folder(settings.photos)
    if settings.part is not None and settings.part >= settings.parts:
        raise SwipeError(f"part={settings.part}: must be below parts={settings.parts}")
    out, folder = local_path(settings.out or f"trained/{method.name}.safetensors"), local_path(settings.data)
    check_replaceable(out)
    check_writable(folder)
    choose_device(settings.device)
    size = model_size(method.width)
    data = _Data(
        folder, {key: plan_shards(*key, settings.seed, count, size, photos) for key, count in counts.items()}, progress
    )
    every_shard = [shard for shards in data.shards.values() for shard in shards]
    share = every_shard if settings.part is None else every_shard[settings.part :: settings.parts]
    render_missing(share, folder, settings.workers, progress)
    if settings.part is not None:
        return None

    def fit_on(device: torch.device) -> tuple[Model, Validation]:
        fit = Fitter(settings.seed, device, progress)
        if isinstance(method, DefaultMethod):
            return _train_default(method, data, fit)
        assert isinstance(method, PaperMethod)
        return _train_paper(method, data, fit)

    (model, validation), notices = on_device(settings.device, fit_on, progress)
    for notice in notices:
        progress.warn(notice.message)
    record = {"method": asdict(method), "seed": settings.seed, "validation": validation.summary()}
    save_model(replace(model, training=record), out)
    for name, value in validation.summary().items():
        progress.say(f"  {name:<24} {value}")
    if settings.diagnostics:
        from .plots import plot_calibration, plot_feature_use

        plot_feature_use(model, out.with_suffix(".features.png"))
        plot_calibration(validation, out.with_suffix(".calibration.png"))
    width = "" if method.width == type(method).width else f" method.width={method.width}"
    progress.say(f"Saved {out}. Use it with method={method.name}{width} model={out}")
    return out
