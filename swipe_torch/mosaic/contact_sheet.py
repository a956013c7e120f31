"""An orbit's frames all show the same thing, so its overview is a few of them, shrunk until they stand side by side."""

import math
from dataclasses import replace

import numpy as np

from .records import Contents, PlacedFrame

# A circle has this many pictures, and a part of one no fewer than this. Rings need smaller ones, up to this many.
_PICTURES, _FEWEST, _MOST = 8, 4, 36
# Radians: heights this far apart get a row each.
_RING = math.radians(16)


def _turned(frames: list[PlacedFrame]) -> list[PlacedFrame]:
    return [replace(frame, x=frame.y, y=frame.x) for frame in frames]


def _turned_mosaic(mosaic: Contents) -> Contents:
    return replace(mosaic, width=mosaic.height, height=mosaic.width, wrap_x=mosaic.wrap_y, wrap_y=None)


def contact_sheet(frames: list[PlacedFrame], mosaic: Contents) -> list[PlacedFrame]:
    if mosaic.wrap_y:
        return _turned(contact_sheet(_turned(frames), _turned_mosaic(mosaic)))
    places, aspect = np.array([(frame.x, frame.y) for frame in frames]), mosaic.height / mosaic.width
    radian = mosaic.radian
    circle = mosaic.wrap_x or 2 * math.pi * radian
    extent = np.clip((np.ptp(places, axis=0) / [1, aspect]).max(), 1, mosaic.width)
    slot = circle / _PICTURES if mosaic.wrap_x else extent / _FEWEST
    top, bottom = np.quantile(places[:, 1], [0.05, 0.95])
    # A turntable's rings are quite level, and a finer grid than its photos make would have holes.
    heights, in_each = np.unique(places[:, 1], return_counts=True)
    gaps = min(math.floor((bottom - top) / radian / _RING + 0.25), len(heights) - 1)
    # Within the sheet, rows lie where their rings do.
    rise = (bottom - top) / gaps if gaps else math.inf
    columns = math.ceil(circle / max(min(slot, max(rise / aspect, circle / _MOST)), mosaic.width / 100) - 1e-6)
    width = circle / columns
    columns = min(columns, int(in_each.min())) if mosaic.wrap_x and in_each.min() >= _FEWEST else columns
    pitch = np.array([circle / columns, max(rise, width * aspect) if gaps else circle])
    corner = np.array([0, top if gaps else (top + bottom) / 2])
    cells = np.round((places - corner) / pitch)
    chosen: dict[tuple[float, float], PlacedFrame] = {}
    for row in np.argsort(np.linalg.norm((places - corner) / pitch - cells, axis=1), kind="stable"):
        (column, line), (x, y) = cells[row], (corner + cells[row] * pitch).tolist()
        shrunk = replace(frames[row], x=x, y=y, rotation_deg=0, scale=width / mosaic.width)
        chosen.setdefault((column % columns if mosaic.wrap_x else column, line), shrunk)
    return list(chosen.values())
