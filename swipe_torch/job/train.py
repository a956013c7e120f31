"""The whole training job."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from swipe_torch.compute.device import choose_device, on_device
from swipe_torch.errors import SwipeError
from swipe_torch.forest.store import check_replaceable, save_model
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import check_writable, existing_path, local_path
from swipe_torch.media.listing import list_photos
from swipe_torch.media.stills import read_photo
from swipe_torch.methods.registry import METHODS
from swipe_torch.renderer.capture_files import SETS, CaptureFile, plan_captures
from swipe_torch.renderer.shards import Shard, plan_shards, read_shard
from swipe_torch.settings import Method, TrainSettings
from swipe_torch.training.fitting import Fitter, Recipe
from swipe_torch.training.rendering import render_missing


def _recipe(method: Method) -> Recipe:
    trainable = {name: entry.recipe for name, entry in METHODS.items() if entry.recipe}
    if method.name not in trainable:
        raise SwipeError(f"method={method.name} has nothing to train; choose {' or '.join(trainable)}")
    return trainable[method.name](method)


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
    recipe, photos = _recipe(method), _texture_folder(settings.photos)
    if settings.part is not None and settings.part >= settings.parts:
        raise SwipeError(f"part={settings.part}: must be below parts={settings.parts}")
    out, folder = local_path(settings.out or f"trained/{method.name}.safetensors"), local_path(settings.data)
    check_replaceable(out)
    check_writable(folder)
    choose_device(settings.device)
    counts = recipe.scenes(settings.validation_scenes)
    planned: dict[tuple[str, str], Sequence[Shard | CaptureFile]] = {
        (kind, split): plan_captures(kind, split, settings.seed, count)
        if kind in SETS
        else plan_shards(kind, split, settings.seed, count, recipe.size, photos)
        for (kind, split), count in counts.items()
    }
    every_shard = [shard for shards in planned.values() for shard in shards]
    share = every_shard if settings.part is None else every_shard[settings.part :: settings.parts]
    render_missing(share, folder, settings.workers, progress)
    if settings.part is not None:
        return None

    def read(kind: str, split: str) -> Iterator[Any]:
        shards = planned[kind, split]
        for shard in progress.each(shards, f"Extracting {split}", len(shards), "shards"):
            yield shard.file(folder) if isinstance(shard, CaptureFile) else read_shard(shard.file(folder))

    (model, validation), notices = on_device(
        settings.device,
        lambda device: recipe.fit(read, Fitter(settings.seed, device, progress, settings.workers)),
        progress,
    )
    for notice in notices:
        progress.warn(notice.message)
    record = {"method": asdict(method), "seed": settings.seed, "validation": validation.summary()}
    save_model(replace(model, training=record), out)
    for name, value in validation.summary().items():
        progress.say(f"  {name:<24} {value}")
    if settings.diagnostics:
        from swipe_torch.training.calibration import plot_calibration

        recipe.plot_feature_use(model, out.with_suffix(".features.png"))
        plot_calibration(validation, out.with_suffix(".calibration.png"))
    width = "" if method.width == type(method).width else f" method.width={method.width}"
    progress.say(f"Saved {out}. Use it with method={method.name}{width} model={out}")
    return out
