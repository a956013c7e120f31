"""The whole map. Each spot shows the nearest of a spaced choice of frames; nothing is blended."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from PIL import Image
from scipy import ndimage

from .contact_sheet import contact_sheet
from .overlap import wraps
from .records import Contents, Overview, PlacedFrame

# Phones refuse larger canvases.
_MAX_SIDE, _MAX_PIXELS = 4096, 3_000_000
# Ownership is decided on a grid this much coarser than the picture.
_COARSE = 4
# A frame is painted in pieces of at most this many cells to a side.
_PIECE = 48
# Frames within this share of a side, and this many degrees, of an earlier one paint nothing.
_SPACING, _SAME_TURN = 0.06, 10
# A frame revisits a place if the camera was within a sixth of a side of it more than this many sides ago.
_SQUARES, _EARLIER = 6, 0.7

Tile = tuple[Image.Image, tuple[int, int], Image.Image]
Box = tuple[slice, slice]


def _half_extent(frame: PlacedFrame, size: tuple[int, int]) -> np.ndarray:
    cos, sin = (abs(f(math.radians(frame.rotation_deg))) for f in (math.cos, math.sin))
    return np.array([cos * size[0] + sin * size[1], sin * size[0] + cos * size[1]]) * frame.scale / 2


def _revisits(frames: list[PlacedFrame], side: float) -> Iterator[bool]:
    """Whether an earlier pass was already near each frame. Passes that take turns would shred the picture."""
    first_seen: dict[tuple[int, int], float] = {}
    travelled = 0.0
    for before, frame in zip([frames[0], *frames], frames):
        travelled += math.hypot(frame.x - before.x, frame.y - before.y) / side
        column, row = round(_SQUARES * frame.x / side), round(_SQUARES * frame.y / side)
        first_seen.setdefault((column, row), travelled)
        around = (first_seen.get((column + dx, row + dy), travelled) for dx in (-1, 0, 1) for dy in (-1, 0, 1))
        yield travelled - min(around) > _EARLIER


def _pieces(own: np.ndarray, box: Box) -> Iterator[Box]:
    """Small boxes that cover a frame's cells. They often form a thin slanted strip, which leaves `box` mostly empty."""
    down, across = np.ogrid[: own.shape[0], : own.shape[1]]
    squares = 1 + down // _PIECE * own.shape[1] + across // _PIECE
    for piece in filter(None, ndimage.find_objects(squares * own)):
        rows, columns = (slice(whole.start + part.start, whole.start + part.stop) for whole, part in zip(box, piece))
        yield rows, columns


