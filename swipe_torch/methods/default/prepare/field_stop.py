"""The dark surround of a round field, as through an eyepiece. Its rim is a sharp edge, and it may wobble."""

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

# The surround is darker than this share of the field's brighter levels.
_DARK = 0.15
# A field covers between these shares of the frame, and is lit over this share of its disc.
_SMALLEST, _LARGEST, _FILLED = 0.15, 0.97, 0.87
# Its rim is a circle to within this share of its radius.
_ROUND = 0.02
# The rim may lie this many pixels further in than any sample shows.
_MARGIN = 4


def _field_of(frame: np.ndarray, dark: float) -> np.ndarray | None:
    """(height, width) bool, if what is lit is a disc. The frame may cut some of it off."""
    lit = ndimage.binary_fill_holes(ndimage.binary_opening(frame > dark))
    if not _SMALLEST < lit.mean() < _LARGEST:
        return None
    # Dark things at the rim make dents in it, which the hull spans.
    points = np.argwhere(lit & ~ndimage.binary_erosion(lit))
    rim = points[ConvexHull(points).vertices]
    centre = np.linalg.lstsq(np.column_stack([2 * rim, np.ones(len(rim))]), (rim**2).sum(1))[0][:2]
    radii = np.linalg.norm(rim - centre, axis=1)
    disc = np.hypot(*(np.indices(frame.shape) - centre[:, None, None])) < radii.mean()
    return disc if radii.std() < _ROUND * radii.mean() and (lit & disc).sum() > _FILLED * disc.sum() else None


def find_surround(frames: np.ndarray) -> np.ndarray:
    """(height, width) bool: what lies outside the field in any of (N, height, width) frames, if most have one."""
    nothing, corners = np.zeros(frames.shape[1:], bool), frames[:, [0, 0, -1, -1], [0, -1, 0, -1]]
    if np.median(corners.max(1)) > (dark := _DARK * np.quantile(frames[:, ::4, ::4], 1 - _SMALLEST / 2)):
        return nothing
    fields = [field for frame in frames if (field := _field_of(frame, float(dark))) is not None]
    if 2 * len(fields) <= len(frames):
        return nothing
    surround = ndimage.binary_dilation(~np.all(fields, 0), iterations=_MARGIN)
    # A field only wobbles. A disc that leaves too little in common with itself is a thing that moves.
    return surround if (~surround).mean() > _SMALLEST / 2 else nothing
