"""How the map lays one frame over another."""

import numpy as np

from swipe_torch.motion import Pose

from .records import Contents, PlacedFrame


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
