"""The pins and the opening view of a folder that is being written: what it had, and what the pins file gives.

A pins file replaces what an earlier one gave, but never undoes what was done in the studio. No text is lost: a pin
that cannot be placed waits in the author's file.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from PIL import Image

from swipe_torch.errors import Notice
from swipe_torch.helpers.progress import Progress
from swipe_torch.media.frame import Frame, Size
from swipe_torch.media.stills import UnreadablePhoto
from swipe_torch.mosaic.author import AuthorFile, UnplacedPin
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.mosaic.earlier import Earlier
from swipe_torch.mosaic.records import Pin
from swipe_torch.mosaic.shown import within_the_window

from .carrying import Carrier
from .entries import MAX_PINS
from .notices import pin_notices
from .pictures import Pictures, tracking_size
from .tracking import tracked

_OPENING_MOVED = Notice(
    "opening_moved", "This mosaic lacks the opening view that you chose. It comes back when a later run has its frame."
)


@dataclass(frozen=True)
class GivenPins:
    """From a pins file. Their frames may not be among those that are saved, so they are caught as they pass."""

    pins: list[Pin] | None
    pictures: dict[int, Image.Image] = field(default_factory=dict)

    def catching(self, frames: Iterable[Frame], size: Size) -> Iterator[Frame]:
        """The same frames, of which the pinned ones are kept in `pictures`."""
        wanted = {pin.frame for pin in self.pins or []}
        for frame in frames:
            if frame.index in wanted:
                with suppress(UnreadablePhoto):
                    self.pictures[frame.index] = frame.picture.cut_out(tracking_size(size))
            yield frame


def _from_the_file(entry: Pin, earlier: Earlier, carrier: Carrier) -> Pin | UnplacedPin:
    """An entry that was given before stays on its thing, though its numbers may now mean something else."""
    shown = next((pin for pin in earlier.pins if not pin.edited and pin.entry == entry), None)
    if shown and (shown.given_at or carrier.is_renumbered):
        return carrier.shown_pin(shown) or carrier.set_aside(shown)
    if shown and (moved := carrier.shown_pin(shown)) and moved.frame != entry.frame and str(entry.frame) in shown.seen:
        return moved
    waiting = next((one for one in earlier.author.unplaced_pins if one.snapshot and one.pin.entry == entry), None)
    return (carrier.unplaced_pin(waiting) or waiting) if waiting and not waiting.pin.edited else entry


def _gathered(given: list[Pin] | None, earlier: Earlier, carrier: Carrier) -> Iterator[Pin | UnplacedPin]:
    """Each pin that the mosaic should have: at its place in some frame, or else unplaced."""
    overruled = earlier.author.overruled_pins
    entries = [entry for entry in given or [] if entry not in overruled]
    edited = [pin for pin in earlier.pins if pin.edited]
    # With no record of what the studio overruled, a pin of its own on an entry's very spot is that entry.
    if not earlier.author.source:
        entries = [one for one in entries if all((one.frame, one.x, one.y) != (p.frame, p.x, p.y) for p in edited)]
    entries = [entry for entry in entries if all(entry != pin.entry for pin in edited)]
    yield from (_from_the_file(entry, earlier, carrier) for entry in entries)
    for pin in earlier.pins if given is None else edited:
        yield carrier.shown_pin(pin) or carrier.set_aside(pin)
    known = [pin.entry for pin in earlier.pins]
    placed_anew = {(entry.text, entry.link) for entry in entries if entry not in known}
    for one in earlier.author.unplaced_pins:
        if given is None or (one.pin.edited and (one.pin.text, one.pin.link) not in placed_anew):
            yield carrier.unplaced_pin(one) or one


def with_authors_work(
    mosaic: Mosaic, filmed: Mosaic, given: GivenPins, earlier: Earlier, folder: Path, progress: Progress
) -> tuple[Mosaic, AuthorFile]:
    """The mosaic with its pins and opening view, and the author's file with those that it could not take.

    `filmed` is the same mosaic with the pictures as the source has them, in which things are looked for.
    """
    pictures = Pictures(filmed, filmed.folder or Path(), given.pictures)
    carrier = Carrier(earlier, mosaic, pictures)
    wanted = list(_gathered(given.pins, earlier, carrier))
    pins: list[Pin] = []
    unplaced: list[UnplacedPin] = []
    for one in progress.each(wanted, "Pins", len(wanted), "pins") if wanted else []:
        found = tracked(one, filmed, pictures) if isinstance(one, Pin) and len(pins) < MAX_PINS else None
        if found and (seen := within_the_window(mosaic, found)).seen:
            pins.append(seen)
        elif found and found.seen:
            index, place = next(iter(found.seen.items()))
            frame = next(frame for frame in filmed.frames if frame.index == int(index))
            unplaced.append(UnplacedPin(found.moved_to(frame.index, *place), pictures.snapshot(frame)))
        elif found:
            pins.append(found)
        else:
            unplaced.append(one if isinstance(one, UnplacedPin) else UnplacedPin(one))
    opening, unplaced_opening = carrier.opening(earlier.author.unplaced_opening)
    notices = pin_notices(pins, unplaced, folder) + [_OPENING_MOVED] * bool(unplaced_opening and not opening)
    overruled = [entry for entry in earlier.author.overruled_pins if given.pins is None or entry in given.pins]
    return (
        replace(mosaic, pins=pins, opening=opening, warnings=mosaic.warnings + notices),
        replace(earlier.author, overruled_pins=overruled, unplaced_pins=unplaced, unplaced_opening=unplaced_opening),
    )
