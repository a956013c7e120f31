"""Carrying a pin or the opening view from an earlier mosaic into the one that replaces it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from PIL import Image

from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.mosaic.author import UnplacedOpening, UnplacedPin
from swipe_torch.mosaic.earlier import Earlier
from swipe_torch.mosaic.overlap import short_way
from swipe_torch.mosaic.records import Contents, Opening, Pin, PlacedFrame

from .pictures import Pictures, picture_in
from .recognising import Counterpart, Recogniser

# With no spot to confirm it, a frame is known again only if it differs by less than this.
_SAME_VIEW = 0.05
# So many frames are asked whether they have kept their numbers.
_SAMPLES = 24


class Carrier:
    def __init__(self, earlier: Earlier, mosaic: Contents, pictures: Pictures) -> None:
        self._before, self._size, author = earlier.mosaic, np.array([mosaic.width, mosaic.height]), earlier.author
        self._old = Pictures(self._before, self._before.folder or Path()) if self._before else None
        self._saved = {frame.index: frame for frame in self._old.saved} if self._old else {}
        self._old_size = np.array([self._before.width, self._before.height]) if self._before else self._size
        snapshots = [one.snapshot for one in (*author.unplaced_pins, author.unplaced_opening) if one]
        backgrounds = [one.background for one in (self._old, pictures, *snapshots) if one]
        self._recogniser = Recogniser(self._old, pictures, backgrounds)
        self._counterpart = cache(self._find_counterpart)

    def _find_counterpart(self, frame: PlacedFrame) -> Counterpart | None:
        return self._recogniser.counterpart(self._old.rough(frame) if self._old else None, frame)

    def _same_view(self, frame: PlacedFrame) -> PlacedFrame | None:
        found = self._counterpart(frame)
        return found.frame if found and found.difference < _SAME_VIEW else None

    @cached_property
    def is_renumbered(self) -> bool:
        """Whether this is the earlier footage, with other numbers for its frames or its pixels."""
        saved = list(self._saved.values())
        sample = [saved[row] for row in evenly_spread(len(saved), _SAMPLES)] if saved else []
        shifts = [now.index - frame.index for frame in sample if (now := self._same_view(frame))]
        return bool(shifts) and (np.median(np.abs(shifts)) > 0 or (self._old_size != self._size).any())

    def _sightings(self, pin: Pin) -> Iterator[tuple[PlacedFrame, list[float]]]:
        """The earlier saved frames that show the pin, from its own outwards, and its place in each."""
        places = {int(index): place for index, place in pin.seen.items() if index.isdecimal()}
        places[pin.frame] = [pin.x, pin.y]
        for index in sorted(places.keys() & self._saved.keys(), key=lambda index: (abs(index - pin.frame), index)):
            yield self._saved[index], places[index]

    def _put(self, pin: Pin, frame: PlacedFrame, picture: Image.Image | None, share: np.ndarray) -> Pin | None:
        if not picture or (spot := self._recogniser.spot_in(frame, picture, share)) is None:
            return None
        return pin.moved_to(frame.index, *(spot * self._size).round(3).tolist())

    def shown_pin(self, pin: Pin) -> Pin | None:
        """A pin of the earlier mosaic, on its thing in the new one; None if that cannot be found."""
        for frame, place in self._sightings(pin):
            if not self._old or not (now := self._counterpart(frame)):
                continue
            if moved := self._put(pin, now.frame, self._old.of(frame), place / self._old_size):
                return moved
        return None

    def unplaced_pin(self, unplaced: UnplacedPin) -> Pin | None:
        """The same for a pin that an earlier run could not place."""
        pin, snapshot = unplaced.pin, unplaced.snapshot
        if not snapshot or not (picture := picture_in(snapshot)) or not (now := self._recogniser.counterpart(picture)):
            return None
        return self._put(pin, now.frame, picture, np.divide([pin.x, pin.y], [snapshot.width, snapshot.height]))

    def set_aside(self, pin: Pin) -> UnplacedPin:
        """A pin of the earlier mosaic, with a picture by which a later run may place it."""
        for frame, place in self._sightings(pin):
            if self._old and (snapshot := self._old.snapshot(frame)):
                return UnplacedPin(pin.moved_to(frame.index, *place), snapshot)
        return UnplacedPin(replace(pin, seen={}))

    def opening(self, unplaced: UnplacedOpening | None) -> tuple[Opening | None, UnplacedOpening | None]:
        """The author's view, or the nearest that is left; and what to remember if theirs is not to be had."""
        if unplaced:
            view, snapshot = unplaced.view, unplaced.snapshot
            found = self._recogniser.counterpart(picture_in(snapshot))
            if found and found.difference < _SAME_VIEW:
                return self._opening_at(found.frame, view, np.array([view.x, view.y]) / snapshot.width), None
        if not (before := self._before) or not (chosen := before.opening) or not self._old or not self._saved:
            return None, unplaced
        own = min(self._saved.values(), key=lambda frame: abs(frame.index - chosen.frame))
        frames = [own, *self._saved.values()]
        offsets = short_way(before, np.array([(own.x - frame.x, own.y - frame.y) for frame in frames]))
        nearest = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")
        row, now = next(((row, now) for row in nearest if (now := self._same_view(frames[row]))), (None, None))
        if row != 0 and not unplaced and (kept := self._old.snapshot(own)):
            unplaced = UnplacedOpening(chosen, kept)
        if row is None or now is None:
            return None, unplaced
        # Zoomed in, the view is of a point on the map. An orbit's pictures stay put.
        offset = [chosen.x, chosen.y] + offsets[row] * (chosen.zoom > 1) * (1 - before.orbiting(own))
        return self._opening_at(now, chosen, offset / before.width), unplaced

    def _opening_at(self, frame: PlacedFrame, view: Opening, widths: np.ndarray) -> Opening:
        return Opening(frame.index, view.zoom, *(widths * self._size[0]).round(1).tolist())
