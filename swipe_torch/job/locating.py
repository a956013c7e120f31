"""The middle stage: from working frames to a mosaic that has no images yet."""

from dataclasses import dataclass, replace

import torch

from swipe_torch.compute.device import choose_device, on_device
from swipe_torch.errors import SwipeError
from swipe_torch.forest.store import Model
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import optional_path
from swipe_torch.layout.axis import Undetermined
from swipe_torch.layout.segments import set_apart
from swipe_torch.methods.placing import Estimator, Placement, Task
from swipe_torch.methods.registry import method_entry
from swipe_torch.mosaic.apart import with_photos_apart, with_pictures_apart
from swipe_torch.mosaic.describe import described, with_survey
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.mosaic.field import Field
from swipe_torch.mosaic.joins import find_joins
from swipe_torch.mosaic.pruning import Kept, pruned
from swipe_torch.mosaic.redrawing import redrawn
from swipe_torch.mosaic.thumbnails import edge_colour
from swipe_torch.poses import Cameras, read_cameras
from swipe_torch.poses.layout import posed_layout
from swipe_torch.poses.matching import project_poses
from swipe_torch.settings import InferSettings

from .overruling import overruled, stated_rings
from .reading import Reading
from .steadying import field_of, steadied


@dataclass(frozen=True)
class Guides:
    """What placing needs besides the frames. It is opened while they are read, so a bad file fails quickly."""

    model: Model | None
    cameras: Cameras | None


@dataclass(frozen=True)
class Findings:
    mosaic: Mosaic
    filmed: Kept  # the pictures as the source has them
    kept: Kept  # and as the folder is to
    field: Field | None
    plots: dict[str, bytes]  # by file name


def open_guides(settings: InferSettings) -> Guides:
    choose_device(settings.device)
    method, model_path, poses = settings.method, optional_path(settings.model), optional_path(settings.poses)
    open_model = method_entry(method.name).model
    if model_path and not open_model:
        raise SwipeError(f"{model_path}: method={method.name} uses no model")
    return Guides(open_model(method, model_path) if open_model else None, read_cameras(poses) if poses else None)


def place_frames(task: Task) -> tuple[Placement, Estimator]:
    entry = method_entry(task.method.name)
    with task.progress.timed("match"):
        estimator = entry.estimator(task)
    try:
        placement = entry.place(task, estimator)
    except Undetermined as error:
        advice = "try a shorter part of it, or another method="
        raise SwipeError(f"{task.frames.path}: the matches do not determine a layout; {advice}") from error
    layout, before_loops = (set_apart(part, task.frames.size) for part in (placement.layout, placement.before_loops))
    return replace(placement, layout=layout, before_loops=before_loops), estimator


def find_layout(reading: Reading, guides: Guides, settings: InferSettings, progress: Progress) -> Findings:
    frames, saved = reading.working, reading.saved
    apart = {one.frame: one.name for one in reading.choice.set_aside if one.frame in reading.choice.apart}
    # Rings that do not add up fail before the long work.
    stated_rings(frames, settings)
    poses, cameras, shape = optional_path(settings.poses), guides.cameras, settings.shape or "auto"
    if poses and cameras:
        # Poses that fit no frame fail before the long work, and those that do fit decide the shape.
        shape = project_poses(poses, cameras, frames, shape)[0].shape

    def work(device: torch.device) -> Findings:
        task = Task(frames, settings.method, guides.model, device, progress, shape, bool(settings.reverse))
        placement, estimator = place_frames(task)
        if poses and cameras:
            projection, doubts = project_poses(poses, cameras, frames, shape, placement.layout)
            layout, notices = posed_layout(projection, placement.layout, frames)
            placement = replace(placement, layout=layout, notices=placement.notices + doubts + notices, chance=None)
        placement = overruled(placement, frames, settings)
        mosaic = described(placement.layout, placement.closures, frames, placement.notices)
        mosaic = replace(mosaic, chance=placement.chance and round(placement.chance, 2))
        mosaic = with_survey(mosaic, placement.survey) if placement.survey else mosaic
        with progress.timed("field"):
            filmed, mosaic = pruned(saved, mosaic, frames), replace(mosaic, background=settings.page_colour)
            joins = find_joins(mosaic, [frame.index for frame in filmed.dragged], frames, device, progress)
        with progress.timed("steady"):
            mosaic = replace(mosaic, joins=joins)
            mosaic, kept = steadied(mosaic, filmed, frames, placement.survey, settings, device, progress)
            mosaic = with_photos_apart(mosaic, apart)
            kept, filmed = (with_pictures_apart(own, reading.apart) for own in (kept, filmed))
            if mosaic.is_redrawn:
                kept = redrawn(mosaic, kept, reading.choice.whole, settings.max_size, device, progress)
            mapped = replace(kept, dragged=[one for one in kept.dragged if one.index not in apart])
            mosaic = replace(mosaic, edge_colour=None if settings.background else edge_colour(mapped))
        with progress.timed("field"):
            field = field_of(mosaic, kept, frames, settings.method.width, device, progress)
        if not settings.diagnostics:
            return Findings(mosaic, filmed, kept, field, {})
        from .diagnostics import diagnostic_plots

        return Findings(mosaic, filmed, kept, field, diagnostic_plots(frames, placement, estimator, settings.pair))

    findings, device_notices = on_device(settings.device, work, progress)
    model, warnings = guides.model.identity() if guides.model else None, findings.mosaic.warnings + device_notices
    return replace(findings, mosaic=replace(findings.mosaic, model=model, warnings=warnings))
