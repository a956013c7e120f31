"""A MOV or MP4 track's clean aperture: the part of the stored picture that players show. PyAV does not report it."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from .frame import Size

# Left, top, right and bottom, as shares of the stored picture.
Aperture = tuple[float, float, float, float]
WHOLE: Aperture = (0, 0, 1, 1)
# The fixed fields that come before the boxes inside these two.
_DESCRIPTION_FIELDS, _ENTRY_FIELDS = 8, 78

Span = tuple[int, int]


def _boxes(file: IO[bytes], span: Span, wanted: bytes | None = None) -> Iterator[Span]:
    """The contents of each box of a kind within `span`."""
    start, end = span
    while start + 8 <= end:
        file.seek(start)
        length, kind = struct.unpack(">I4s", file.read(8))
        length = struct.unpack(">Q", file.read(8))[0] if length == 1 else length or end - start
        if length < 8:
            return
        if wanted in (None, kind):
            yield file.tell(), min(start + length, end)
        start += length


def _inside(file: IO[bytes], span: Span, *kinds: bytes) -> Span:
    for kind in kinds:
        span = next(_boxes(file, span, kind))
    return span


def clean_aperture(path: Path, track: int, size: Size) -> Aperture:
    """For the `track`th track of the file, from 0. Anything missing or senseless leaves the whole picture."""
    with suppress(StopIteration, IndexError, ZeroDivisionError, struct.error), path.open("rb") as file:
        tracks = list(_boxes(file, _inside(file, (0, path.stat().st_size), b"moov"), b"trak"))
        start, end = _inside(file, tracks[track], b"mdia", b"minf", b"stbl", b"stsd")
        start, end = next(_boxes(file, (start + _DESCRIPTION_FIELDS, end)))
        file.seek(_inside(file, (start + _ENTRY_FIELDS, end), b"clap")[0])
        fractions = struct.unpack(">IIIIiIiI", file.read(32))
        width, height, x, y = (
            top / bottom / side for top, bottom, side in zip(fractions[::2], fractions[1::2], size * 2)
        )
        left, top = (1 - width) / 2 + x, (1 - height) / 2 + y
        if min(left, top) > -1e-6 and max(left + width, top + height) < 1 + 1e-6 and min(width, height) > 0:
            return left, top, left + width, top + height
    return WHOLE
