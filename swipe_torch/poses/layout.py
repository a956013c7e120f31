"""A layout from camera poses: matching them to the frames, and giving them a scale in pixels."""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from swipe_torch.errors import Notice, SwipeError
from swipe_torch.helpers.storage import display_name
from swipe_torch.layout.record import ORBIT_RADIUS, Layout, runs
from swipe_torch.media.working import WorkingFrames
from swipe_torch.motion import Pose

from .cameras import Cameras
from .projection import Projection, project


def _frame_times(cameras: Cameras, frames: WorkingFrames) -> np.ndarray:
    assert cameras.times is not None
    if not frames.are_photos:
        # A clock that starts near zero is the video's own; any other starts with the video.
        return np.array(frames.times) + (cameras.times[0] if cameras.times[0] > 1e5 else 0)
    stems = [Path(name or "").stem for name in frames.names]
    if all(re.fullmatch(r"\d+\.\d+", stem) for stem in stems):
        return np.array(stems, float)
    return np.append(cameras.times, np.inf)[np.minimum(frames.indices, len(cameras.times))]


def _match(cameras: Cameras, frames: WorkingFrames) -> tuple[np.ndarray, Cameras]:
    """The rows of `frames` that have a pose, and those poses."""
    if cameras.names is None:
        return cameras.at(_frame_times(cameras, frames))
    # A Windows path understands both kinds of slash.
    stems = [PureWindowsPath(name).stem for name in cameras.names]
    if frames.are_photos:
        by_stem = {stem: position for position, stem in enumerate(stems)}
        found = [by_stem.get(Path(name or "").stem, -1) for name in frames.names]
    else:
        numbers = {
            int(digits[-1]): position for position, stem in enumerate(stems) if (digits := re.findall("[0-9]+", stem))
        }
        # FFmpeg numbers extracted frames from 1.
        found = [numbers.get(index + (0 not in numbers), -1) for index in frames.indices]
    rows = np.flatnonzero(np.array(found) >= 0)
    return rows, cameras.take(np.array(found)[rows])


def project_poses(path: Path, cameras: Cameras, frames: WorkingFrames, shape: str) -> Projection:
    rows, matched = _match(cameras, frames)
    if len(rows) < 2:
        raise SwipeError(f"{path}: fewer than two poses match the frames by name, number or time")
    try:
        return project(rows, matched, shape)
    except ValueError as error:
        raise SwipeError(f"{path}: {error}") from error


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
    seen = replace(seen, shape=projection.shape, wrap_x=projection.circle and projection.circle * unit, subject=subject)
    missing = ~np.isin(np.arange(len(seen)), rows)
    layout = replace(seen, poses=poses, guessed=seen.guessed & (missing[1:] | missing[:-1]), segment=0 * seen.segment)
    if not missing.any():
        return layout, []
    labels = [name or str(index) for name, index in zip(frames.names, frames.indices)]
    listing = ", ".join(labels[a] if b - a == 1 else f"{labels[a]} to {labels[b - 1]}" for a, b in runs(missing))
    return layout, [
        Notice("no_pose", f"These frames have no pose and were placed from the pictures: {display_name(listing)}.")
    ]
