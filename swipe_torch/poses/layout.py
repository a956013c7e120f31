"""A layout from camera poses, projected on their best-fit plane as the paper does for VisualSfM."""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from swipe_torch.errors import Notice, SwipeError
from swipe_torch.helpers.storage import display_name
from swipe_torch.layout.record import Layout, runs
from swipe_torch.media.working import WorkingFrames
from swipe_torch.motion import Pose

from .cameras import Cameras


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


def project_poses(path: Path, cameras: Cameras, frames: WorkingFrames) -> tuple[np.ndarray, Pose]:
    """The rows that have a pose, and where they are on the best-fit plane in the poses' own units."""
    rows, matched = _match(cameras, frames)
    if len(rows) < 2:
        raise SwipeError(f"{path}: fewer than two poses match the frames by name, number or time")
    try:
        return rows, matched.project(matched.best_fit_plane())
    except ValueError as error:
        raise SwipeError(f"{path}: {error}") from error


def posed_layout(rows: np.ndarray, projected: Pose, seen: Layout, frames: WorkingFrames) -> tuple[Layout, list[Notice]]:
    """Poses have no pixel scale, so `seen`, the layout from the pictures, supplies it and fills the gaps."""
    lag = max(1, min(10, len(rows) // 4))
    linked = seen.segment[rows[lag:]] == seen.segment[rows[:-lag]]
    pictured = seen.poses[rows]
    pixels, units = (
        np.linalg.norm(p.shift[lag:] - p.shift[:-lag], axis=1)[linked].sum() for p in (pictured, projected)
    )
    corrections = [*(projected.shift * pixels / max(units, 1e-12) - pictured.shift).T, projected.angle - pictured.angle]
    x, y, angle = (np.interp(np.arange(len(seen)), rows, correction) for correction in corrections)
    poses = Pose(seen.poses.shift + np.column_stack([x, y]), seen.poses.angle + angle, seen.poses.log_scale)
    poses = poses.seen_from(poses[:1])
    missing = ~np.isin(np.arange(len(seen)), rows)
    layout = replace(seen, poses=poses, guessed=seen.guessed & (missing[1:] | missing[:-1]), segment=0 * seen.segment)
    if not missing.any():
        return layout, []
    labels = [name or str(index) for name, index in zip(frames.names, frames.indices)]
    listing = ", ".join(labels[a] if b - a == 1 else f"{labels[a]} to {labels[b - 1]}" for a, b in runs(missing))
    return layout, [
        Notice("no_pose", f"These frames have no pose and were placed from the pictures: {display_name(listing)}.")
    ]
