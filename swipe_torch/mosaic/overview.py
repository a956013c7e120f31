"""All frames laid on the map. Each spot shows the frame whose centre is nearest; nothing is blended."""

import math
from collections.abc import Iterator

import numpy as np
from PIL import Image
from scipy import ndimage

from .document import Overview, PlacedFrame

BACKGROUND = (16, 17, 20)
# Phones refuse larger canvases.
_MAX_SIDE, _MAX_PIXELS = 4096, 3_000_000
# Ownership is decided on a grid this much coarser than the picture.
_COARSE = 4
_SPACING = 0.025

Tile = tuple[Image.Image, tuple[int, int], Image.Image]


def _half_extent(frame: PlacedFrame, size: tuple[int, int]) -> np.ndarray:
    cos, sin = (abs(f(math.radians(frame.rotation_deg))) for f in (math.cos, math.sin))
    return np.array([cos * size[0] + sin * size[1], sin * size[0] + cos * size[1]]) / 2


def _revisits(frames: list[PlacedFrame], side: float) -> Iterator[bool]:
    """Whether an earlier pass was already near each frame. Passes that take turns would shred the picture."""
    first_seen: dict[tuple[int, int], float] = {}
    travelled = 0.0
    for before, frame in zip([frames[0], *frames], frames):
        travelled += math.hypot(frame.x - before.x, frame.y - before.y) / side
        column, row = round(6 * frame.x / side), round(6 * frame.y / side)
        first_seen.setdefault((column, row), travelled)
        around = (first_seen.get((column + dx, row + dy), travelled) for dx in (-1, 0, 1) for dy in (-1, 0, 1))
        yield travelled - min(around) > 0.7


class OverviewPainter:
    def __init__(self, frames: list[PlacedFrame], size: tuple[int, int]) -> None:
        self._size = size
        centres, halves = (np.array([(f.x, f.y) for f in frames]), np.array([_half_extent(f, size) for f in frames]))
        self._corner = (centres - halves).min(0)
        extent = (centres + halves).max(0) - self._corner
        self._scale = min(1, _MAX_SIDE / extent.max(), (_MAX_PIXELS / extent.prod()) ** 0.5)
        width, height = np.ceil(extent * self._scale - 1e-6).astype(int).tolist()
        self.area = Overview(
            *(round(v, 3) for v in [*self._corner.tolist(), width / self._scale, height / self._scale])
        )
        self.image = Image.new("RGB", (width, height), BACKGROUND)

        squares: dict[tuple[int, ...], PlacedFrame] = {}
        for frame, square in zip(frames, (centres // (_SPACING * min(size))).astype(int).tolist()):
            squares.setdefault((*square, round(frame.rotation_deg / 10)), frame)
        painters = list(squares.values())
        self._owner = self._owners(painters)
        regions = zip(painters, ndimage.find_objects(self._owner))
        self._regions = {frame.index: (number, box) for number, (frame, box) in enumerate(regions, 1) if box}

    def _owners(self, frames: list[PlacedFrame]) -> np.ndarray:
        """For each coarse cell, the number from 1 of the frame that paints it."""
        cell = _COARSE / self._scale
        shape = -(-self.image.height // _COARSE), -(-self.image.width // _COARSE)
        owner, nearest = np.zeros(shape, np.int32), np.full(shape, np.inf, np.float32)
        for number, (frame, revisit) in enumerate(zip(frames, _revisits(frames, min(self._size))), 1):
            centre, half = (
                (np.array([frame.x, frame.y]) - self._corner) / cell,
                _half_extent(frame, self._size) / cell,
            )
            (left, top), (right, bottom) = (
                (centre - half).clip(0).astype(int),
                np.minimum(centre + half + 1, shape[::-1]).astype(int),
            )
            x = (np.arange(left, right) + 0.5 - centre[0]).astype(np.float32)
            y = (np.arange(top, bottom) + 0.5 - centre[1]).astype(np.float32)[:, None]
            cos, sin = (f(math.radians(frame.rotation_deg)) for f in (math.cos, math.sin))
            outside = np.maximum(
                np.abs(cos * x + sin * y) - self._size[0] / cell / 2,
                np.abs(cos * y - sin * x) - self._size[1] / cell / 2,
            )
            # A frame that covers only part of a cell gets it only if no other covers it all.
            distance = np.hypot(x, y) + (outside + 0.75).clip(0) * 1e4 + revisit * max(self._size) / cell
            better = (distance < nearest[top:bottom, left:right]) & (outside < 0.75)
            nearest[top:bottom, left:right][better] = distance[better]
            owner[top:bottom, left:right][better] = number
        return owner

    def tile(self, frame: PlacedFrame, picture: Image.Image) -> Tile | None:
        """What this frame adds, as arguments for `image.paste`. Safe to call from any thread."""
        if frame.index not in self._regions:
            return None
        number, (rows, columns) = self._regions[frame.index]
        picture = picture.reduce(max(1, round(picture.width / self._size[0] / self._scale)))
        zoom = picture.width / self._size[0]
        place = columns.start * _COARSE, rows.start * _COARSE
        x, y = (self._corner + np.array(place) / self._scale - [frame.x, frame.y]) * zoom
        cos, sin = (f(math.radians(frame.rotation_deg)) for f in (math.cos, math.sin))
        step = zoom / self._scale
        to_picture = (cos * step, sin * step, cos * x + sin * y + picture.width / 2)
        to_picture += (-sin * step, cos * step, cos * y - sin * x + picture.height / 2)  # type: ignore[assignment]
        own = (self._owner[rows, columns] == number).repeat(_COARSE, 0).repeat(_COARSE, 1)
        pixels = picture.transform(
            own.shape[::-1], Image.Transform.AFFINE, to_picture, Image.Resampling.BILINEAR, fillcolor=BACKGROUND
        )
        return pixels, place, Image.fromarray(own)
