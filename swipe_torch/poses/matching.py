"""Which pose belongs to which frame: by name, number or time."""

import operator
import os
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path, PureWindowsPath

import numpy as np

from swipe_torch.errors import Notice, SwipeError
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.helpers.storage import display_name
from swipe_torch.layout import Layout
from swipe_torch.media.metadata import upright_axes
from swipe_torch.media.working import WorkingFrames

from .projection import Projection, project
from .readers import read_picture_times
from .timing import start_time

# A clock that reads less than this is the video's own, and starts with it.
_UNIX_CLOCK = 1e5
# A trajectory and a video whose lengths agree to this many seconds were cut to fit.
_SAME_LENGTH = 0.2


def _shared_tail(one: Sequence[str], other: Sequence[str]) -> int:
    return [*map(operator.eq, one[::-1], other[::-1]), False].index(False)


def _by_name(path: Path, names: list[str], frames: WorkingFrames) -> list[int]:
    """Each frame's camera, or -1. A rig repeats its names in a folder for each camera, so the longest path decides."""
    # A Windows path understands both kinds of slash.
    cameras, source = [PureWindowsPath(name) for name in names], Path(os.path.abspath(frames.path))
    named: dict[Hashable, list[int]] = defaultdict(list)
    keys: list[Hashable]
    if frames.names[0]:
        for position, camera in enumerate(cameras):
            named[camera.stem].append(position)
        keys, homes = [Path(name or "").stem for name in frames.names], [source.parts]
    else:
        for position, camera in enumerate(cameras):
            if digits := re.findall("[0-9]+", camera.stem):
                named[int(digits[-1])].append(position)
        # FFmpeg numbers extracted frames from 1, into a folder named after the video or beside it.
        keys, homes = (
            [index + (0 not in named) for index in frames.indices],
            [source.with_suffix("").parts, source.parent.parts],
        )
    # A frame that its own camera lacks must not take another camera's pose.
    fit = [max(_shared_tail(camera.parent.parts, home) for home in homes) for camera in cameras]
    needed = max(fit) if any(len(rivals) > 1 for rivals in named.values()) else 0
    found = [[position for position in named.get(key, []) if fit[position] >= needed] for key in keys]
    if rivals := next((positions for positions in found if len(positions) > 1), None):
        listed = display_name(" and ".join(names[position] for position in rivals[:2]))
        raise SwipeError(
            f"{path}: {listed} both fit one frame; name the photos' folder, or the video, after its camera's folder"
        )
    return [positions[0] if positions else -1 for positions in found]


def _stated_times(path: Path, times: np.ndarray, frames: WorkingFrames) -> np.ndarray | None:
    """When each frame was taken by the trajectory's clock, if anything says."""
    stems = [Path(name or "").stem for name in frames.names]
    if all(re.fullmatch(r"\d+\.\d+", stem) for stem in stems):
        return np.array(stems, float)
    listing = (path if path.is_dir() else path.parent) / "rgb.txt"
    if listing.is_file() and len(listed := list(read_picture_times(listing).values())) > frames.indices[-1]:
        return np.array(listed)[frames.indices]
    if frames.are_photos:
        return np.append(times, np.inf)[np.minimum(frames.indices, len(times))]
    return np.array(frames.times) if times[0] < _UNIX_CLOCK else None


def _upright(cameras: Cameras, frames: WorkingFrames, rows: np.ndarray) -> Cameras:
    """The cameras of these photos as they are shown. A file gives them for the stored pixels, whatever EXIF says."""
    turns = np.tile(np.eye(3), (len(rows), 1, 1))
    for at, photo in enumerate(frames.photos[row] for row in rows if frames.photos):
        size = (0, 0) if cameras.sizes is None else cameras.sizes[at]
        # The poses may be of copies that were turned upright first.
        if photo.orientation < 5 or (size[0] - size[1]) * (photo.size[0] - photo.size[1]) <= 0:
            turns[at, :2, :2] = upright_axes(photo.orientation)
    # Mirrored photos show a mirrored world.
    mirror = np.diag([-1 if np.linalg.det(turns).mean() < 0 else 1, 1, 1])
    axes = mirror @ cameras.axes @ turns
    axes[:, :, 0] *= np.sign(np.linalg.det(axes))[:, None]
    return Cameras(cameras.centres @ mirror, axes)


def project_poses(
    path: Path, cameras: Cameras, frames: WorkingFrames, shape: str, seen: Layout | None = None
) -> tuple[Projection, list[Notice]]:
    """`seen`, the layout from the pictures, shows when a video starts by a trajectory's clock if nothing else does."""
    notices = []
    if cameras.times is None:
        found = np.array(_by_name(path, cameras.names or [], frames))
        rows, matched = np.flatnonzero(found >= 0), cameras.take(found[found >= 0])
    else:
        times = _stated_times(path, cameras.times, frames)
        if times is None:
            own, start = np.array(frames.times), cameras.times[0]
            if seen and (found_start := start_time(cameras, own, seen)) is not None:
                start = found_start
            elif abs(np.ptp(cameras.times) - own[-1]) > _SAME_LENGTH:
                message = (
                    "The trajectory and the video differ in length, and the pictures do not show how they line up."
                )
                notices.append(
                    Notice(
                        "pose_timing",
                        f"{message} They were taken to start together; put rgb.txt beside the trajectory.",
                    )
                )
            times = own + start
        rows, matched = cameras.at(times)
    if len(rows) < 2:
        raise SwipeError(f"{path}: fewer than two poses match the frames by name, number or time")
    try:
        return project(rows, _upright(matched, frames, rows), shape), notices
    except ValueError as error:
        raise SwipeError(f"{path}: {error}") from error
