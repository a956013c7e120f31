"""What a folder holds of its author's work, before a rerun or an edit writes it again."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.signature import is_ours
from swipe_torch.helpers.text import read_text

from .author import AuthorFile, UnplacedPin, read_author_file
from .document import FILE_NAME, Mosaic, read_published
from .folder import unplaced_pins_files
from .privacy import with_names
from .records import Pin
from .stored import as_record

_AUTHORED = re.compile(rb'"((pins|hidden)":\s*\[|opening":)\s*\{')


@dataclass(frozen=True)
class Earlier:
    mosaic: Mosaic | None
    author: AuthorFile

    @property
    def pins(self) -> list[Pin]:
        return self.mosaic.pins if self.mosaic else []


def _mosaic_in(folder: Path) -> Mosaic | None:
    """None if there is none, or it is damaged and holds nothing that was typed."""
    if not (file := folder / FILE_NAME).is_file():
        return None
    try:
        return read_published(file)
    except SwipeError as error:
        if _AUTHORED.search(file.read_bytes()):
            raise SwipeError(f"{error}. It may hold pins or covers, so move it away or choose another out=") from error
        return None


def _options_shown_by(mosaic: Mosaic, folder: Path) -> dict[str, bool | int | str]:
    """For a folder with no author's file. It does not say whether its quality was chosen."""
    options = {key: getattr(mosaic, key) for key in ("title", "description", "url", "background", "language")}
    options |= {key: mosaic.settings.get(key) for key in ("max_size", "format", "shape", "reverse", "crop")}
    options["single_file"] = is_ours(folder / "mosaic.html")
    usual = {"format": "webp" if mosaic.background == "none" else "jpeg", "shape": "auto", "language": "en"}
    chosen = {key: value for key, value in options.items() if value and value != usual.get(key)}
    return chosen | ({"steady": False} if mosaic.settings.get("steady") is False else {})


def _pins_set_aside(file: Path) -> list[UnplacedPin]:
    try:
        pins = as_record(list[Pin], json.loads(read_text(file)))
    except (ValueError, RecursionError) as error:
        raise SwipeError(f"{file}: {error}. Move it out of the folder, where it would be published") from error
    # Marked as edited, no pins file replaces them.
    return [UnplacedPin(replace(pin, edited=True)) for pin in pins]


def read_earlier(folder: Path) -> Earlier:
    """The folder's mosaic and author's file. What an older release kept in the folder is moved to the latter."""
    mosaic, author = _mosaic_in(folder), read_author_file(folder)
    if author is None:
        author = AuthorFile(options=_options_shown_by(mosaic, folder) if mosaic else {})
    set_aside = [pin for file in unplaced_pins_files(folder) for pin in _pins_set_aside(file)]
    unplaced = author.unplaced_pins + [pin for pin in set_aside if pin not in author.unplaced_pins]
    return Earlier(mosaic and with_names(mosaic, author.names), replace(author, unplaced_pins=unplaced))
