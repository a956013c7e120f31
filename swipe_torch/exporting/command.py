"""`swipe-mosaic export`: checking what is asked for, and writing it whole or not at all."""

import os
import tempfile
from pathlib import Path
from typing import Any

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import atomic_file, atomic_folder, check_writable, local_path
from swipe_torch.mosaic.document import Mosaic, load_mosaic
from swipe_torch.settings import ExportSettings, from_keywords, required, validate

# For each kind: the suffixes that its file may have, or none for a folder; and the options that it heeds.
_FILM, _STILLS = ("size", "crop", "seconds"), ("size", "crop", "count")
_KINDS = {
    "video": ((".mp4", ".webp", ".gif"), _FILM),
    "gif": ((".gif", ".webp"), _FILM),
    "stills": ((), _STILLS),
    "sheet": ((".jpg", ".jpeg", ".png", ".webp"), _STILLS),
    "zip": ((".zip",), ()),
    "page": ((".html",), ()),
    "site": ((), ()),
    "colmap": ((), ()),
    "nerfstudio": ((), ()),
}


def _target(settings: ExportSettings, mosaic: Mosaic) -> Path:
    """Where to write, once the options are known to suit the kind and nothing is in the way."""
    if settings.kind not in _KINDS:
        raise SwipeError(f"kind={settings.kind}: must be {', '.join(_KINDS)}")
    suffixes, options = _KINDS[settings.kind]
    for key in {*_FILM, *_STILLS} - set(options):
        if getattr(settings, key) is not None:
            raise SwipeError(f"{key}={getattr(settings, key)}: kind={settings.kind} has no use for it")
    name = Path(os.path.abspath(mosaic.folder or "")).name.removesuffix("_mosaic")
    out = local_path(
        f"{name}_{settings.kind}{suffixes[0] if suffixes else ''}" if settings.out is None else settings.out
    )
    if suffixes and out.suffix.lower() not in suffixes:
        raise SwipeError(f"{out}: for kind={settings.kind}, the name must end in {', '.join(suffixes)}")
    check_writable(out.parent)
    if suffixes and os.path.lexists(out) and not (settings.overwrite and out.is_file()):
        raise SwipeError(f"{out}: it exists; choose another out=, or add overwrite=true")
    if not suffixes and os.path.lexists(out) and (not out.is_dir() or any(out.iterdir())):
        raise SwipeError(f"{out}: it exists, and a folder is never replaced; choose another out=, or delete it")
    return out


def _written(settings: ExportSettings, mosaic: Mosaic, out: Path, progress: Progress) -> str:
    if settings.kind == "site":
        from .site import export_site

        with atomic_folder(out) as folder:
            return export_site(mosaic, out.absolute().name, folder, progress)
    if settings.kind in ("zip", "page"):
        from .packages import export_page, export_zip

        with atomic_file(out) as file, tempfile.TemporaryDirectory() as pages:
            return (
                export_zip(mosaic, file, Path(pages), progress) if settings.kind == "zip" else export_page(mosaic, file)
            )
    import torch

    from swipe_torch.compute.device import on_device

    from . import cameras, models, pictures

    draw = {"stills": pictures.export_stills, "sheet": pictures.export_sheet}.get(settings.kind, pictures.export_film)
    write_model = {"colmap": models.write_colmap, "nerfstudio": models.write_nerfstudio}.get(settings.kind)

    def work(device: torch.device) -> str:
        with (atomic_file if _KINDS[settings.kind][0] else atomic_folder)(out) as scratch:
            if not write_model:
                return draw(mosaic, settings, scratch, device, progress)
            (scratch / "images").mkdir()
            views, points, are_source = cameras.posed_pictures(mosaic, scratch / "images", device, progress)
            write_model(views, points, scratch)
        whose = "the source's frames" if are_source else "the folder's pictures"
        return f"{len(views)} cameras with {whose}, and {len(points.places):,} points"

    if write_model:
        cameras.check_has_cameras(mosaic)
    contents, notices = on_device(settings.device, work, progress)
    for notice in notices + (mosaic.warnings if write_model else []):
        progress.warn(notice.message)
    return contents


def run_export(settings: ExportSettings, progress: Progress | None = None) -> tuple[Path, str]:
    """What was written, and a few words on what it holds."""
    validate(settings)
    mosaic = load_mosaic(required("mosaic", settings.mosaic))
    out = _target(settings, mosaic)
    if not mosaic.dragged or (settings.kind in ("site", "zip", "page") and not mosaic.overview):
        raise SwipeError(f"{mosaic.folder}: the mosaic has no pictures; run infer again")
    return out, _written(settings, mosaic, out, progress or Progress(settings.quiet))


def export(
    mosaic: Mosaic | str | os.PathLike[str],
    kind: str = "video",
    out: str | os.PathLike[str] | None = None,
    *,
    quiet: bool = True,
    **options: Any,
) -> Path:
    """Make a film, stills, a zip, a flat site or cameras from a mosaic or its folder. Returns the file or folder.

    The options are those of `swipe-mosaic export`. Raises `SwipeError` for bad input.
    """
    folder = mosaic.folder if isinstance(mosaic, Mosaic) else mosaic
    return run_export(from_keywords(ExportSettings, mosaic=folder, kind=kind, out=out, quiet=quiet, **options))[0]
