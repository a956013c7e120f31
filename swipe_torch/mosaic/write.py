"""The pictures and the motion field of the output folder, and the mosaic that names them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path
from urllib.parse import urlsplit

from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import display_name, input_name
from swipe_torch.settings import InferSettings

from .document import Mosaic
from .field import Field, write_field
from .folder import Staging
from .pictures import bring_pictures, paint_overview
from .pruning import Kept
from .shown import as_shown

# What is recorded in mosaic.json. Paths are left out: people publish the folder.
_RECORDED = ("start", "end", "stride", "max_size", "names", "crop")


def _page_address(url: str) -> str:
    """A folder's address ends in a slash, or its images would be looked for beside it."""
    parts = urlsplit(display_name(url))
    is_page = parts.path.endswith(("/", ".html", ".htm"))
    return parts._replace(path=parts.path if is_page else f"{parts.path}/", fragment="").geturl()


def write_pictures(
    mosaic: Mosaic,
    field: Field | None,
    kept: Kept,
    source: Path,
    staging: Staging,
    settings: InferSettings,
    progress: Progress,
) -> Mosaic:
    recorded = {key: getattr(settings, key) for key in _RECORDED}
    recorded |= {
        "shape": settings.shape or "auto",
        "reverse": bool(settings.reverse),
        "steady": settings.steady is not False,
    }
    mosaic = replace(
        mosaic,
        title=display_name(input_name(source) if settings.title is None else settings.title),
        settings={"method": asdict(settings.method), **recorded, **asdict(kept.encoding)},
        description=display_name(settings.description or ""),
        url=settings.url and _page_address(settings.url),
    )
    mosaic, motion = bring_pictures(mosaic, kept, staging), f"{staging.frames_name}/motion.js"
    shown = as_shown(mosaic)
    with ThreadPoolExecutor(1) as pool:
        has_field = pool.submit(lambda: field is not None and write_field(field, shown, staging.folder / motion))
        overview = paint_overview(shown, kept, staging, progress)
    return replace(mosaic, overview=overview, motion=motion if has_field.result() else None)
