"""A folder of mosaics, and the page that lists them."""

import os
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.helpers.signature import SIGNATURE, is_ours
from swipe_torch.helpers.storage import atomic_file, check_nothing_in_the_way, check_writable

from .document import FILE_NAME, read_published
from .folder import CATALOGUE_MARKER, authors_folder
from .page import template, viewer_file
from .page_data import opening_frame

RESERVED = ["index.html", "catalogue.css"]


def folder_address(folder: Path) -> str:
    """Its name as a relative address."""
    return f"{quote(os.fsencode(folder.name), safe='')}/"


def open_catalogue(out: Path) -> None:
    """Make `out` a catalogue. It is published whole, so its mosaics' authors' files lie in a folder beside it."""
    check_writable(out)
    if (out / FILE_NAME).exists():
        raise SwipeError(f"{out}: this is one mosaic's folder; choose another out=")
    with explain_os_errors(out, "write there"):
        check_nothing_in_the_way(out, RESERVED, is_ours)
        authors_folder(out).mkdir(parents=True, exist_ok=True)
        out.mkdir(exist_ok=True)
        (out / CATALOGUE_MARKER).touch()
        # Mosaics that `infer` made here left theirs inside.
        for file in out.glob("*.swipe.json"):
            if not (authors_folder(out) / file.name).exists():
                file.rename(authors_folder(out) / file.name)


def write_catalogue(out: Path, names: list[str], title: str, description: str, language: str) -> None:
    """List those of the subfolders with these names that hold a mosaic. Several jobs may call this at once."""
    with explain_os_errors(out, "write there"), FileLock(authors_folder(out) / "lock"):
        entries = []
        for folder in (out / name for name in names):
            with suppress(SwipeError):
                mosaic, address = read_published(folder / FILE_NAME), folder_address(folder)
                frame = opening_frame(mosaic)
                picture = address + quote(str(frame.preview or frame.image))
                entries.append({"page": f"{address}index.html", "picture": picture, "title": mosaic.title})
        page = template("catalogue.html").render(
            generator=SIGNATURE, title=title, description=description, language=language, entries=entries
        )
        for name, text in (("catalogue.css", viewer_file("catalogue.css")), ("index.html", page)):
            with atomic_file(out / name) as file:
                file.write_text(text, encoding="utf-8")
