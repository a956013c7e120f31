"""What can change in a folder with no new pictures: its pins, its opening view, its title and its description."""

import hashlib
import os
import threading
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.helpers.signature import is_ours
from swipe_torch.helpers.storage import display_name
from swipe_torch.mosaic.author import AuthorFile
from swipe_torch.mosaic.document import FILE_NAME, Mosaic, load_mosaic, stage_documents
from swipe_torch.mosaic.earlier import read_earlier
from swipe_torch.mosaic.folder import finish_interrupted, staged_documents
from swipe_torch.mosaic.records import Opening, Pin
from swipe_torch.mosaic.shown import as_shown, moved_opening, within_the_window
from swipe_torch.mosaic.stored import as_record

from .entries import MAX_TEXT, checked_pins
from .notices import pin_notices
from .pictures import REMEMBERED, Pictures
from .tracking import tracked

_TEXTS = {"title", "description"}
KEYS = {"pins", "opening", *_TEXTS}


def _after_editing(author: AuthorFile, before: list[Pin], after: list[Pin]) -> AuthorFile:
    """Entries of the pins file that are gone are overruled, and a pin that was made again waits no longer."""
    gone = [pin.entry for pin in before if not pin.edited and pin not in after]
    made = {(pin.text, pin.link) for pin in after if pin not in before}
    made_again = [one for one in author.unplaced_pins if (one.pin.text, one.pin.link) in made]
    return replace(
        author,
        overruled_pins=author.overruled_pins + gone + [one.pin.entry for one in made_again if not one.pin.edited],
        unplaced_pins=[one for one in author.unplaced_pins if one not in made_again],
    )


def _without_warnings(mosaic: Mosaic, *codes: str) -> Mosaic:
    return replace(mosaic, warnings=[warning for warning in mosaic.warnings if warning.code not in codes])


class EditedFolder:
    def __init__(self, folder: Path) -> None:
        self.folder, self._lock = folder.absolute(), threading.Lock()
        finish_interrupted(self.folder)
        self._load()

    def _stored_revision(self) -> str:
        with explain_os_errors(self.folder / FILE_NAME, "read the mosaic"):
            return hashlib.sha256((self.folder / FILE_NAME).read_bytes()).hexdigest()[:16]

    def _load(self) -> None:
        self._revision, self.mosaic = self._stored_revision(), load_mosaic(self.folder)
        if not self.mosaic.overview or not self.mosaic.dragged:
            raise SwipeError(f"{self.folder}: the mosaic has no pictures; run infer again")
        self._pictures = Pictures(self.mosaic, self.folder)

    def read_ahead(self) -> None:
        """So that the first pin does not wait for its pictures."""
        for frame in [frame for frame in self.mosaic.frames if frame.image][:REMEMBERED]:
            self._pictures.of(frame)

    def refreshed(self) -> tuple[Mosaic, str]:
        """The mosaic as the folder has it now, and its revision."""
        with self._lock:
            if self._stored_revision() != self._revision:
                self._load()
            return self.mosaic, self._revision

    def _placed(self, pin: Pin) -> Pin:
        """Only a new place is tracked."""
        there = [old for old in self.mosaic.pins if (old.frame, old.x, old.y) == (pin.frame, pin.x, pin.y)]
        if unchanged := [old for old in there if (old.text, old.link) == (pin.text, pin.link)]:
            return unchanged[0]
        if not (placed := replace(pin, seen=there[0].seen) if there else tracked(pin, self.mosaic, self._pictures)):
            raise ValueError(f"there is no picture of frame {pin.frame}")
        return replace(within_the_window(self.mosaic, placed), edited=True)

    def _opening(self, view: Any) -> Opening | None:
        if view is None:
            return None
        opening = as_record(Opening, view)
        is_saved = any(frame.image and frame.index == opening.frame for frame in self.mosaic.frames)
        if not is_saved or opening.zoom <= 0 or max(opening.zoom, abs(opening.x), abs(opening.y)) > 1e9:
            raise ValueError("that view is not in this mosaic")
        return moved_opening(self.mosaic, opening, to_window=False)

    def _changed(self, change: dict, author: AuthorFile) -> tuple[Mosaic, AuthorFile]:
        mosaic = self.mosaic
        if "pins" in change:
            pins = list(map(self._placed, checked_pins(change["pins"], (mosaic.width, mosaic.height))))
            mosaic, author = replace(mosaic, pins=pins), _after_editing(author, mosaic.pins, pins)
        if "opening" in change:
            mosaic = replace(_without_warnings(mosaic, "opening_moved"), opening=self._opening(change["opening"]))
            author = replace(author, unplaced_opening=None)
        for key in change.keys() & _TEXTS:
            if not isinstance(change[key], str) or len(change[key]) > MAX_TEXT:
                raise ValueError(f"the {key} must be text of up to {MAX_TEXT:,} characters")
            text: Any = {key: display_name(change[key])}
            mosaic, author = replace(mosaic, **text), replace(author, options=author.options | text)
        mosaic = _without_warnings(mosaic, "lone_pins", "unplaced_pins")
        notices = pin_notices(mosaic.pins, author.unplaced_pins, self.folder)
        return replace(mosaic, warnings=mosaic.warnings + notices), author

    def undoing(self, change: dict) -> dict:
        """The change that would take this one back."""
        mosaic, opening = self.mosaic, as_shown(self.mosaic).opening
        now = {key: getattr(mosaic, key) for key in _TEXTS} | {"opening": opening and asdict(opening)}
        now["pins"] = [asdict(replace(pin, seen={})) for pin in mosaic.pins]
        return {key: now[key] for key in change.keys() & KEYS}

    def save(self, change: dict, revision: str | None = None) -> None:
        """A `revision` must be the folder's. Raises `ValueError` or `SwipeError`, with the folder unchanged."""
        self.refreshed()
        with self._lock:
            with staged_documents(self.folder) as staging:
                if not (revision or self._revision) == self._revision == self._stored_revision():
                    raise ValueError("the mosaic was changed elsewhere. Copy your text, and reload this page")
                mosaic, author = self._changed(change, read_earlier(self.folder).author)
                single_file_from = self.folder if is_ours(self.folder / "mosaic.html") else None
                mosaic = stage_documents(mosaic, author, staging, single_file_from)
            self.mosaic, self._revision = mosaic, self._stored_revision()


def edit(mosaic: Mosaic | str | os.PathLike[str], **changes: Any) -> Mosaic:
    """Change a folder's `title`, `description`, `pins` or `opening`, with nothing matched or drawn again.

    `pins` are all that it is to have, as in a pins file. `opening` is None, or as {"frame": 12}.
    """
    edited = EditedFolder((mosaic if isinstance(mosaic, Mosaic) else load_mosaic(mosaic)).folder or Path())
    if unknown := changes.keys() - KEYS:
        raise SwipeError(f"{min(unknown)}: edit cannot change that; choose from {', '.join(sorted(KEYS))}")
    try:
        edited.save(changes)
    except ValueError as error:
        raise SwipeError(f"{edited.folder}: {error}") from error
    return edited.mosaic
