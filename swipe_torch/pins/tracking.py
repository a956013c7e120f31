"""Following a pin from its own frame to all that show it, nearest on the map first."""

import math
from dataclasses import replace

import numpy as np

from swipe_torch.mosaic.overlap import short_way
from swipe_torch.mosaic.records import Contents, Pin, PlacedFrame

from .patch import Patch
from .pictures import Pictures

# A match may differ from the patch by this much, plus a multiple of what those found nearby do, up to this much.
_LEAST_MISMATCH, _MOST_MISMATCH, _FIRST_MISMATCH = 0.06, 0.4, 0.1
# The multiple is the first of these within these pixels of where it was expected, and otherwise the second.
_IF_EXPECTED, _IF_NOT, _EXPECTED = 2.5, 1.5, 5
# The search reaches these pixels, plus this share of the step, up to this many.
_LEAST_REACH, _REACH, _MOST_REACH = 7, 0.8, 80
# In radians round an orbit: the longest leap, and how far from its own frame a spot can still face the camera.
_LONGEST_LEAP, _ROUND_THE_BACK = math.radians(55), math.radians(125)
# A patch may be squeezed to this share, or stretched to this, beyond what the map's scale explains.
_SQUEEZED, _STRETCHED = 0.3, 2.6
# A frame is tried again once the pin is found this share as far from it. A failure spares those this share as far.
_NEARER, _SPARED = 0.6, 0.12
_FITTED, _RIM = 8, 16


