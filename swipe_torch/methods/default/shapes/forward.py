"""Walking forward, which no map can show. A zoom grows the picture too, but without parallax."""

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.layout import Layout
from swipe_torch.media.working import WorkingFrames

from .verdict import Verdict

# Stepping a little closer is drawn as scale; this much is a walk. No lens zooms by the second.
_WALK, _BEYOND_ANY_LENS = np.log(1.6), np.log(60)
# Over this many frames' width of path, scale can drift by a factor of e.
_DRIFT_FRAMES = 12
_SAMPLES = 600


def _growth(layout: Layout, side: float) -> tuple[int, int, float]:
    """The stretch with the greatest change of log scale, among those where that outweighs the sideways motion."""
    rows = np.unique(np.linspace(0, len(layout) - 1, _SAMPLES).astype(int))
    poses, travelled = layout.poses[rows], layout.travelled()[rows]
    change = np.triu(np.abs(poses.log_scale[:, None] - poses.log_scale))
    # A camera that slides past a slanted wall also sees its scale change, but slowly.
    apart = (
        np.linalg.norm(poses.shift[:, None] - poses.shift, axis=2) / side / np.sqrt(poses.scale[:, None] * poses.scale)
    )
    change *= (apart < change) & (layout.segment[rows, None] == layout.segment[rows])
    change *= np.abs(travelled[:, None] - travelled) / side < _DRIFT_FRAMES * change
    first, last = np.unravel_index(change.argmax(), change.shape)
    return rows[first], rows[last], change.max()


def walking_forward(layout: Layout, verdict: Verdict, frames: WorkingFrames) -> list[Notice]:
    first, last, change = _growth(layout, float(np.sqrt(np.prod(frames.size))))
    within = (verdict.pairs.max(1) > first) & (verdict.pairs.min(1) < last)
    if change < _WALK or (verdict.share("forward", within) < 0.5 and change < _BEYOND_ANY_LENS):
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
