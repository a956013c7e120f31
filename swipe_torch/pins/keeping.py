"""Pins for a folder that is being written: those of the pins file, and those that the folder had. No text is lost."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

import numpy as np
from PIL import Image

from swipe_torch.errors import Notice, SwipeError
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import atomic_file
from swipe_torch.media.frame import Frame, Size
from swipe_torch.media.stills import UnreadablePhoto
from swipe_torch.mosaic.document import FILE_NAME, Mosaic, load_mosaic
from swipe_torch.mosaic.folder import Staging
from swipe_torch.mosaic.records import Pin, PlacedFrame

from .entries import MAX_PINS, as_entry
from .pictures import Pictures, tracking_size
from .tracking import tracked

# Two pictures are of one frame if their thumbnails correlate this well.
_THUMBNAIL, _SAME_PICTURE = (48, 48), 0.97
_AUTHORED = re.compile(rb'"(pins":\s*\[|opening":)\s*\{')


@dataclass(frozen=True)
class GivenPins:
    """From a pins file. Their frames may not be among those that are saved, so they are caught as they pass."""

    pins: list[Pin] | None
    pictures: dict[int, Image.Image] = field(default_factory=dict)

    def catching(self, frames: Iterable[Frame], size: Size) -> Iterator[Frame]:
        wanted = {pin.frame for pin in self.pins or []}
        for frame in frames:
            if frame.index in wanted:
                with suppress(UnreadablePhoto):
                    self.pictures[frame.index] = frame.picture.rgb(tracking_size(size)).convert("RGB")
            yield frame


def earlier_mosaic(folder: Path) -> Mosaic | None:
    """What the folder holds, if its author has added anything to it."""
    if not (folder / FILE_NAME).is_file() or not _AUTHORED.search((folder / FILE_NAME).read_bytes()):
        return None
    try:
        return load_mosaic(folder)
    except SwipeError as error:
        raise SwipeError(f"{error}. It may hold pins, so move it away or choose another out=") from error


def _are_alike(one: Image.Image | None, other: Image.Image | None) -> bool:
    if not one or not other:
        return False
    first, second = (np.asarray(image.convert("L").resize(_THUMBNAIL), float).ravel() for image in (one, other))
    first, second = first - first.mean(), second - second.mean()
    return bool(first @ second >= _SAME_PICTURE * np.linalg.norm(first) * np.linalg.norm(second))


class _Rerun:
    """Finds the earlier mosaic's frames in the new one: photos by name, and frames of video by number."""

    def __init__(self, earlier: Mosaic, mosaic: Mosaic, pictures: Pictures) -> None:
        self._pictures, self._earlier_pictures = pictures, Pictures(earlier, earlier.folder or Path())
        same_size = (earlier.width, earlier.height) == (mosaic.width, mosaic.height)
        now = {frame.name or frame.index: frame for frame in mosaic.frames if same_size}
        self._frames: dict[int, tuple[PlacedFrame, PlacedFrame]] = {
            frame.index: (frame, now[key]) for frame in earlier.frames if (key := frame.name or frame.index) in now
        }

    def number_now(self, index: int) -> int | None:
        if index not in self._frames:
            return None
        before, now = self._frames[index]
        return now.index if _are_alike(self._earlier_pictures.of(before), self._pictures.of(now)) else None

    def moved(self, pin: Pin) -> Pin | None:
        """In its own frame, or else in the nearest that both runs saved."""
        places = {int(index): place for index, place in pin.seen.items() if index.isdecimal()} | {
            pin.frame: [pin.x, pin.y]
        }
        for index in sorted(places, key=lambda index: abs(index - pin.frame)):
            if (now := self.number_now(index)) is not None:
                return replace(pin, frame=now, x=places[index][0], y=places[index][1])
        return None


def _set_aside(pins: list[Pin], staging: Staging) -> Notice:
    """Into a new file, before the earlier mosaic.json goes."""
    folder = staging.target if staging.target.exists() else staging.folder
    text = json.dumps([as_entry(pin) for pin in pins], indent=2, ensure_ascii=False).encode("utf-8", "replace")
    paths = (folder / f"unplaced-pins{f'-{number}' * (number > 1)}.json" for number in count(1))
    path = next(path for path in paths if not path.exists() or (path.is_file() and path.read_bytes() == text))
    with atomic_file(path) as scratch:
        scratch.write_bytes(text)
    message = f"{len(pins)} of the pins could not be placed, since this mosaic does not have their frames."
    return Notice("unplaced_pins", f"{message} Their text is kept in {path.name}, which pins= can read.")


def with_pins(mosaic: Mosaic, given: GivenPins, staging: Staging, progress: Progress) -> Mosaic:
    """A pins file replaces what an earlier one gave, but never what was typed in the editor."""
    pictures, earlier = Pictures(mosaic, staging.folder, given.pictures), earlier_mosaic(staging.target)
    kept = [pin for pin in earlier.pins if pin.edited or given.pins is None] if earlier else []
    own = [pin for pin in given.pins or [] if all((pin.text, pin.link) != (one.text, one.link) for one in kept)]
    starts: list[Pin | None] = list(own)
    if earlier:
        rerun = _Rerun(earlier, mosaic, pictures)
        starts += map(rerun.moved, kept)
        if (opening := earlier.opening) and (now := rerun.number_now(opening.frame)) is not None:
            mosaic = replace(mosaic, opening=replace(opening, frame=now))
    if not starts:
        return mosaic
    found = [
        pin and tracked(pin, mosaic, pictures) for pin in progress.each(starts[:MAX_PINS], "Pins", len(starts), "pins")
    ]
    lost = [pin for pin, placed in zip(own + kept, found) if not placed] + (own + kept)[MAX_PINS:]
    notices = [_set_aside(lost, staging)] if lost else []
    pins = list(filter(None, found))
    if lone := ", ".join(str(number) for number, pin in enumerate(pins, 1) if set(pin.seen) <= {str(pin.frame)}):
        notices.append(
            Notice("lone_pins", f"These pins were found in no other frame: {lone}. Put them on some detail.")
        )
    return replace(mosaic, pins=pins, warnings=mosaic.warnings + notices)
