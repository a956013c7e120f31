"""Map: the layout of a turn or an orbit, read off its keyframes' cameras and filled in for the frames between."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from swipe_torch.geometry.cameras import Cameras
from swipe_torch.geometry.mapping import (
    HAND_ROLL,
    Bearings,
    focus_of,
    headings,
    on_the_map,
    stations,
)
from swipe_torch.geometry.turning import turns_of
from swipe_torch.layout import Layout
from swipe_torch.layout.record import ORBIT_RADIUS
from swipe_torch.layout.segments import linked_groups
from swipe_torch.methods.placing import Placement, Task
from swipe_torch.motion import wrapped

from ..cameras.reconstruction import Solved
from ..graph.keyframes import Keyframes
from ..graph.pairing import VISIT
from .closure import closure, unseen_lap, unwrapped

# The subject's usual place in the frame is its mean over this many views around each. No hand lets it stray further.
_VIEWS_AROUND, _GREATEST_STRAY = 9, 0.15
# Radians: a pair is good to about this, over the root of the count of its points.
_PAIR_SIGMA = 0.03
# A hand aims at its subject to about this many radians. From this share of doubt, any more is as likely to be drift.
_USUAL_AIM, _SLIGHT_DOUBT = 0.09, 0.1
# Nearer straight up or down than this, a turn's azimuth swings wildly and a map of it tears.
OVERHEAD = np.radians(75)
# Over this range of dips a view of a subject loses its up, and is drawn as it was shot.
_FROM_ABOVE = np.radians([50, 62])


@dataclass(frozen=True)
class _Places:
    """Of the keyframes."""

    bearings: Bearings  # unwrapped
    stray: np.ndarray  # (K, 2) in frame sides
    closed: bool


def _views_around(cameras: Cameras) -> np.ndarray:
    ahead = cameras.axes[:, :, 2]
    return KDTree(ahead).query(ahead, np.arange(1, min(_VIEWS_AROUND, len(ahead)) + 1))[1]


def _stray(cameras: Cameras, focal: float) -> np.ndarray:
    x, y, depth = ((focus_of(cameras) - cameras.centres)[:, None] @ cameras.axes)[:, 0].T
    seen = focal * np.column_stack([x, y]) / np.maximum(depth, np.hypot(x, y) + 1e-9)[:, None]
    return (seen - seen[_views_around(cameras)].mean(1)).clip(-_GREATEST_STRAY, _GREATEST_STRAY)


def _round_the_subject(cameras: Cameras, doubt: float) -> Bearings:
    """Where each camera stands. That drifts if a share of the pairs is in `doubt`, so it then leans on its heading."""
    standing, heading = stations(cameras), headings(cameras.axes)
    aside = wrapped(np.array([standing.azimuth + heading.azimuth, standing.dip + heading.dip]))
    aside -= np.median(aside, 1, keepdims=True)
    drift = doubt / _SLIGHT_DOUBT * aside.var(1, keepdims=True) / _USUAL_AIM**2
    azimuth, dip = np.array([standing.azimuth, standing.dip]) - aside * drift / (1 + drift)
    # The steeper the view, the more an error in azimuth looks like a lasting roll.
    lasting = np.median(standing.roll[_views_around(cameras)], 1).clip(-HAND_ROLL, HAND_ROLL)
    has_an_up = np.interp(np.abs(heading.dip), _FROM_ABOVE, [1, 0])
    return Bearings(azimuth, dip, has_an_up * (standing.roll - np.abs(np.sin(heading.dip)) * lasting))


def _places(solved: Solved, shape: str, in_time: bool) -> _Places:
    angles, stray = np.zeros((3, len(solved.part))), np.zeros((len(solved.part), 2))
    for part in np.flatnonzero(np.bincount(solved.part) > 1):
        rows = np.flatnonzero(solved.part == part)
        cameras = solved.found.cameras.take(rows)
        doubt = solved.contradicted + solved.estimated
        bearings = headings(cameras.axes) if shape == "turn" else _round_the_subject(cameras, doubt)
        angles[:, rows] = list(vars(bearings).values())
        stray[rows] = _stray(cameras, solved.found.focal) if shape == "orbit" else 0
    azimuth, closed = closure(solved, angles[0], in_time, travels=shape == "orbit")
    roll = unwrapped(solved, angles[2], in_time)[0] if shape == "turn" else angles[2]
    return _Places(Bearings(azimuth, angles[1], roll), stray, closed)


def sigmas_of(solved: Solved) -> np.ndarray:
    """(K,) radians: how well each keyframe is tied to the others."""
    strength = np.bincount(solved.edges.pairs.ravel(), solved.edges.strength.repeat(2), len(solved.part))
    return _PAIR_SIGMA / np.sqrt(strength + 1e-3)


def closures_of(solved: Solved, rows: np.ndarray, apart: int) -> np.ndarray:
    """(P, 2) the `rows` of the pairs that are at least so many keyframes `apart`."""
    return rows[solved.edges.pairs[np.diff(solved.edges.pairs)[:, 0] >= apart]]


def _layout(
    task: Task, shape: str, focal: float, places: _Places, sigma: np.ndarray, part: np.ndarray, log_scale: np.ndarray
) -> Layout:
    side = task.frames.side
    (poses, circle), unit = on_the_map(shape, places.bearings), side * (focal if shape == "turn" else ORBIT_RADIUS)
    return Layout.unordered(
        replace(poses, shift=poses.shift * unit, log_scale=log_scale),
        sigma * unit,
        part,
        shape=shape,
        wrap_x=circle * unit if places.closed else None,
        subject=places.stray * side if shape == "orbit" else None,
    )


def map_photos(
    task: Task, solved: Solved, shape: str, log_scale: np.ndarray
) -> tuple[Placement, tuple[int, int] | None]:
    """The map of a "turn" or an "orbit"; and any two photos between which its circle was closed with no match."""
    places, unseen = _places(solved, shape, in_time=False), None
    azimuth = places.bearings.azimuth
    if shape == "orbit" and not places.closed and not solved.part.any() and (lap := unseen_lap(azimuth)):
        places = _Places(replace(places.bearings, azimuth=azimuth * 2 * np.pi / lap), places.stray, True)
        unseen = int(azimuth.argmin()), int(azimuth.argmax())
    layout = _layout(task, shape, solved.found.focal, places, sigmas_of(solved), solved.part, log_scale)
    return Placement(layout, layout, closures_of(solved, np.arange(len(layout)), 2), survey=solved.survey()), unseen


def _turned_between(task: Task, flat: Layout, keys: Keyframes, solved: Solved, bearings: Bearings) -> Bearings:
    """Every frame of a turn, by its flat pose within the keyframe on either side."""
    rows, focal = np.arange(len(flat)), solved.found.focal * task.frames.side
    before = (np.searchsorted(keys.rows, rows, "right") - 1).clip(max=len(keys.rows) - 2)
    later, angles = keys.progress - before, np.column_stack(list(vars(bearings).values()))
    blend = np.zeros((len(rows), 3))
    for key, share in ((before, 1 - later), (before + 1, later)):
        pairs = np.column_stack([keys.rows[key], rows])
        level = Rotation.from_euler("YXZ", angles[key] * [1, -1, 1])
        axes = (level * turns_of(flat.poses.between(pairs), focal / flat.poses.scale[pairs])).as_matrix()
        own = np.column_stack(list(vars(headings(axes, np.eye(3))).values()))
        blend += share[:, None] * (angles[key] + wrapped(own - angles[key]))
    return Bearings(*blend.T)


def map_clip(task: Task, flat: Layout, keys: Keyframes, solved: Solved, shape: str) -> Placement:
    """The map of a video of a "turn" or an "orbit"."""
    places, count = _places(solved, shape, in_time=True), len(keys.rows)
    # No frame lies between two parts.
    nearest = keys.progress.round().astype(int)
    step = keys.progress.astype(int).clip(max=count - 2)
    keys = replace(keys, progress=np.where(solved.part[step] == solved.part[step + 1], keys.progress, nearest))

    def between(values: np.ndarray) -> np.ndarray:
        return np.interp(keys.progress, np.arange(count), values)

    if shape == "turn":
        bearings = _turned_between(task, flat, keys, solved, places.bearings)
    else:
        bearings = Bearings(*map(between, vars(places.bearings).values()))
    places = _Places(bearings, np.column_stack([between(axis) for axis in places.stray.T]), places.closed)
    log_scale, part = flat.poses.log_scale * (shape == "turn"), solved.part[nearest]
    layout = _layout(task, shape, solved.found.focal, places, between(sigmas_of(solved)), part, log_scale)
    joined = np.diff(part) == 0
    if shape == "turn":
        layout = replace(layout, step_sigma=flat.step_sigma, guessed=flat.guessed & joined)
    else:
        measured = np.diff(linked_groups(solved.edges.pairs[solved.edges.strength > 0], count)) == 0
        guessed = ~measured[step[:-1]] & joined
        sigma = np.where(
            guessed[:, None], np.abs(np.diff(layout.poses.shift[:, :1], axis=0)) + layout.step_sigma, layout.step_sigma
        )
        layout = replace(layout, step_sigma=sigma, guessed=guessed)
    closures = closures_of(solved, keys.rows, VISIT)
    return Placement(layout, flat if shape == "turn" else layout, closures, survey=solved.survey(keys.rows))
