"""Everything that goes into the output folder."""

from dataclasses import asdict

import numpy as np

from swipe_torch.layout import Layout
from swipe_torch.layout.review import guessed_stretches, review
from swipe_torch.media import Source
from swipe_torch.media.working import WorkingFrames
from swipe_torch.progress import Progress
from swipe_torch.settings import InferSettings
from swipe_torch.storage import display_name, input_name

from .describe import placed_frames
from .document import FILE_NAME, Mosaic, to_json
from .folder import Staging
from .images import ImageOptions, write_images
from .page import write_page

# What is recorded in mosaic.json. Paths are left out: people publish the folder.
_RECORDED = ("start", "end", "stride", "max_size", "quality")


def write_mosaic(
    source: Source,
    frames: WorkingFrames,
    layout: Layout,
    closures: np.ndarray,
    staging: Staging,
    settings: InferSettings,
    progress: Progress,
    model_identity: str | None,
) -> Mosaic:
    indices = frames.indices
    mosaic = Mosaic(
        *source.size,
        placed_frames(layout, frames),
        title=display_name(input_name(source.path) if settings.title is None else settings.title),
        warnings=frames.notices + review(layout, indices, frames.size),
        guessed=[[indices[first], indices[last]] for first, last in guessed_stretches(layout)],
        loop_closures=[[indices[first], indices[second]] for first, second in closures],
        settings={"method": asdict(settings.method)} | {key: getattr(settings, key) for key in _RECORDED},
        model=model_identity,
    )
    options = ImageOptions(settings.max_size, settings.quality)
    mosaic = write_images(mosaic, source, staging.folder, staging.frames_name, options, progress)
    write_page(mosaic, staging.folder / "index.html")
    if settings.single_file:
        write_page(mosaic, staging.folder / "mosaic.html", embed_from=staging.folder)
    (staging.folder / FILE_NAME).write_text(to_json(mosaic), encoding="utf-8")
    return mosaic
