"""Hiding again, in a rerun, what the earlier mosaic hid. If that cannot be done, nothing is published."""

import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.signature import SIGNATURE
from swipe_torch.helpers.storage import atomic_file
from swipe_torch.media.frame import within
from swipe_torch.media.picks import Picks
from swipe_torch.mosaic.folder import review_path
from swipe_torch.mosaic.records import Contents, Hidden, PlacedFrame
from swipe_torch.pins.pictures import Pictures
from swipe_torch.pins.recognising import Recogniser

from .following import followed, joined

# Outside its covers, an earlier picture differs from the same frame's by under this, in one less their correlation.
_SAME_FRAME = 0.02
# The sheet to look over has this many columns, of pictures with this long a side, and is no taller than a JPEG can be.
_COLUMNS, _TILE, _TALLEST = 6, 320, 60_000


class UnplacedCover(SwipeError):
    """`numbers` are those of the earlier mosaic's hidden things."""

    def __init__(self, folder: Path, numbers: list[int]) -> None:
        listed = ",".join(map(str, numbers))
        super().__init__(
            f"{folder}: hidden thing {listed} cannot be found in the new pictures, so nothing new was published. "
            f"Look over {review_path(folder)}. If nothing private shows, run again with unhide=[{listed}]"
        )
        self.numbers = numbers


def _write_sheet(mosaic: Contents, path: Path) -> None:
    pictures, size = Pictures(mosaic, mosaic.folder or Path()), within(mosaic.size, _TILE)
    columns = max(_COLUMNS, math.ceil(len(pictures.saved) * size[1] / _TALLEST))
    sheet = Image.new("RGB", (columns * size[0], math.ceil(len(pictures.saved) / columns) * size[1]))
    for place, frame in enumerate(pictures.saved):
        if picture := pictures.of(frame):
            sheet.paste(picture.resize(size), (place % columns * size[0], place // columns * size[1]))
    with atomic_file(path) as scratch:
        sheet.save(scratch, comment=SIGNATURE)


class _Carrier:
    def __init__(self, before: Contents, filmed: Contents) -> None:
        self._filmed, self._now = filmed, Pictures(filmed, filmed.folder or Path())
        self._old, self._ratio = (
            Pictures(before, before.folder or Path()),
            np.tile(np.divide(filmed.size, before.size), 2),
        )
        self._recogniser = Recogniser(self._old, self._now, [self._old.background, self._now.background])
        self._same = cache(self._find_same)

    def _find_same(self, frame: PlacedFrame) -> int | None:
        found = self._recogniser.counterpart(self._old.rough(frame), frame)
        return found.frame.index if found and found.difference < _SAME_FRAME else None

    def carried(self, hidden: Hidden) -> Hidden | None:
        """What was covered stays so, and the thing is followed afresh from the nearest frame that surely showed it."""
        boxes = {int(index): box for index, box in hidden.seen.items() if index.isdecimal()} | {
            hidden.frame: hidden.box
        }
        pairs = [
            (one.index, now) for one in self._old.saved if one.index in boxes and (now := self._same(one)) is not None
        ]
        sure = [pair for pair in pairs if pair[0] in (hidden.frame, *hidden.found)]
        if not sure:
            return None
        was, start = min(sure, key=lambda pair: abs(pair[0] - hidden.frame))
        if not (anew := followed(start, joined([boxes[was] * self._ratio]), self._filmed, self._now)):
            return None
        seen = dict(anew.seen)
        for was, now in pairs:
            box = boxes[was] * self._ratio
            seen[str(now)] = joined([box, seen.get(str(now), box)])
        return replace(anew, seen=seen, number=hidden.number)


def hidden_again(
    before: Contents | None, filmed: Contents, unhide: str | None, out: Path, progress: Progress
) -> list[Hidden]:
    """For the new mosaic, with pictures as `filmed`. Raises `UnplacedCover`, after writing a sheet to look over."""
    numbered = {one.number: one for one in before.hidden} if before else {}
    dropped = Picks.parse("unhide", unhide).among((number, "") for number in numbered) if numbered else []
    if not before or not (wanted := [number for number in numbered if number not in dropped]):
        return []
    carrier = _Carrier(before, filmed)
    placed = {
        number: carrier.carried(numbered[number]) for number in progress.each(wanted, "Hiding", len(wanted), "things")
    }
    hidden = list(filter(None, placed.values()))
    if lost := [number for number, one in placed.items() if not one]:
        _write_sheet(replace(filmed, hidden=hidden), review_path(out))
        raise UnplacedCover(out, lost)
    return hidden
