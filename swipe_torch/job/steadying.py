"""From the pictures as they were filmed to those that the folder gets, and their motion field."""

import tempfile

import numpy as np
import torch
from PIL import Image

from swipe_torch.geometry.survey import Survey
from swipe_torch.helpers.progress import Progress
from swipe_torch.media.working import WorkingFrames, working_size
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.mosaic.field import Field, motion_field
from swipe_torch.mosaic.orbit_field import orbit_field
from swipe_torch.mosaic.pruning import Kept, spaced_round
from swipe_torch.mosaic.shown import as_shown
from swipe_torch.mosaic.thumbnails import small_pictures, thumbnails
from swipe_torch.settings import InferSettings, parse_crop
from swipe_torch.steady.plan import Footage, planned


def steadied(
    mosaic: Mosaic,
    kept: Kept,
    frames: WorkingFrames,
    survey: Survey | None,
    settings: InferSettings,
    device: torch.device,
    progress: Progress,
) -> tuple[Mosaic, Kept]:
    """The mosaic with its window, if it needs one, and the frames that it keeps. Nothing is drawn yet."""
    steady, crop = settings.steady is not False, parse_crop(settings.crop)
    if not (steady or crop):
        return mosaic, kept
    if steady and mosaic.is_orbit and survey and not frames.are_photos:
        kept = spaced_round(kept, mosaic)
    saved = sorted(kept.dragged + kept.replayed, key=lambda frame: frame.index)
    rows = np.searchsorted(frames.indices, [frame.index for frame in saved])
    mosaic = planned(
        Footage(mosaic, rows, thumbnails(kept, saved, frames.size), frames, survey), steady, crop, device, progress
    )
    return mosaic, kept


def field_of(
    mosaic: Mosaic, kept: Kept, frames: WorkingFrames, width: int, device: torch.device, progress: Progress
) -> Field | None:
    """The motion between the pictures as they are shown. `width` is the method's."""
    shown, indices = as_shown(mosaic), {frame.index for frame in kept.dragged}
    dragged = [frame for frame in shown.frames if frame.index in indices and not frame.replay]
    if len(dragged) < 2:
        return None
    with tempfile.TemporaryFile(dir=kept.folder) as file:
        if mosaic.window or not indices <= set(frames.indices):
            frames = WorkingFrames(file, working_size(mosaic.window_size, width), mosaic.window_size)
            for frame, picture in zip(kept.dragged, small_pictures(kept, kept.dragged, frames.size)):
                frames.append(np.asarray(Image.fromarray(picture).convert("L")), frame.index)
        return (orbit_field if mosaic.is_orbit else motion_field)(shown, dragged, frames, device, progress)
