"""Everything that goes into the output folder."""

from dataclasses import asdict, replace

from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import display_name, input_name
from swipe_torch.media import Source
from swipe_torch.settings import InferSettings

from .document import FILE_NAME, Mosaic, to_json
from .folder import Staging
from .images import write_images
from .page import write_page

# What is recorded in mosaic.json. Paths are left out: people publish the folder.
_RECORDED = ("start", "end", "stride", "max_size", "quality")


def write_mosaic(
    mosaic: Mosaic, source: Source, staging: Staging, settings: InferSettings, progress: Progress
) -> Mosaic:
    mosaic = replace(
        mosaic,
        title=display_name(input_name(source.path) if settings.title is None else settings.title),
        settings={"method": asdict(settings.method)} | {key: getattr(settings, key) for key in _RECORDED},
    )
    mosaic = write_images(mosaic, source, staging, settings, progress)
    write_page(mosaic, staging.folder / "index.html")
    if settings.single_file:
        write_page(mosaic, staging.folder / "mosaic.html", embed_from=staging.folder)
    (staging.folder / FILE_NAME).write_text(to_json(mosaic), encoding="utf-8")
    return mosaic
