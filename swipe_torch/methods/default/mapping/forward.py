"""Walking forward, which no map can show. A zoom grows the picture too, but without parallax."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.layout import Layout
from swipe_torch.layout.record import running_total
from swipe_torch.methods.placing import Task

from ..cameras.reconstruction import Solved
from ..graph.matching import match_near

# Stepping a little closer is drawn as scale; this much is a walk. No lens zooms by the second.
_WALK, _BEYOND_ANY_LENS = np.log(1.6), np.log(60)
# Over this many frames' width of path, scale can drift by a factor of e.
_DRIFT_FRAMES = 12
_SAMPLES = 600
# The forest reads this many pairs, each this far apart in log scale, and has to give walking this share.
_STEPS_READ, _STEP, _LIKELY = 6, 0.12, 0.3
# Their flow must also miss the best plane by this share of its size. A real lens's zoom misses it by less.
_OFF_PLANE = 0.085
_CHOICES = 12


@dataclass(frozen=True)
class Approach:
    first: int  # rows
    last: int
    growth: float  # the factor by which the picture grows or shrinks between them


def _growth(layout: Layout, side: float) -> tuple[int, int, float]:
    """The stretch with the greatest change of log scale, among those where that outweighs the sideways motion."""
    rows = evenly_spread(len(layout), _SAMPLES)
    poses, travelled = layout.poses[rows], layout.travelled()[rows]
    change = np.triu(np.abs(poses.log_scale[:, None] - poses.log_scale))
    # A camera that slides past a slanted wall also sees its scale change, but slowly.
    apart = cdist(poses.shift, poses.shift) / side / np.sqrt(poses.scale[:, None] * poses.scale)
    change *= (apart < change) & (layout.segment[rows, None] == layout.segment[rows])
    change *= np.abs(travelled[:, None] - travelled) / side < _DRIFT_FRAMES * change
    first, last = np.unravel_index(change.argmax(), change.shape)
    return rows[first], rows[last], change.max()


def _has_parallax(task: Task, layout: Layout, first: int, last: int) -> bool:
    """Whether steps of growth along a stretch show depth, and the forest reads them as walking."""
    rows, log_scale = np.arange(first, last + 1), layout.poses.log_scale[first : last + 1]
    levels = np.linspace(log_scale.min(), log_scale.max() - _STEP, _STEPS_READ * _CHOICES)[:, None] + [0, _STEP]
    pairs = rows[np.abs(log_scale - levels[..., None]).argmin(2)]
    # A walk shows most plainly where the hand did not also pan.
    pan = np.linalg.norm(layout.poses.between(pairs).shift, axis=1).reshape(_STEPS_READ, _CHOICES)
    pairs = pairs[pan.argmin(1) + _CHOICES * np.arange(_STEPS_READ)]
    readings = match_near(task, pairs, layout.poses.between(pairs).shift).readings
    deep = np.median(readings.described.value("miss")) > _OFF_PLANE
    return bool(deep and readings.share("forward") > _LIKELY)


def find_approach(task: Task, layout: Layout) -> Approach | None:
    """The stretch of a flat layout over which the camera goes furthest forward or back, if it does."""
    first, last, change = _growth(layout, task.frames.side)
    if change < _WALK or (change < _BEYOND_ANY_LENS and not _has_parallax(task, layout, first, last)):
        return None
    return Approach(first, last, float(np.exp(change)))


def approach_of_cameras(solved: Solved, rows: np.ndarray) -> Approach | None:
    """The same, from the cameras of these rows. Only steps that were matched count."""
    cameras, steps = solved.found.cameras, solved.edges.pairs[np.diff(solved.edges.pairs)[:, 0] == 1, 0]
    forward = (np.diff(cameras.centres, axis=0) * cameras.axes[:-1, :, 2]).sum(1) / solved.found.distance[:-1]
    log_scale = running_total(forward * np.isin(np.arange(len(forward)), steps))
    first, last = np.sort([log_scale.argmin(), log_scale.argmax()])
    return Approach(rows[first], rows[last], float(np.exp(np.ptp(log_scale)))) if np.ptp(log_scale) > _WALK else None
