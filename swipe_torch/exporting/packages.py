"""The page as one thing to download: a zip of its folder, or a single HTML file."""

import html
import os
import zipfile
from pathlib import Path
from urllib.parse import quote

from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.signature import OUTPUT_FILES, is_ours
from swipe_torch.mosaic.document import FILE_NAME, Mosaic, load_mosaic, write_documents
from swipe_torch.mosaic.files import file_in, files_of
from swipe_torch.mosaic.page import write_page
from swipe_torch.mosaic.privacy import published
from swipe_torch.pins.tours import neighbour_of


def embed_code(mosaic: Mosaic) -> str:
    """For a page beside its folder, or for any page if it has a `url`."""
    address = html.escape(mosaic.url or f"{quote(Path(os.path.abspath(mosaic.folder or '')).name, errors='replace')}/")
    folder = address[: address.rindex("/") + 1]
    return f'<script src="{folder}embed.js"></script>\n<swipe-mosaic src="{folder}"></swipe-mosaic>\n'


def _tour_from(mosaic: Mosaic, progress: Progress) -> dict[str, Mosaic]:
    """It and all that its pins lead to, by their folders' names."""
    home = Path(os.path.abspath(mosaic.folder or ""))
    tour, waiting = {home.name: mosaic}, [mosaic]
    while waiting:
        for name in sorted({name for pin in waiting.pop().pins if (name := neighbour_of(pin.link))} - tour.keys()):
            if (folder := home.with_name(name)).is_symlink() or not (folder / FILE_NAME).is_file():
                progress.warn(f"a pin leads to {name}, which is not a mosaic beside {home.name}")
            else:
                waiting.append(tour.setdefault(name, load_mosaic(folder)))
    return tour


def export_zip(mosaic: Mosaic, out: Path, scratch: Path, progress: Progress) -> str:
    """With the mosaics of its tour, and none of the user's own files. Pages are written afresh, in `scratch`."""
    tour = _tour_from(mosaic, progress)
    with zipfile.ZipFile(out, "w", strict_timestamps=False) as archive:
        archive.writestr("embed-code.html", embed_code(mosaic))
        for name, one in tour.items():
            write_documents(one, scratch, None)
            pictures = files_of(one) - set(OUTPUT_FILES) | {"overview.jpg"}
            for file in filter(is_ours, sorted(scratch.iterdir())):
                archive.write(file, f"{name}/{file.name}", zipfile.ZIP_DEFLATED)
            for path in progress.each(sorted(pictures), "Packing", len(pictures), "files"):
                archive.write(file_in(one, path), f"{name}/{path}")
    return f"{', '.join(tour)}, and the code that embeds it"


def export_page(mosaic: Mosaic, out: Path) -> str:
    """All of it in one file."""
    for name in files_of(mosaic) - set(OUTPUT_FILES):
        file_in(mosaic, name)
    write_page(published(mosaic), out, mosaic.folder)
    return "the whole mosaic in one file"
