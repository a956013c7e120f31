"""Walking forward, which no map can show. A zoom grows the picture too, but without parallax."""

import numpy as np
from scipy.spatial.distance import cdist

from swipe_torch.errors import Notice
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.layout import Layout
from swipe_torch.methods.placing import Task

from .matching import match_near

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


def walking_forward(task: Task, layout: Layout) -> list[Notice]:
    frames = task.frames
    first, last, change = _growth(layout, float(np.sqrt(np.prod(frames.size))))
    if change < _WALK or (change < _BEYOND_ANY_LENS and not _has_parallax(task, layout, first, last)):
        return []
    labels = frames.labels()
    stretch = (
        f"from {labels[first]} to {labels[last]}"
        if frames.are_photos
        else f"over frames {labels[first]}-{labels[last]}"
    )
    advice = "remove those photos" if frames.are_photos else "leave that part out with start= and end="
    message = f"The camera moves forward or back {stretch}, by {np.exp(change):.1f}x, which no map can show."
    return [Notice("zoom", f"{message} Move sideways instead, or {advice}.")]