class OverviewPainter:
    def __init__(self, frames: list[PlacedFrame], mosaic: Contents) -> None:
        self._size = size = mosaic.width, mosaic.height
        self._ground = None if mosaic.background == "none" else mosaic.page_colour
        frames = contact_sheet(frames, mosaic) if mosaic.is_orbit else frames
        centres, halves = np.array([(f.x, f.y) for f in frames]), np.array([_half_extent(f, size) for f in frames])
        self._corner = (centres - halves).min(0)
        extent = (centres + halves).max(0) - self._corner
        self._wrap, self._axis = wraps(mosaic).max(), int(wraps(mosaic).argmax())
        if self._wrap:
            # Exactly one circle, so that copies of the picture meet.
            self._corner[self._axis] = -halves[np.abs(centres[:, self._axis]).argmin(), self._axis]
            extent[self._axis] = self._wrap
        sharpest = 1 / min(frame.scale for frame in frames)
        self._scale = min(sharpest, _MAX_SIDE / extent.max(), (_MAX_PIXELS / extent.prod()) ** 0.5)
        if self._wrap:
            self._scale = max(1, math.floor(self._wrap * self._scale)) / self._wrap
        width, height = np.ceil(extent * self._scale - 1e-6).astype(int).tolist()
        left, top, across, down = np.round([*self._corner, width / self._scale, height / self._scale], 3).tolist()
        self.area = Overview(left, top, across, down)
        self.image = Image.new("RGBA" if self._ground is None else "RGB", (width, height), self._ground or 0)

        squares: dict[tuple[int, ...], PlacedFrame] = {}
        for frame, square in zip(frames, (centres // (_SPACING * min(size) / sharpest)).astype(int).tolist()):
            squares.setdefault(
                (*square, round(frame.rotation_deg / _SAME_TURN), round(4 * math.log(frame.scale))), frame
            )
        painters = list(squares.values())
        in_time = frames[0].time is not None and not mosaic.is_orbit
        revisits = _revisits(painters, min(size)) if in_time else [False] * len(painters)
        copies = [(copy, again) for frame, again in zip(painters, revisits) for copy in self._copies(frame)]
        self._owner = self._owners(copies)
        self._regions = defaultdict(list)
        for number, ((frame, _), box) in enumerate(zip(copies, ndimage.find_objects(self._owner)), 1):
            if box:
                self._regions[frame.index].append((frame, number, box))

    def _copies(self, frame: PlacedFrame) -> list[PlacedFrame]:
        if not self._wrap:
            return [frame]
        start, reach = self._corner[self._axis], _half_extent(frame, self._size)[self._axis]
        within = ((frame.x, frame.y)[self._axis] - start) % self._wrap + self._wrap * np.array([-1, 0, 1])
        places = start + within[(-reach < within) & (within < self._wrap + reach)]
        return [replace(frame, y=place) if self._axis else replace(frame, x=place) for place in places]

    def _owners(self, frames: list[tuple[PlacedFrame, bool]]) -> np.ndarray:
        """For each coarse cell, the number from 1 of the frame that paints it."""
        cell = _COARSE / self._scale
        late = max(self._size) / cell
        shape = -(-self.image.height // _COARSE), -(-self.image.width // _COARSE)
        owner, nearest = np.zeros(shape, np.int32), np.full(shape, np.inf, np.float32)
        for number, (frame, revisit) in enumerate(frames, 1):
            centre, half = (np.array([frame.x, frame.y]) - self._corner) / cell, _half_extent(frame, self._size) / cell
            left, top = (centre - half).clip(0).astype(int)
            right, bottom = np.minimum(centre + half + 1, shape[::-1]).astype(int)
            x = (np.arange(left, right) + 0.5 - centre[0]).astype(np.float32)
            y = (np.arange(top, bottom) + 0.5 - centre[1]).astype(np.float32)[:, None]
            cos, sin = (f(math.radians(frame.rotation_deg)) for f in (math.cos, math.sin))
            half_width, half_height = (float(side * frame.scale / cell / 2) for side in self._size)
            outside = np.maximum(np.abs(cos * x + sin * y) - half_width, np.abs(cos * y - sin * x) - half_height)
            # A frame that covers only part of a cell gets it only if no other covers it all.
            distance = np.sqrt(x * x + y * y) + np.maximum(outside + 0.75, 0) * 1e4 + float(revisit * late)
            better = (distance < nearest[top:bottom, left:right]) & (outside < 0.75)
            np.copyto(nearest[top:bottom, left:right], distance, where=better)
            np.copyto(owner[top:bottom, left:right], number, where=better)
        return owner

    def width_wanted(self, index: int) -> float:
        """How many pixels across the frame with this number has in the overview; 0 if it paints nothing."""
        return max(
            (self._size[0] * frame.scale * self._scale for frame, _, _ in self._regions.get(index, [])), default=0
        )

    def tiles(self, index: int, picture: Image.Image) -> list[Tile]:
        """What the frame with this number adds, as arguments for `image.paste`. Safe to call from any thread."""
        tiles = []
        for frame, number, box in self._regions.get(index, []):
            factor = round(picture.width / (self._size[0] * frame.scale) / self._scale)
            reduced = picture.reduce(factor) if factor > 1 else picture
            tiles += [self._tile(reduced, frame, number, piece) for piece in _pieces(self._owner[box] == number, box)]
        return tiles

    def _tile(self, picture: Image.Image, frame: PlacedFrame, number: int, box: Box) -> Tile:
        (rows, columns), width_on_map = box, self._size[0] * frame.scale
        zoom = picture.width / width_on_map
        place = columns.start * _COARSE, rows.start * _COARSE
        x, y = (self._corner + np.array(place) / self._scale - [frame.x, frame.y]) * zoom
        cos, sin = (f(math.radians(frame.rotation_deg)) for f in (math.cos, math.sin))
        step = zoom / self._scale
        to_picture = [cos * step, sin * step, cos * x + sin * y + picture.width / 2]
        to_picture += [-sin * step, cos * step, cos * y - sin * x + picture.height / 2]
        own = (self._owner[rows, columns] == number).repeat(_COARSE, 0).repeat(_COARSE, 1)
        pixels = picture.transform(
            own.shape[::-1], Image.Transform.AFFINE, to_picture, Image.Resampling.BILINEAR, fillcolor=self._ground
        )
        return pixels, place, Image.fromarray(own)
