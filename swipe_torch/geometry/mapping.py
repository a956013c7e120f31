"""From cameras to a map: which way is down, what shape the cameras make, and where each lies on it."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.motion import Pose

from .cameras import Cameras

# When the frames' x axes leave "down" open, it is this much rather square to the view; more so if the hand rolls.
_PREFER_LEVEL, _PER_ROLL = 2e-3, 3
# Frames that are rolled further than this, in radians, were rolled on purpose and do not show the horizon.
HAND_ROLL = 0.15
# Cameras whose headings span less than this make a flat map, as in the paper. Knowing distances, half will do.
_FLAT_SPAN = np.radians(45)
# They turn or orbit if their headings explain this share of where they stand.
_EXPLAINED = 0.6
# The centre of an orbit lies within this many times the distance to what is seen. A turn's is within once.
_BEYOND_THE_SURFACE = 2.5
# Where the angles are sure, a circle of this share of that distance is travel, and no error of the lens.
_TRAVELS = 0.1
# A camera looks at what lies within this many radians of its axis.
_LOOKS_AT = 0.16
# No one keeps their distance from a subject to better than this share.
_STEADIEST_DISTANCE = 0.02
# A circle is full if its widest gap is small, or no more than this many times the next widest, up to this angle.
_WIDER, _WIDEST_GAP = 1.6, np.radians(60)
SMALL_GAP = np.radians(20)
STEEP = np.radians(65)


@dataclass(frozen=True)
class Bearings:
    """In radians, about the cameras' own vertical."""

    azimuth: np.ndarray
    dip: np.ndarray
    roll: np.ndarray


def level_axes(axes: np.ndarray) -> np.ndarray:
    """The world's right, down and forward, for (N, 3, 3) cameras. People hold a camera's x axis level, on the whole."""
    right, below, ahead = axes.transpose(2, 0, 1)
    down, weight = below.mean(0) + 1e-9, np.ones(len(axes))
    down /= np.linalg.norm(down)
    for _ in range(6):
        preference = _PREFER_LEVEL + _PER_ROLL * np.average((right @ down) ** 2, weights=weight)
        down = np.linalg.eigh((right.T * weight) @ right + preference * (ahead.T * weight) @ ahead)[1][:, 0]
        down *= np.sign(down @ below.mean(0)) or 1
        weight = 1 / (1 + (right @ down / HAND_ROLL) ** 2) ** 2
    across = np.cross(down, ahead[0]) if abs(down @ ahead[0]) < 0.999 else right[0]
    across = across / np.linalg.norm(across)
    return np.column_stack([across, down, np.cross(across, down)])


def headings(axes: np.ndarray, level: np.ndarray | None = None) -> Bearings:
    """Where each camera points."""
    right, below, ahead = ((level_axes(axes) if level is None else level).T @ axes).transpose(2, 1, 0)
    return Bearings(np.arctan2(ahead[0], ahead[2]), np.arcsin(ahead[1].clip(-1, 1)), np.arctan2(right[1], below[1]))


def focus_of(cameras: Cameras) -> np.ndarray:
    """The point nearest to all the optical axes. Where the aim wanders, it also keeps the cameras equally far off."""
    ahead = cameras.axes[:, :, 2]
    across = np.eye(3) - ahead[:, :, None] * ahead[:, None]
    focus = np.linalg.lstsq(across.sum(0), (across @ cameras.centres[..., None]).sum(0))[0].ravel()
    for _ in range(3):
        sight = focus - cameras.centres
        distance, miss = np.linalg.norm(sight, axis=1) + 1e-9, (across @ sight[..., None])[..., 0]
        slope, farther = (part - part.mean(0) for part in (sight / distance[:, None], distance))
        say = (miss**2).sum(1).mean() / (farther.var() + (_STEADIEST_DISTANCE * distance.mean()) ** 2)
        focus -= np.linalg.lstsq(across.sum(0) + say * slope.T @ slope, miss.sum(0) + say * slope.T @ farther)[0]
    return focus