class Search:
    """`found` gains the warp of a patch in each row of `frames` that shows it. Lengths are in tracked pixels."""

    def __init__(self, mosaic: Contents, frames: list[PlacedFrame], pictures: Pictures, start: int) -> None:
        self._mosaic, self.frames, self._pictures = mosaic, frames, pictures
        self._ratio, self._middle = pictures.size[0] / mosaic.width, np.array(pictures.size) / 2
        self._places = np.array([(frame.x, frame.y) for frame in frames])
        turn = np.array([frame.scale * np.exp(1j * math.radians(frame.rotation_deg)) for frame in frames])
        self._to_map = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]]).transpose(2, 0, 1)
        self._orbiting = np.array([mosaic.orbiting(frame) for frame in frames])
        # Where the viewer draws each frame, with the first at the origin.
        self.from_start = self.offsets(start)
        strayed = np.array([mosaic.steady_centre(frame) for frame in frames]) - self._places
        self._centres = strayed * self._ratio + self.from_start * (1 - self._orbiting[start])
        self.radian = mosaic.radian * self._ratio
        self._mismatch = np.full(len(frames), _FIRST_MISMATCH)
        self.found: dict[int, np.ndarray] = {}

    def offsets(self, row: int) -> np.ndarray:
        return short_way(self._mosaic, self._places - self._places[row]) * self._ratio

    def on_map(self, row: int) -> np.ndarray:
        return self._centres[row] + self._to_map[row] @ (self.found[row][:, 2] - self._middle)

    def expected(self, row: int, nearest: int) -> np.ndarray:
        """The warp in `row`. What the map leaves out of the pin's move is taken to go on as it has nearby."""
        known = np.fromiter(self.found, int)
        moves = self.from_start[known] - self.from_start[nearest]
        step = self.from_start[row] - self.from_start[nearest]
        close = np.argsort(np.abs(np.linalg.norm(moves, axis=1) - np.linalg.norm(step)))[:_FITTED]
        moves, drifts = moves[close], np.array([self.on_map(own) for own in known[close]]) - self.on_map(nearest)
        slopes = np.linalg.solve(moves.T @ moves + (0.05 * step @ step + 1) * np.eye(2), moves.T @ drifts)
        return self.warp_at(row, nearest, self.on_map(nearest) + step @ slopes)

    def warp_at(self, row: int, nearest: int, place: np.ndarray) -> np.ndarray:
        """The warp in `row` of a patch at this place on the map, which is shaped as in the `nearest` row."""
        back = np.linalg.inv(self._to_map[row])
        spot = back @ (place - self._centres[row]) + self._middle
        return np.column_stack([back @ self._to_map[nearest] @ self.found[nearest][:, :2], spot])

    def _is_inside(self, warp: np.ndarray, margin: float = 0) -> bool:
        return bool((np.abs(warp[:, 2] - self._middle) < self._middle + margin).all())

    def _is_plausible(self, warp: np.ndarray, row: int) -> bool:
        zoom = self.frames[row].scale / self.frames[next(iter(self.found))].scale
        most, fewest = np.linalg.svd(warp[:, :2], compute_uv=False) * zoom
        return np.linalg.det(warp[:, :2]) > 0 and fewest > _SQUEEZED and most < _STRETCHED and self._is_inside(warp)

    def _match(self, patch: Patch, row: int, nearest: int, distance: float) -> np.ndarray | None:
        expected, scale = self.expected(row, nearest), self.frames[row].scale
        reach = min(_LEAST_REACH + _REACH * (1 + self._orbiting[row]) * distance / scale, _MOST_REACH)
        if not self._is_inside(expected, reach / 2) or not (picture := self._pictures.of(self.frames[row])):
            return None
        warp = patch.refined(picture, patch.searched(picture, expected, reach))
        self._mismatch[row], known = patch.mismatch(picture, warp), np.fromiter(self.found, int)
        usual = np.median(self._mismatch[known[np.argsort(np.linalg.norm(self.offsets(row)[known], axis=1))[:_FITTED]]])
        as_expected = np.linalg.norm((warp - expected)[:, 2]) < _EXPECTED
        strict, lenient = np.minimum(_LEAST_MISMATCH + usual * np.array([_IF_NOT, _IF_EXPECTED]), _MOST_MISMATCH)
        holds = self._mismatch[row] < (lenient if as_expected else strict) and self._is_plausible(warp, row)
        # Part of a patch matches too easily to be believed in an unexpected place.
        if holds and (as_expected or self._is_inside(warp, -_RIM)):
            return warp
        # Beside something nearer, the search is drawn to that, and only the middle of the patch is left.
        near = patch.refined(picture, expected, middle_only=True)
        self._mismatch[row] = patch.mismatch(picture, near, middle_only=True)
        holds = self._mismatch[row] < strict and np.linalg.norm((near - expected)[:, 2]) < _EXPECTED
        return near if holds and self._is_plausible(near, row) else None

    def run(self, patch: Patch, start: int) -> None:
        count, side = len(self.frames), math.sqrt(np.prod(self._pictures.size))
        limit = np.where(self._orbiting > 0.5, _LONGEST_LEAP * self.radian, 2 * side * self.frames[start].scale)
        limit *= [frame.segment == self.frames[start].segment for frame in self.frames]
        if self._mosaic.is_orbit:
            limit *= np.linalg.norm(self.from_start, axis=1) < _ROUND_THE_BACK * self.radian
        distance, nearest = np.full(count, np.inf), np.zeros(count, int)
        row = start
        warp: np.ndarray | None = patch.warp
        while True:
            if warp is not None:
                self.found[row], limit[row] = warp, 0
                apart = np.linalg.norm(self.offsets(row), axis=1)
                nearest[apart < distance], distance = row, np.minimum(apart, distance)
            if not (waiting := distance < limit).any():
                return
            row = int(np.where(waiting, distance, np.inf).argmin())
            limit[row] = _NEARER * distance[row]
            if (warp := self._match(patch, row, nearest[row], distance[row])) is None:
                alike = np.linalg.norm(self.offsets(row), axis=1) < _SPARED * distance[row]
                limit[alike] = np.minimum(limit, _NEARER * distance)[alike]


def tracked(pin: Pin, mosaic: Contents, pictures: Pictures) -> Pin | None:
    """With `seen` filled in. None if there is no picture of its frame."""
    frames = [frame for frame in mosaic.frames if frame.image or frame.index == pin.frame]
    start = next((row for row, frame in enumerate(frames) if frame.index == pin.frame), None)
    if start is None or not (picture := pictures.of(frames[start])):
        return None
    ratio, search = np.divide(pictures.size, (mosaic.width, mosaic.height)), Search(mosaic, frames, pictures, start)
    search.run(Patch(picture, ratio * [pin.x, pin.y]), start)
    places = {frames[row]: (warp[:, 2] / ratio).round(1).tolist() for row, warp in sorted(search.found.items())}
    return replace(pin, seen={str(frame.index): place for frame, place in places.items() if frame.image})
