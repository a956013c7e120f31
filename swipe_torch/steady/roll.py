"""What the map alone says of a hand's wobble."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from swipe_torch.mosaic.records import PlacedFrame

# A hand rolls by up to these degrees, and back within about this many seconds. More, or slower, was meant.
_HAND_ROLL, _SECONDS = 3, 1
_TICK = 0.05


def turns(degrees: np.ndarray, shift: np.ndarray | float = 0) -> np.ndarray:
    """(N, 3, 3) matrices that turn clockwise, and then move by (N, 2)."""
    cos, sin, matrices = (
        np.cos(np.radians(degrees)),
        np.sin(np.radians(degrees)),
        np.tile(np.eye(3), (len(degrees), 1, 1)),
    )
    matrices[:, :2, :2], matrices[:, :2, 2] = np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1), shift
    return matrices


def hand_roll(frames: list[PlacedFrame]) -> np.ndarray:
    """(N,) degrees: the part of each frame's rotation that was not meant."""
    degrees, segment = np.array([(frame.rotation_deg, frame.segment) for frame in frames]).T
    roll = np.zeros(len(frames))
    for own in (np.flatnonzero(segment == number) for number in np.unique(segment)):
        if frames[0].time is None:
            apart = degrees[own] - np.median(degrees[own])
            roll[own] = apart * (np.abs(apart).max() < _HAND_ROLL)
            continue
        times = np.array([frames[row].time for row in own], float)
        # Long waits between frames say nothing of the hand.
        clock = np.append(0, np.cumsum(np.diff(times).clip(1e-3, _SECONDS)))
        ticks = np.arange(0, clock[-1] + _TICK, _TICK)
        # Mirrored about its ends, a steady turn goes on, and is not taken for roll there.
        reach = round(4 * _SECONDS / _TICK)
        even = np.pad(np.interp(ticks, clock, degrees[own]), reach, "reflect", reflect_type="odd")
        meant = gaussian_filter1d(even, _SECONDS / _TICK)[reach:-reach]
        roll[own] = degrees[own] - np.interp(clock, ticks, meant)
    return roll.clip(-_HAND_ROLL, _HAND_ROLL)