def circles_one_point(cameras: Cameras) -> bool:
    """Whether they go over half way round something that most of them look at."""
    sight, ahead = focus_of(cameras) - cameras.centres, cameras.axes[:, :, 2]
    astray = np.arctan2(np.linalg.norm(np.cross(sight, ahead), axis=1), (sight * ahead).sum(1))
    return bool(np.quantile(astray, 0.75) < _LOOKS_AT and np.ptp(np.unwrap(headings(cameras.axes).azimuth)) > np.pi)


def stations(cameras: Cameras) -> Bearings:
    """Where each camera stands: to the right round its subject, and below it."""
    level = level_axes(cameras.axes)
    right, down, ahead = ((cameras.centres - focus_of(cameras)) @ level).T
    return Bearings(
        np.arctan2(right, -ahead), np.arctan2(down, np.hypot(right, ahead)), headings(cameras.axes, level).roll
    )


def circling(cameras: Cameras, distance: np.ndarray | None = None) -> tuple[float, float, float]:
    """The radians that their headings span; the correlation of their places with those, which is negative round a
    subject; and the radius of their circle over their `distance` from what they see, or 0 if that is unknown.
    """
    ahead, places = (part - part.mean(0) for part in (cameras.axes[:, :, 2], cameras.centres))
    chord = np.linalg.norm(ahead - ahead[np.linalg.norm(ahead, axis=1).argmax()], axis=1).max()
    turning, travel = np.linalg.norm(ahead) + 1e-12, np.linalg.norm(places)
    radius = 0 if distance is None else travel / turning / np.median(distance)
    return 2 * np.arcsin(min(1, chord / 2)), (ahead * places).sum() / (turning * travel + 1e-12), radius


def shape_of(cameras: Cameras, distance: np.ndarray | None = None, closed: bool = False) -> str:
    """Whether they make a flat map, a turn or an orbit. In a `closed` lap, the angles are sure."""
    heading, places = headings(cameras.axes), cameras.centres - cameras.centres.mean(0)
    span, outwards, radius = circling(cameras, distance)
    if span < _FLAT_SPAN / (1 if distance is None else 2):
        return "flat"
    travels = distance is None or radius > (_TRAVELS if closed else 1 / _BEYOND_THE_SURFACE)
    if outwards < -(_EXPLAINED**0.5) and travels:
        return "orbit" if radius < _BEYOND_THE_SURFACE else "flat"
    if np.median(np.abs(heading.dip)) > STEEP or radius > 1:
        return "flat"
    # On a tripod the centres are mere noise, which does not follow the path as a slide's centres do.
    wander = np.linalg.norm(np.diff(places, axis=0), axis=1).mean() >= 0.5 * np.linalg.norm(places, axis=1).mean()
    turns = distance is not None or outwards > _EXPLAINED**0.5 or wander or np.ptp(np.unwrap(heading.azimuth)) > np.pi
    return "turn" if turns else "flat"


def _gaps(azimuth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    around = np.sort(azimuth % (2 * np.pi))
    return around, np.diff(around, append=around[0] + 2 * np.pi)


def leaves_no_gap(azimuth: np.ndarray, small: float = SMALL_GAP) -> bool:
    """Whether the widest gap among (N,) radians is `small`, or not much wider than the next."""
    *_, next_widest, widest = 0, *np.sort(_gaps(azimuth)[1])
    return bool(widest <= max(small, min(_WIDER * next_widest, _WIDEST_GAP)))


def opened(azimuth: np.ndarray) -> np.ndarray:
    """The same directions, with the circle cut at its widest gap."""
    around, gaps = _gaps(azimuth)
    return (azimuth - around[gaps.argmax()] - gaps.max() / 2) % (2 * np.pi)


def on_the_map(shape: str, bearings: Bearings) -> tuple[Pose, float]:
    """In radians, with the length of a full circle. A tilted camera's turn makes a smaller circle."""
    radius = max(0.3, float(np.cos(np.median(bearings.dip)))) if shape == "turn" else 1
    return Pose.of(np.column_stack([radius * bearings.azimuth, bearings.dip]), bearings.roll), 2 * np.pi * radius
