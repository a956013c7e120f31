"""How the map lays one frame over another."""

import numpy as np

from swipe_torch.motion import Pose

from .records import Contents, PlacedFrame

# A change of height counts this many times a step round the ring. The others are in radians.
_KEEP_TO_RING, _SAME_PLACE, _RING_WIDTH = 3, np.radians(0.1), np.radians(15)


def wraps(mosaic: Contents) -> np.ndarray:
    """After how far the map repeats along x and y; 0 if it does not."""
    return np.array([mosaic.wrap_x or 0, mosaic.wrap_y or 0])


def short_way(mosaic: Contents, offsets: np.ndarray) -> np.ndarray:
    """(..., 2) offsets on the map, each by the shorter way round."""
    wrap = wraps(mosaic)
    return offsets - wrap * np.round(offsets / np.where(wrap, wrap, np.inf))


def laid_over(mosaic: Contents, first: list[PlacedFrame], second: list[PlacedFrame], size: tuple[int, int]) -> Pose:
    """Each first frame as its second sees it, in the pixels of frames of this size."""
    own, other = (
        np.reshape(
            [(*mosaic.steady_centre(one), np.radians(one.rotation_deg), np.log(one.scale)) for one in frames], (-1, 4)
        )
        for frames in (first, second)
    )
    apart = short_way(mosaic, own[:, :2] - other[:, :2]) * size / [mosaic.width, mosaic.height]
    return Pose.of(apart, *own.T[2:]).seen_from(Pose.of(0 * apart, *other.T[2:]))


def extent_of(mosaic: Contents) -> np.ndarray:
    """(2,) how far its largest part reaches along x and y."""
    main = np.bincount([frame.segment for frame in mosaic.frames]).argmax()
    return np.ptp([(frame.x, frame.y) for frame in mosaic.frames if frame.segment == main], axis=0)


def main_axis(mosaic: Contents) -> int:
    """0 if an orbit's rings run along x. 1 for a subject that tumbles, or footage that lies on its side."""
    across, down = extent_of(mosaic)
    return int(bool(mosaic.wrap_y) or (not mosaic.wrap_x and down > across))


def ring_links(mosaic: Contents, frames: list[PlacedFrame], step: float = 0) -> np.ndarray:
    """(L, 2): each of an orbit's frames, and that which lies next round its ring, or about a `step` further on."""
    axis, links = main_axis(mosaic), []
    places, segment = np.array([(one.x, one.y) for one in frames]), np.array([one.segment for one in frames])
    for row, place in enumerate(places):
        ahead, aside = short_way(mosaic, places - place).T[[axis, 1 - axis]]
        cost = np.hypot(ahead - step, _KEEP_TO_RING * aside)
        cost[(ahead < _SAME_PLACE * mosaic.radian) | (segment != segment[row])] = np.inf
        # At the end of an open ring, what lies ahead is on another.
        if cost.min() < np.inf and abs(aside[cost.argmin()]) < _RING_WIDTH * mosaic.radian:
            links.append((row, cost.argmin()))
    return np.array(links, int).reshape(-1, 2)
