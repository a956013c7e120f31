"""The page with all its files side by side, for stores that have no subfolders."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

from swipe_torch.helpers.progress import Progress
from swipe_torch.mosaic.document import Mosaic, write_documents
from swipe_torch.mosaic.files import file_in
from swipe_torch.pins.tours import neighbour_of


def export_site(mosaic: Mosaic, name: str, folder: Path, progress: Progress) -> str:
    """The pictures' names start with `name`, so that those of several sites can share one store."""
    prefix = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-") or "mosaic"

    def brought(file: str | None) -> str | None:
        return file and shutil.copyfile(file_in(mosaic, file), folder / f"{prefix}-{Path(file).name}").name

    frames = [
        replace(frame, image=brought(frame.image), medium=brought(frame.medium), preview=brought(frame.preview))
        for frame in progress.each(mosaic.frames, "Copying", len(mosaic.frames), "frames")
    ]
    overview = mosaic.overview and replace(mosaic.overview, image=str(brought(mosaic.overview.image)))
    # It will be published at another address than the folder, and with no folders beside it.
    pins = [replace(pin, link=None) if neighbour_of(pin.link) else pin for pin in mosaic.pins]
    flat = replace(mosaic, frames=frames, overview=overview, motion=brought(mosaic.motion), url=None, pins=pins)
    write_documents(flat, folder, None)
    return f"{len(list(folder.iterdir()))} files"
