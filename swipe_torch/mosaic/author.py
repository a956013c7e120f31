"""The author's file: what belongs to a mosaic but is not for its visitors. docs/output.md describes each field."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from swipe_torch.errors import Notice
from swipe_torch.helpers.signature import SIGNATURE

from .folder import author_path
from .records import Opening, Pin
from .stored import read_record

FORMAT = 1


@dataclass(frozen=True)
class Snapshot:
    """A small picture of a frame that the mosaic no longer has, by which a later run can know it again."""

    width: int  # of the frame, in source pixels
    height: int
    background: str  # what lies under any transparency
    webp: str  # in base64; transparent where a window left the frame out


@dataclass(frozen=True)
class UnplacedPin:
    pin: Pin  # its x and y are a place in the snapshot's frame
    snapshot: Snapshot | None = None


@dataclass(frozen=True)
class UnplacedOpening:
    view: Opening
    snapshot: Snapshot


@dataclass(frozen=True)
class Names:
    """What the folder leaves out of the mosaic whose layout has this checksum."""

    checksum: str = ""
    photos: dict[int, str] = field(default_factory=dict)  # by frame number
    clips: dict[str, str] = field(default_factory=dict)  # by what the folder calls each
    warnings: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class SetAside:
    """A photo that is no step of the map."""

    frame: int
    name: str
    reason: str  # copy, companion, stack, empty, stranger or close_up


@dataclass(frozen=True)
class AuthorFile:
    source: list[str] = field(default_factory=list)
    options: dict[str, bool | int | str] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)  # the mask, poses and model of the last run
    fingerprint: str = ""  # of what a batch made it from
    set_aside: list[SetAside] = field(default_factory=list)
    # Entries of the pins file that were changed or deleted in the studio.
    overruled_pins: list[Pin] = field(default_factory=list)
    unplaced_pins: list[UnplacedPin] = field(default_factory=list)
    unplaced_opening: UnplacedOpening | None = None
    names: Names = field(default_factory=Names)


def read_author_file(folder: Path) -> AuthorFile | None:
    """That of a mosaic folder, or None if it has none."""
    path = author_path(folder)
    return read_record(path, AuthorFile, "author's file", FORMAT) if path.exists() else None


def write_author_file(author: AuthorFile, path: Path) -> None:
    """Indented, since people read it."""
    stored = {"format": FORMAT, "generator": SIGNATURE, **asdict(author)}
    path.write_text(json.dumps(stored, indent=1, ensure_ascii=False) + "\n", encoding="utf-8", errors="replace")
