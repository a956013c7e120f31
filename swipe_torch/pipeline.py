"""The whole job: read the frames, place them, and write the mosaic.

Torch takes seconds to import, so everything that can be checked without it is checked first.
"""

import os
import tempfile
from dataclasses import fields, replace
from typing import Any

from swipe_torch.errors import SwipeError, require_extra
from swipe_torch.media import Selection, open_source
from swipe_torch.media.working import read_mask, read_working_frames, working_size
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.mosaic.folder import staged_output
from swipe_torch.progress import Progress
from swipe_torch.settings import (
    OPENCV_METHODS,
    InferSettings,
    Method,
    default_method,
    parse_seconds,
    required,
    validate,
)
from swipe_torch.storage import default_out, existing_path, local_path, optional_path


def selection_of(settings: InferSettings, end_frame: int | None = None) -> Selection:
    start, end = parse_seconds("start", settings.start), parse_seconds("end", settings.end)
    if end is not None and end <= (start or 0):
        raise SwipeError(f"end={settings.end}: must be later than start={settings.start or 0}")
    return Selection(start, end, settings.stride, end_frame)


def optional_files(settings: InferSettings) -> list[str]:
    return ["mosaic.html"] * settings.single_file + ["path.png", "pair.png"] * settings.diagnostics


def infer(settings: InferSettings, progress: Progress | None = None, end_frame: int | None = None) -> Mosaic:
    validate(settings)
    progress = progress or Progress(settings.quiet)
    video, selection = existing_path(required("video", settings.video)), selection_of(settings, end_frame)
    model_path, mask, poses = (optional_path(value) for value in (settings.model, settings.mask, settings.poses))
    if settings.method.name in OPENCV_METHODS:
        require_extra("baselines", f"method={settings.method.name}", "cv2")
    if settings.pair is not None and len(set(settings.pair)) != 2:
        raise SwipeError(f"pair={settings.pair}: give two different frame numbers, as [3,4]")
    source = open_source(video, selection)
    if mask:
        read_mask(mask, source.size, working_size(source.size, settings.method.width))
    out = default_out(video) if settings.out is None else local_path(settings.out)

    with (
        staged_output(out, optional_files(settings)) as staging,
        tempfile.TemporaryFile(dir=staging.scratch) as scratch,
    ):
        from swipe_torch.device import on_device
        from swipe_torch.mosaic.write import write_mosaic
        from swipe_torch.motion.methods import make_estimator, model_for
        from swipe_torch.placement import place_frames
        from swipe_torch.poses import read_cameras
        from swipe_torch.poses.layout import posed_layout, project_poses

        model = model_for(settings.method, model_path)
        cameras = poses and read_cameras(poses)
        progress.say(f"{video.name}: {source.size[0]}x{source.size[1]}, method={settings.method.name}")
        with progress.timed("read"):
            frames = read_working_frames(source, settings.method.width, scratch, progress, mask)
        projection = project_poses(poses, cameras, frames) if poses and cameras else None

        def place(device: Any) -> tuple[Any, Any]:
            with progress.timed("match"):
                estimator = make_estimator(settings.method, model, frames, device, progress)
            return estimator, place_frames(frames, settings.method, estimator, device, progress)

        (estimator, placement), notices = on_device(settings.device, place, progress)
        frames.notices += notices
        if projection:
            layout, notices = posed_layout(*projection, placement.layout, frames)
            placement = replace(placement, layout=layout)
            frames.notices += notices
        if settings.diagnostics:
            from swipe_torch.diagnostics import write_diagnostics

            write_diagnostics(staging.folder, frames, placement, estimator, settings.pair)
        with progress.timed("write"):
            mosaic = write_mosaic(
                source,
                frames,
                placement.layout,
                placement.closures.pairs,
                staging,
                settings,
                progress,
                model.identity() if model else None,
            )
    return replace(mosaic, folder=out)


def settings_from_keywords(method: str | Method, **options: Any) -> InferSettings:
    known = {entry.name: entry for entry in fields(InferSettings)}
    for key, value in options.items():
        if key not in known:
            raise SwipeError(f"{key}: no such option; choose from {', '.join(known)}")
        if value is not None and known[key].metadata.get("verbatim"):
            options[key] = str(value)
    return InferSettings(method=default_method(method) if isinstance(method, str) else method, **options)


def build_mosaic(
    video: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    method: str | Method = "default",
    quiet: bool = True,
    **options: Any,
) -> Mosaic:
    """Turn a video or a folder of photos into a mosaic folder. The options are those of `swipe-mosaic infer`.

    Raises `SwipeError` for bad input. Warnings are in the result's `warnings`.
    """
    return infer(settings_from_keywords(method, video=video, out=out, quiet=quiet, **options))
