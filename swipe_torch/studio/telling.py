"""What the page is told: of the workspace as a whole, and of one mosaic."""

from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

from swipe_torch.errors import SwipeError
from swipe_torch.exporting.packages import embed_code
from swipe_torch.helpers.storage import listed
from swipe_torch.mosaic.document import FILE_NAME, load_mosaic
from swipe_torch.mosaic.earlier import read_earlier
from swipe_torch.mosaic.overlap import main_axis
from swipe_torch.mosaic.page_data import opening_frame
from swipe_torch.mosaic.records import Contents, PlacedFrame
from swipe_torch.mosaic.shown import window_to_source
from swipe_torch.mosaic.summary import kind_of
from swipe_torch.showing.server import version_of

from .desk import Desk
from .remedies import in_plain_words, remedies_for
from .tasks import inputs_of

_FEWEST_IN_A_RING, _CARDS = 4, 4096


@lru_cache(_CARDS)
def _card(folder: Path, version: str) -> dict[str, Any]:
    card = {"name": folder.name, "title": folder.name, "version": version, "picture": None, "warnings": 0}
    try:
        mosaic = load_mosaic(folder)
    except SwipeError as error:
        return card | {"kind": str(error)}
    frame = opening_frame(mosaic) if mosaic.dragged else None
    shown = {"title": mosaic.title or folder.name, "picture": frame and (frame.preview or frame.image)}
    return card | shown | {"kind": kind_of(mosaic), "warnings": len(mosaic.warnings)}


def state_of(desk: Desk) -> dict[str, Any]:
    """The gallery and the queue."""
    cards, root = [], desk.workspace.root
    for name in desk.workspace.names():
        with suppress(OSError):
            changes = desk.history.get(name)
            card = _card(root / name, version_of(root / name / FILE_NAME))
            cards.append(card | {"undo": changes[-1].label if changes else None})
    # The page has no use for this machine's paths.
    jobs = [asdict(job) | {"message": in_plain_words(job.message.replace(f"{root}/", ""))} for job in desk.queue.jobs()]
    return {"workspace": str(root), "mosaics": cards, "jobs": jobs}


def _in_rings(mosaic: Contents, saved: list[PlacedFrame]) -> tuple[list[PlacedFrame], int]:
    """A spin's photos as the map has them, ring after ring; and how many rings there are."""
    axis = main_axis(mosaic)
    heights = list(dict.fromkeys((frame.y, frame.x)[axis] for frame in saved if not frame.segment))
    is_level = len(heights) * _FEWEST_IN_A_RING <= len(saved)

    def place(frame: PlacedFrame) -> tuple[int, int, float]:
        along, height = (frame.x, frame.y)[axis], (frame.y, frame.x)[axis]
        return frame.segment, heights.index(height) if is_level and not frame.segment else 0, along

    return sorted(saved, key=place), len(heights) if is_level else 1


def details_of(desk: Desk, name: str) -> dict[str, Any]:
    """All that the page needs to mend a mosaic."""
    mosaic, revision = desk.opened(name).refreshed()
    author, saved = read_earlier(desk.workspace.folder(name)).author, [one for one in mosaic.frames if one.image]
    try:
        inputs_of(author, desk.workspace)
        no_source = None
    except SwipeError as error:
        no_source = str(error)
    is_photos = mosaic.frames[0].time is None
    saved, rings = _in_rings(mosaic, saved) if is_photos and mosaic.is_orbit else (saved, 1)
    picks = {key: list(filter(None, listed(str(author.options.get(key, ""))))) for key in ("drop", "keep", "order")}
    return {
        **{key: getattr(mosaic, key) for key in ("title", "description", "shape", "width", "height", "page_colour")},
        "name": name,
        "revision": revision,
        "kind": kind_of(mosaic),
        "photos": is_photos,
        "closed": bool(mosaic.wrap_x or mosaic.wrap_y),
        "rings": rings,
        "last": mosaic.frames[-1].index,
        "cameras": sum(frame.camera is not None for frame in mosaic.frames) > 1,
        "window": mosaic.window_size,
        "no_source": no_source,
        "options": author.options | picks,
        "set_aside": [asdict(one) for one in author.set_aside],
        "hidden": [{"number": one.number, "frame": one.frame, "pictures": len(one.seen)} for one in mosaic.hidden],
        "embed": embed_code(mosaic),
        "frames": [
            {key: getattr(frame, key) for key in ("index", "name", "time", "x", "y", "segment")}
            | {"small": frame.preview or frame.image, "large": frame.medium or frame.image}
            | {"covered": bool(mosaic.covers(frame)), "to_source": window_to_source(mosaic, frame).ravel().tolist()}
            for frame in saved
        ],
        "warnings": [
            {
                "text": in_plain_words(one.message),
                "frames": one.frames,
                "remedies": remedies_for(one, mosaic, picks["drop"]),
            }
            for one in mosaic.warnings
        ],
    }
