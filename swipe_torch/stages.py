"""The three stages of `build_mosaic`, for programs that want to stop or step in between them."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from swipe_torch.device import choose_device
from swipe_torch.media import Source, open_source
from swipe_torch.media.working import WorkingFrames, read_working_frames
from swipe_torch.mosaic.describe import placed_frames
from swipe_torch.mosaic.document import Mosaic, PlacedFrame
from swipe_torch.mosaic.folder import staged_output
from swipe_torch.mosaic.write import write_mosaic
from swipe_torch.motion.methods import make_estimator, model_for
from swipe_torch.pipeline import optional_files, selection_of, settings_from_keywords
from swipe_torch.placement import Placement, place_frames
from swipe_torch.progress import Progress
from swipe_torch.settings import InferSettings, Method, validate
from swipe_torch.storage import existing_path, local_path, optional_path

__all__ = ["Clip", "Located", "export", "locate", "read"]


@dataclass(frozen=True)
class Clip:
    _source: Source
    _frames: WorkingFrames
    _settings: InferSettings

    def __len__(self) -> int:
        return len(self._frames)


@dataclass(frozen=True)
class Located:
    frames: list[PlacedFrame]  # in source pixels, with no images yet
    _clip: Clip
    _placement: Placement
    _model: str | None


@contextmanager
def read(video: str | os.PathLike[str], *, method: str | Method = "default", **options: object) -> Iterator[Clip]:
    """Decode small copies of the frames. They last until the block ends. The options hold for all three stages."""
    settings = settings_from_keywords(method, video=video, **{"quiet": True, **options})
    validate(settings)
    if settings.poses or settings.diagnostics or settings.out:
        raise TypeError("poses, diagnostics and out are options of build_mosaic only")
    source = open_source(existing_path(video), selection_of(settings))
    with tempfile.TemporaryFile() as scratch:
        frames = read_working_frames(
            source, settings.method.width, scratch, Progress(settings.quiet), optional_path(settings.mask)
        )
        yield Clip(source, frames, settings)


def locate(clip: Clip) -> Located:
    """Match the frames and lay them out. Nothing is written."""
    settings, frames = clip._settings, clip._frames
    device, progress = choose_device(settings.device), Progress(settings.quiet)
    model = model_for(settings.method, optional_path(settings.model))
    estimator = make_estimator(settings.method, model, frames, device, progress)
    placement = place_frames(frames, settings.method, estimator, device, progress)
    return Located(placed_frames(placement.layout, frames), clip, placement, model.identity() if model else None)


def export(located: Located, out: str | os.PathLike[str]) -> Mosaic:
    """Write the mosaic folder."""
    clip, placement, folder = located._clip, located._placement, local_path(out)
    with staged_output(folder, optional_files(clip._settings)) as staging:
        mosaic = write_mosaic(
            clip._source,
            clip._frames,
            placement.layout,
            placement.closures.pairs,
            staging,
            clip._settings,
            Progress(clip._settings.quiet),
            located._model,
        )
    return replace(mosaic, folder=folder)
