"""Bringing the kept frames into the output folder, and painting the overview from them."""

import os
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PIL import Image

from swipe_torch.helpers.parallel import image_workers, threaded_map
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.signature import SIGNATURE
from swipe_torch.media.transparency import on_colour
from swipe_torch.saving.images import Copy, SavedFrame

from .document import Mosaic
from .folder import Staging
from .overview import OverviewPainter, Tile
from .pruning import Kept
from .records import Contents, Overview

# The overview is painted from the smallest copy that has this share of the pixels across that it could use.
_SHARP_ENOUGH = 0.75
_OVERVIEW_QUALITY = 80


def _link_or_copy(source: Path, target: Path) -> None:
    """Never a move: one reading can be exported many times."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def paint_overview(mosaic: Contents, kept: Kept, staging: Staging, progress: Progress) -> Overview:
    painter = OverviewPainter(mosaic.dragged, mosaic)

    def tiles(frame: SavedFrame) -> list[Tile]:
        width, copies = _SHARP_ENOUGH * painter.width_wanted(frame.index), list(frame.copies.values())
        copy = next((copy for copy in reversed(copies) if copy.width >= width), copies[0])
        with Image.open(kept.folder / copy.name) as picture:
            picture.draft("RGB", (max(1, int(width)), 1))
            return painter.tiles(frame.index, picture.convert(painter.image.mode))

    painters = [frame for frame in kept.dragged if painter.width_wanted(frame.index)]
    painted = threaded_map(tiles, painters, image_workers((mosaic.width, mosaic.height)))
    for own in progress.each(painted, "Overview", len(painters), "frames"):
        for tile in own:
            painter.image.paste(*tile)
    quality = min(kept.encoding.quality, _OVERVIEW_QUALITY)
    on_colour(painter.image).save(
        staging.folder / painter.area.image, quality=quality, optimize=True, comment=SIGNATURE
    )
    if mosaic.background != "none":
        return painter.area
    cut_out = f"{staging.frames_name}/overview{kept.encoding.suffix}"
    with (staging.folder / cut_out).open("wb") as file:
        kept.encoding.save(painter.image, file)
    return replace(painter.area, image=cut_out)


def _named(mosaic: Mosaic, kept: Kept, name_of: Callable[[Copy], str]) -> Mosaic:
    """The mosaic with its images named."""
    fields: dict[int, dict] = {
        frame.index: {kind: name_of(copy) for kind, copy in frame.copies.items()} for frame in kept.dragged
    }
    fields |= {frame.index: {"image": name_of(frame.smallest), "replay": True} for frame in kept.replayed}
    frames = [replace(frame, **fields[frame.index]) if frame.index in fields else frame for frame in mosaic.frames]
    return replace(mosaic, frames=frames)


def as_filmed(mosaic: Mosaic, filmed: Kept) -> Mosaic:
    """The mosaic with no window and no gains, on the pictures that it had before them."""
    frames = [replace(frame, matrix=None, gain=None, image=None, medium=None, preview=None) for frame in mosaic.frames]
    return _named(replace(mosaic, frames=frames, window=None, folder=filmed.folder), filmed, lambda copy: copy.name)


def bring_pictures(mosaic: Mosaic, kept: Kept, staging: Staging) -> Mosaic:
    """Returns the mosaic with its images named."""
    # On Windows a link would keep the temporary folder's permissions, which admit only its owner.
    bring = _link_or_copy if kept.folder.is_relative_to(staging.scratch) else shutil.copyfile

    def brought(copy: Copy) -> str:
        name = f"{staging.frames_name}/{copy.name}"
        bring(kept.folder / copy.name, staging.folder / name)
        return name

    return _named(mosaic, kept, brought)
