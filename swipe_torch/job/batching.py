"""`swipe-mosaic batch`: a mosaic for each subfolder or video, in one process, and a page that lists them."""

import hashlib
import json
import os
from collections import Counter
from dataclasses import asdict, dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from swipe_torch.errors import SwipeError, explain_os_errors, first_line
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import display_name, existing_path, local_path
from swipe_torch.media.listing import list_products
from swipe_torch.methods.registry import default_method
from swipe_torch.mosaic.author import read_author_file
from swipe_torch.mosaic.catalogue import RESERVED, folder_address, open_catalogue, write_catalogue
from swipe_torch.mosaic.document import FILE_NAME, Mosaic, load_mosaic
from swipe_torch.settings import BatchSettings, InferSettings, JobSettings, Method, from_keywords, required

from .options import INPUT_FILES, check_options
from .pipeline import infer

MAX_PRODUCTS = 10_000
# These do not change what is made.
_OF_THE_RUN = ("quiet", "device", "video", "out")
_FILES = (*INPUT_FILES, "pins", "words")


@dataclass(frozen=True)
class Outcome:
    source: Path
    mosaic: Mosaic | None  # None if it failed
    error: str | None = None
    skipped: bool = False  # nothing had changed since an earlier run made it


def _products(folder: Path, out: Path) -> dict[str, Path]:
    """By the name of each one's mosaic: its own, with its suffix too if two would share one."""
    if not folder.is_dir():
        raise SwipeError(f"{folder}: not a folder; for one video, use swipe-mosaic infer")
    ours = {Path(os.path.abspath(out) + suffix).resolve() for suffix in ("", ".swipe")}
    if folder.resolve() in ours:
        raise SwipeError(f"{out}: out= is published whole, so it cannot be the folder of sources")
    paths = [path for path in list_products(folder) if path.resolve() not in ours]
    if not paths:
        raise SwipeError(
            f"{folder}: it holds no subfolders and no videos; for one folder of photos, use swipe-mosaic infer"
        )
    if len(paths) > MAX_PRODUCTS:
        raise SwipeError(f"{folder}: {len(paths):,} products are over the limit of {MAX_PRODUCTS:,}")
    stems = [path.name if path.is_dir() else path.stem for path in paths]
    taken, products = Counter(stem.casefold() for stem in [*stems, *RESERVED]), {}
    for stem, path in zip(stems, paths):
        name = stem if taken[stem.casefold()] == 1 else path.name.replace(".", "-")
        while name != stem and taken[name.casefold()]:
            name += "-"
        taken[name.casefold()] += name != stem
        products[name] = path
    return products


def _fingerprint(job: InferSettings) -> str:
    """Changes with the options, the program, or the name, size or date of any file that is read."""
    paths = [local_path(value) for key in ("video", *_FILES) if (value := getattr(job, key))]
    files = [
        file for path in paths for file in (sorted(path.rglob("*")) if path.is_dir() else [path]) if file.is_file()
    ]
    stamps = [(file.name, (status := file.stat()).st_size, status.st_mtime_ns) for file in files if file.name[0] != "."]
    options = {key: value for key, value in asdict(job).items() if key not in _OF_THE_RUN}
    return hashlib.sha256(json.dumps([version("swipe-torch"), options, stamps]).encode()).hexdigest()[:16]


def _job(settings: BatchSettings, source: Path, out: Path) -> InferSettings:
    """The title and the description are the catalogue's, and each product's address lies under its."""
    shared = {entry.name: getattr(settings, entry.name) for entry in fields(JobSettings)}
    own: dict[str, Any] = {
        "title": None,
        "description": None,
        "url": settings.url and f"{settings.url.rstrip('/')}/{folder_address(out)}",
    }
    return InferSettings(**shared | own, video=str(source.absolute()), out=str(out))


def _made(job: InferSettings, source: Path, out: Path) -> Outcome:
    try:
        with explain_os_errors(source, "read it"):
            fingerprint = _fingerprint(job)
        if (out / FILE_NAME).is_file() and (author := read_author_file(out)) and author.fingerprint == fingerprint:
            return Outcome(source, load_mosaic(out), skipped=True)
        return Outcome(source, infer(job, Progress(), fingerprint=fingerprint))
    except SwipeError as error:
        return Outcome(source, None, str(error))
    # Whatever goes wrong with one product, the rest are still made.
    except Exception as error:
        return Outcome(source, None, f"{source}: {type(error).__name__}: {first_line(error)}")


def catalogue_folder(settings: BatchSettings) -> Path:
    name = Path(os.path.abspath(local_path(required("folder", settings.folder)))).name
    return local_path(f"{name}_mosaics" if settings.out is None else settings.out)


def run_batch(settings: BatchSettings) -> list[Outcome]:
    """Make this part's mosaics, and list in the catalogue all that exist."""
    folder, out = existing_path(required("folder", settings.folder)), catalogue_folder(settings)
    check_options(settings)
    if settings.part is not None and settings.part >= settings.parts:
        raise SwipeError(f"part={settings.part}: must be below parts={settings.parts}")
    products, progress = _products(folder, out), Progress(settings.quiet)
    own = list(products.items())[slice(None) if settings.part is None else slice(settings.part, None, settings.parts)]
    title = display_name(settings.title or Path(os.path.abspath(folder)).name)
    open_catalogue(out)
    try:
        return [
            _made(_job(settings, source, out / name), source, out / name)
            for name, source in progress.each(own, "Products", len(own), "products")
        ]
    finally:
        write_catalogue(out, list(products), title, display_name(settings.description or ""), settings.page_language)


def batch(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    method: str | Method = "default",
    quiet: bool = True,
    **options: Any,
) -> list[Outcome]:
    """Turn each subfolder or video of a folder into a mosaic, and write a page that lists them.

    The options are those of `swipe-mosaic batch`. A product that fails has an `error` in its outcome.
    """
    method = default_method(method) if isinstance(method, str) else method
    return run_batch(from_keywords(BatchSettings, folder=folder, out=out, method=method, quiet=quiet, **options))
