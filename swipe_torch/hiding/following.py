"""Where the thing in a box lies in every saved frame. Where it cannot be seen, it is taken to be wherever it may be."""

import math
from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np

from swipe_torch.mosaic.overlap import main_axis
from swipe_torch.mosaic.records import Contents, Hidden
from swipe_torch.pins.patch import Patch
from swipe_torch.pins.pictures import Pictures
from swipe_torch.pins.tracking import Search

from .sweeping import swept

# A box is followed in parts of about this many tracked pixels a side, and at most so many along each.
_PART, _MOST_PARTS = 36, 3
# Round an orbit, a thing may show this far from the middle of the views that it was found in, and this far past them.
_MAY_SHOW, _PAST_THE_LAST = math.radians(105), math.radians(25)
# A guess is off by this share of its way from the nearest sighting, for each time that this spans the sightings' own.
_DOUBT, _LEAST_DOUBT, _MOST_DOUBT = 0.1, 0.06, 0.35
_STIFFNESS = 1e-3
_CORNERS = np.array(list(product([-1, 1], repeat=2)))


def _bounds(points: np.ndarray, margin: float = 0) -> np.ndarray:
    """Left, top, right and bottom of (N, 2) points."""
    return np.append(points.min(0) - margin, points.max(0) + margin)


def _round_the_subject(search: Search, axis: int, row: int, nearest: int) -> np.ndarray | None:
    """The warp in an orbit's frame, where a point swings as a sine does. None if it is surely round the back."""
    angles, known = search.from_start / search.radian, list(search.found)
    around, middle = angles[:, axis], (angles[known, axis].min() + angles[known, axis].max()) / 2
    aside = np.abs(np.angle(np.exp(1j * (around[row] - [middle, around[nearest]]))))
    # What was seen over half of the way round lies on top, and shows from every side.
    if (aside > [_MAY_SHOW, _PAST_THE_LAST]).all() and np.ptp(around[known]) < np.pi:
        return None
    waves = np.column_stack([np.cos(around), np.sin(around), angles[:, 1 - axis]])
    waves -= waves[nearest]
    moves = np.array([search.on_map(own) for own in known]) - search.on_map(nearest)
    swing = np.linalg.solve(waves[known].T @ waves[known] + _STIFFNESS * np.eye(3), waves[known].T @ moves)
    return search.warp_at(row, nearest, search.on_map(nearest) + waves[row] @ swing)


def _places_of(part: np.ndarray, search: Search, mosaic: Contents) -> Iterator[tuple[int, np.ndarray]]:
    """Each row that may show a part of this half-size, and the box round it there."""
    known, axis = list(search.found), main_axis(mosaic)
    span = np.ptp(search.from_start[known], axis=0).max()
    for row, frame in enumerate(search.frames):
        apart = np.linalg.norm(search.offsets(row)[known], axis=1)
        nearest, doubt = known[apart.argmin()], 0.0
        if frame.segment != search.frames[nearest].segment:
            continue
        if (warp := search.found.get(row)) is None:
            warp = _round_the_subject(search, axis, row, nearest) if mosaic.is_orbit else search.expected(row, nearest)
            doubt = apart.min() / frame.scale * np.clip(_DOUBT * apart.min() / (span + 1), _LEAST_DOUBT, _MOST_DOUBT)
        if warp is not None:
            yield row, _bounds((_CORNERS * part) @ warp[:, :2].T + warp[:, 2], doubt)


def joined(boxes: list) -> list[float]:
    """The box round them all."""
    return _bounds(np.reshape(boxes, (-1, 2))).round(1).tolist()


def followed(frame: int, box: list[float], mosaic: Contents, pictures: Pictures) -> Hidden | None:
    """The thing in this box of a saved frame, in source pixels. None if there is no picture of that frame."""
    start = next((row for row, own in enumerate(pictures.saved) if own.index == frame), None)
    if start is None or not (picture := pictures.of(pictures.saved[start])):
        return None
    ratio = np.tile(np.divide(pictures.size, mosaic.size), 2)
    sides = np.reshape(box * ratio, (2, 2)).T
    cuts = [np.linspace(low, high, 1 + min(_MOST_PARTS, math.ceil((high - low) / _PART))) for low, high in sides]
    by_cameras, sightings = swept(start, box, mosaic, pictures), np.zeros(len(pictures.saved))
    places = [(row, place) for row, place in by_cameras.items() if place is not None and row != start]
    for part in (np.transpose(ends) for ends in product(*map(pairwise, cuts))):
        search = Search(mosaic, pictures.saved, pictures, start)
        search.run(Patch(picture, part.mean(0)), start)
        sightings[list(search.found)] += 1
        # The thing may have moved, which cameras cannot tell. But they guess better than the map does.
        own = _places_of(np.ptp(part, axis=0) / 2, search, mosaic)
        places += [(row, place / ratio) for row, place in own if row in search.found or row not in by_cameras]
    boxes: dict[int, list] = {start: [box]}
    for row, place in places:
        if ((inside := place.clip(0, mosaic.size * 2))[2:] > inside[:2]).all():
            boxes.setdefault(row, []).append(inside)
    seen = {str(pictures.saved[row].index): joined(own) for row, own in sorted(boxes.items())}
    found = [own.index for own, count in zip(pictures.saved, sightings) if 2 * count >= sightings[start]]
    return Hidden(frame, box, seen, found)
