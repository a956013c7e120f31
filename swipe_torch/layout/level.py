"""Keeping a slide level. A tilted camera that also turns sees a roll that is not the hand's, and it adds up."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .record import Layout

# Roll that lasts for longer than this many frame widths is drift.
_LASTING, _SAMPLES = 0.6, 10
# Only a slide that goes mostly sideways, and for this many frame widths, gathers any.
_LEAST_TRAVEL = 1
# Less drift than this, in radians, is not worth bending the map for. More than that was rolled on purpose.
_SLIGHT, DELIBERATE_ROLL = np.radians(2), np.radians(60)


def levelled(layout: Layout, size: tuple[int, int]) -> np.ndarray | None:
    """Angles with their slow drift across the map taken out, or None to leave them be."""
    angle = layout.poses.angle.copy()
    for part in range(layout.segment.max() + 1):
        rows = np.flatnonzero(layout.segment == part)
        poses = layout.poses[rows]
        x, y = (poses.shift / size[0] / np.median(poses.scale)).T
        if np.ptp(x) < max(_LEAST_TRAVEL, 2 * np.ptp(y)) or np.ptp(poses.angle) > DELIBERATE_ROLL:
            continue
        place = (x - x.min()) / _LASTING * _SAMPLES
        column = place.round().astype(int)
        seen = np.unique(column)
        usual = np.interp(
            np.arange(column.max() + 1), seen, np.bincount(column, poses.angle)[seen] / np.bincount(column)[seen]
        )
        # Reflecting through each end carries a steady drift on to the very last frame.
        margin = 4 * _SAMPLES
        drift = gaussian_filter1d(np.pad(usual, margin, mode="reflect", reflect_type="odd"), _SAMPLES)[margin:-margin]
        if np.ptp(drift) > _SLIGHT:
            own = np.interp(place, np.arange(len(drift)), drift)
            angle[rows] -= own - own[0]
    return None if np.array_equal(angle, layout.poses.angle) else angle
