"""A layout from camera poses, which the pictures give a scale in pixels."""

from dataclasses import replace

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.helpers.storage import display_name
from swipe_torch.layout.record import ORBIT_RADIUS, Layout, runs
from swipe_torch.media.working import WorkingFrames
from swipe_torch.motion import Pose

from .projection import Projection


def _pixels_per_unit(projection: Projection, seen: Layout, side: float) -> float:
    """Poses have no pixel scale, so the pictures supply it."""
    if projection.shape == "orbit":
        return ORBIT_RADIUS * side
    rows, lag = projection.rows, max(1, min(10, len(projection.rows) // 4))
    linked = seen.segment[rows[lag:]] == seen.segment[rows[:-lag]]
    pixels, units = (
        np.linalg.norm(p.shift[lag:] - p.shift[:-lag], axis=1)[linked] for p in (seen.poses[rows], projection.poses)
    )
    if projection.shape == "flat":
        return pixels.sum() / max(units.sum(), 1e-12)
    # Where either map has wrapped, a step is off by a whole circle, so the median is taken.
    return float(np.median(pixels[units > 0] / units[units > 0])) if units.any() else side


def posed_layout(projection: Projection, seen: Layout, frames: WorkingFrames) -> tuple[Layout, list[Notice]]:
    """`seen`, the layout from the pictures, fills the gaps between the poses."""
    rows, projected = projection.rows, projection.poses
    unit, pictured = _pixels_per_unit(projection, seen, float(np.sqrt(np.prod(frames.size)))), seen.poses[rows]
    corrections = [*(projected.shift * unit - pictured.shift).T, projected.angle - pictured.angle]
    x, y, angle = (np.interp(np.arange(len(seen)), rows, correction) for correction in corrections)
    log_scale = seen.poses.log_scale * (projection.shape == seen.shape)
    poses = Pose(seen.poses.shift + np.column_stack([x, y]), seen.poses.angle + angle, log_scale)
    poses = poses.seen_from(poses[:1] if projection.shape == "flat" else Pose.of(poses.shift[:1]))
    subject = seen.subject if projection.shape == "orbit" else None
    wrap_x = projection.circle and projection.circle * unit
    seen = replace(seen, shape=projection.shape, wrap_x=wrap_x, wrap_y=None, subject=subject, orbiting=None)
    missing = ~np.isin(np.arange(len(seen)), rows)
    layout = replace(seen, poses=poses, guessed=seen.guessed & (missing[1:] | missing[:-1]), segment=0 * seen.segment)
    if not missing.any():
        return layout, []
    labels = frames.labels()
    listing = ", ".join(labels[a] if b - a == 1 else f"{labels[a]} to {labels[b - 1]}" for a, b in runs(missing))
    return layout, [
        Notice("no_pose", f"These frames have no pose and were placed from the pictures: {display_name(listing)}.")
    ]
