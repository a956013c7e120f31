"""Aiming with no cameras: the subject is what moves. One that stands off the axis swings, and swells as it nears."""

import numpy as np
from scipy import ndimage

from swipe_torch.helpers.on_disk import OnDisk
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.mosaic.overlap import main_axis, ring_links
from swipe_torch.mosaic.records import Contents, PlacedFrame

from .aim import Aim, carried
from .roll import turns

# Frames this many radians apart are compared, in up to this many pairs for each ring.
_STEP, _PAIRS = np.radians(10), 72
# A pixel has changed by this many levels. A row or column moves if this share of the busiest one's pixels do.
_CHANGED, _MOVES = 14, 0.04
# A subject is off the axis if it swings by this share of its width, and that explains this share of its straying.
_OFF_AXIS, _EXPLAINED = 0.025, 0.85
# A swing is fitted to a ring that goes this far round, in this many pairs.
_ROUND, _FEWEST = np.radians(240), 8


def _changed_box(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(2, 2) round what differs between two RGB thumbnails, in shares of their sides from the centre; or NaN."""
    first, second = first.astype(np.float32), second.astype(np.float32)
    gain = np.median((first[::4, ::4] + 1) / (second[::4, ::4] + 1))
    changed = ndimage.binary_opening(np.abs(first - gain * second).max(2) > _CHANGED, np.ones((2, 2)))
    if not changed.any():
        return np.full((2, 2), np.nan)
    lines = [np.flatnonzero(counts >= _MOVES * counts.max()) for counts in (changed.sum(0), changed.sum(1))]
    return np.array([[line[0], line[-1] + 1] for line in lines]).T / changed.shape[::-1] - 0.5


def _centring(angle: np.ndarray, box_angle: np.ndarray, boxes: np.ndarray, axis: int) -> np.ndarray:
    """(N, 3, 3) for frames at these angles, from (M, 2, 2) boxes at theirs. A subject on the axis is left alone."""
    matrices = np.tile(np.eye(3), (len(angle), 1, 1))
    if len(boxes) < _FEWEST or np.ptp(box_angle) < _ROUND:
        return matrices
    middle, waves = boxes[:, :, axis].mean(1), np.column_stack([box_angle**0, np.cos(box_angle), np.sin(box_angle)])
    centre, cos, sin = fit = np.linalg.lstsq(waves, middle)[0]
    swing, width = np.hypot(cos, sin), np.median(np.diff(boxes[:, :, axis]))
    if swing < _OFF_AXIS * width or np.var(middle - waves @ fit) > (1 - _EXPLAINED) * middle.var():
        return matrices
    # Its distance is a quarter of a turn out of step with its swing.
    depth, box_depth = (sin * np.cos(own) - cos * np.sin(own) for own in (angle, box_angle))
    slope, usual = np.polyfit(box_depth, boxes[:, :, 1 - axis], 1)
    ends = usual + depth[:, None] * slope
    zoom = np.diff(usual) / np.diff(ends)[:, 0]
    matrices[:, 0, 0] = matrices[:, 1, 1] = zoom
    matrices[:, axis, 2] = centre - zoom * centre - cos * np.cos(angle) - sin * np.sin(angle)
    matrices[:, 1 - axis, 2] = usual.mean() - zoom * ends.mean(1)
    return matrices


def aim_by_what_moves(mosaic: Contents, frames: list[PlacedFrame], thumbnails: OnDisk) -> Aim:
    """It also takes out whatever roll and straying the map knows of."""
    axis, places = main_axis(mosaic), np.array([(frame.x, frame.y) for frame in frames])
    strayed = np.array([(frame.subject_x, frame.subject_y) for frame in frames])
    matrices, boxes = turns(np.array([frame.rotation_deg for frame in frames]), -strayed), np.empty((len(frames), 2, 2))
    heights = places[:, 1 - axis]
    # A turntable's rings are quite level. Any other orbit is one ring.
    rings = np.unique(heights, return_inverse=True)[1] * (len(np.unique(heights)) * _FEWEST <= len(frames))
    for ring in (np.flatnonzero(rings == number) for number in np.unique(rings)):
        pairs = ring[ring_links(mosaic, [frames[row] for row in ring], _STEP * mosaic.radian)]
        pairs = pairs[evenly_spread(len(pairs), _PAIRS)]
        found = np.reshape([_changed_box(*thumbnails[pair]) for pair in pairs], (-1, 2, 2)) * [
            mosaic.width,
            mosaic.height,
        ]
        pairs, found = (part[np.isfinite(found).all((1, 2))] for part in (pairs, found))
        angle = places[:, axis] / mosaic.radian
        halfway = angle[pairs[:, 0]] + np.diff(angle[pairs])[:, 0] % (2 * np.pi) / 2
        found = carried(matrices[pairs[:, 0]], found)
        matrices[ring] = _centring(angle[ring], halfway, found, axis) @ matrices[ring]
        found = carried(_centring(halfway, halfway, found, axis), found)
        boxes[ring] = [np.quantile(found[:, 0], 0.05, 0), np.quantile(found[:, 1], 0.95, 0)] if len(found) else np.nan
    return Aim(matrices, boxes)
