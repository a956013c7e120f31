"""What the editor changes in a mosaic folder: its pins and its opening view."""

import hashlib
import threading
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.mosaic.document import FILE_NAME, load_mosaic, write_documents
from swipe_torch.mosaic.folder import is_ours, staged_documents
from swipe_torch.mosaic.page import page_parts
from swipe_torch.mosaic.records import Opening, Pin
from swipe_torch.pins.entries import as_entry, checked_pins
from swipe_torch.pins.pictures import REMEMBERED, Pictures
from swipe_torch.pins.tracking import tracked


class EditedFolder:
    def __init__(self, folder: Path) -> None:
        self.folder, self._lock = folder.resolve(), threading.Lock()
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

    def page(self) -> str:
        with self._lock:
            if self._stored_revision() != self._revision:
                self._load()
            return "".join(page_parts(self.mosaic, revision=self._revision))

    def _placed(self, pin: Pin) -> Pin:
        """Only a new place is tracked."""
        there = [old for old in self.mosaic.pins if (old.frame, old.x, old.y) == (pin.frame, pin.x, pin.y)]
        if unchanged := [old for old in there if as_entry(old) == as_entry(pin)]:
            return unchanged[0]
        if not (placed := replace(pin, seen=there[0].seen) if there else tracked(pin, self.mosaic, self._pictures)):
            raise ValueError(f"there is no picture of frame {pin.frame}")
        return replace(placed, edited=True)

    def _opening(self, view: Any) -> Opening:
        numbers = [view.get(key) if isinstance(view, dict) else None for key in ("frame", "zoom", "x", "y")]
        frame, zoom, x, y = (
            number if isinstance(number, int | float) and abs(number) < 1e9 else None for number in numbers
        )
        if (
            x is None
            or y is None
            or not zoom
            or zoom < 0
            or frame not in [one.index for one in self.mosaic.frames if one.image]
        ):
            raise ValueError("that view is not in this mosaic")
        return Opening(int(frame or 0), float(zoom), float(x), float(y))

    def save(self, change: dict) -> dict:
        """Returns what the page needs to carry on. Raises `ValueError` or `SwipeError`, with the folder unchanged."""
        with self._lock:
            with staged_documents(self.folder) as staging:
                if not change.get("revision") == self._revision == self._stored_revision():
                    raise ValueError("the mosaic was changed elsewhere. Copy your text, and reload this page")
                mosaic = self.mosaic
                if "pins" in change:
                    pins = checked_pins(change["pins"], (mosaic.width, mosaic.height))
                    current = [notice for notice in mosaic.warnings if notice.code != "lone_pins"]
                    mosaic = replace(mosaic, pins=list(map(self._placed, pins)), warnings=current)
                if "opening" in change:
                    mosaic = replace(mosaic, opening=self._opening(change["opening"]))
                write_documents(mosaic, staging, self.folder if is_ours(self.folder / "mosaic.html") else None)
            self.mosaic, self._revision = mosaic, self._stored_revision()
            return {"revision": self._revision, "pins": [asdict(pin) for pin in mosaic.pins]}
