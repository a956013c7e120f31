"""Photos that are no step of the map, but that a visitor should see. They lie in a row below the rest."""

from dataclasses import replace

import numpy as np

from swipe_torch.saving.images import SavedFrame

from .document import Mosaic
from .pruning import Kept
from .records import PlacedFrame

# Round an orbit, a circle has at least this many places for them. Elsewhere they are this many frames apart.
_PLACES, _SPACING = 8, 1.25


def with_photos_apart(mosaic: Mosaic, names: dict[int, str]) -> Mosaic:
    """`names` are by frame number. If the mosaic has a window, each photo is scaled to fill it."""
    left, bottom = min(frame.x for frame in mosaic.frames), max(frame.y for frame in mosaic.frames)
    across = 2 * np.pi * mosaic.radian / max(_PLACES, len(names)) if mosaic.is_orbit else _SPACING * mosaic.width
    row = round(bottom + (mosaic.radian if mosaic.is_orbit else _SPACING * mosaic.height), 4)
    segment, zoom = max(frame.segment for frame in mosaic.frames), max(np.divide(mosaic.window_size, mosaic.size))
    matrix = np.diag([zoom, zoom, 1]).ravel().round(7).tolist() if mosaic.window else None
    apart = [
        PlacedFrame(
            *(index, None, round(left + (place - 1) * across, 4), row, 0.0, 0.0, 0.0),
            image=None,
            name=name,
            segment=segment + place,
            matrix=matrix,
        )
        for place, (index, name) in enumerate(names.items(), 1)
    ]
    return replace(mosaic, frames=sorted(mosaic.frames + apart, key=lambda frame: frame.index))


def with_pictures_apart(kept: Kept, apart: list[SavedFrame]) -> Kept:
    return replace(kept, dragged=sorted(kept.dragged + apart, key=lambda frame: frame.index))
