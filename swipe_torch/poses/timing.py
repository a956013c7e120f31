"""When a video starts by a trajectory's clock: where the camera's moves best explain the picture's."""

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.geometry.cameras import Cameras
from swipe_torch.layout import Layout
from swipe_torch.motion import rotated

# Moves are compared over this many seconds, at starts this far apart.
_SPAN, _TICK = 0.2, 0.01
_LONGEST, _SHORTEST = 20_000, 100  # ticks of the video that are used, and needed
# The best start may leave this share of the picture's motion unexplained, and must halve what any far from it leaves.
_UNEXPLAINED, _FAR_SECONDS, _MARGIN = 0.3, 0.5, 2
_MOST_TICKS = 2_000_000


def _camera_moves(cameras: Cameras, ticks: np.ndarray, lag: int) -> np.ndarray:
    """(ticks - lag, 6) shifts and turns in the camera's own axes, each of unit variance."""
    assert cameras.times is not None
    centres = np.column_stack([np.interp(ticks, cameras.times, axis) for axis in cameras.centres.T])
    turns = Rotation.from_matrix(cameras.axes)[np.searchsorted(cameras.times, ticks).clip(max=len(cameras.times) - 1)]
    back = turns[:-lag].inv()
    moves = np.hstack([back.apply(centres[lag:] - centres[:-lag]), (back * turns[lag:]).as_rotvec()])
    return moves / (moves.std(0) + 1e-6)


def start_time(cameras: Cameras, times: np.ndarray, seen: Layout) -> float | None:
    """None unless one start stands out, with the frames at `times` all within the trajectory."""
    # It takes a second to import, which jobs without poses should not pay.
    from scipy.signal import correlate

    assert cameras.times is not None
    lag, own = round(_SPAN / _TICK), np.arange(times[0], times[-1], _TICK)[:_LONGEST]
    if not _SHORTEST <= len(own) < np.ptp(cameras.times) / _TICK - lag < _MOST_TICKS:
        return None
    *place, angle = (np.interp(own, times, part) for part in (*seen.poses.shift.T, seen.poses.angle))
    picture = rotated(np.column_stack(place)[lag:] - np.column_stack(place)[:-lag], -angle[:-lag])
    picture -= picture.mean(0)
    ticks = np.arange(cameras.times[0], cameras.times[-1], _TICK)
    # The picture moves sideways with the camera's x and its yaw, and down with its y and its pitch.
    right, down, _, pitch, yaw, _ = _camera_moves(cameras, ticks, lag).T
    window, explained = np.ones(len(picture)), np.zeros(len(right) - len(picture) + 1)
    for target, causes in zip(picture.T, ((right, yaw), (down, pitch))):
        terms = [*causes, np.ones_like(right)]
        normal = np.array([[correlate(a * b, window, "valid") for a in terms] for b in terms]).T + 1e-6 * len(
            picture
        ) * np.eye(3)
        pull = np.array([correlate(term, target, "valid") for term in terms]).T
        explained += (pull * np.linalg.solve(normal, pull[..., None])[..., 0]).sum(1)
    left = 1 - explained / ((picture**2).sum() + 1e-9)
    best = left.argmin()
    far = left[np.abs(np.arange(len(left)) - best) * _TICK > _FAR_SECONDS]
    stands_out = left[best] < _UNEXPLAINED and far.min(initial=1) > _MARGIN * left[best] + 0.01
    return float(ticks[best] - own[0]) if stands_out else None
