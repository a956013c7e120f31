"""Map: the layout of a turn or an orbit, read off its keyframes' cameras and filled in for the frames between."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from swipe_torch.errors import Notice
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.geometry.mapping import (
    HAND_ROLL,
    SMALL_GAP,
    Bearings,
    focus_of,
    headings,
    leaves_no_gap,
    on_the_map,
    stations,
)
from swipe_torch.geometry.turning import turns_of
from swipe_torch.layout import Layout
from swipe_torch.layout.record import ORBIT_RADIUS
from swipe_torch.layout.segments import linked_groups
from swipe_torch.layout.tree import Tree
from swipe_torch.methods.placing import Placement, Task
from swipe_torch.motion import wrapped

from .keyframes import Keyframes
from .pairing import VISIT
from .reconstruction import Solved

# The subject's usual place in the frame is its mean over this many views around each. No hand lets it stray further.
_VIEWS_AROUND, _GREATEST_STRAY = 9, 0.15
# Radians: a pair is good to about this, over the root of the count of its points.
_PAIR_SIGMA = 0.03
# A hand aims at its subject to about this many radians. From this share of doubt, any more is as likely to be drift.
_USUAL_AIM, _SLIGHT_DOUBT = 0.09, 0.1
# Photos that go right round may lie this far apart.
_WIDE_STEP = np.radians(45)
# An open lap may measure this much too long.
_OVERSHOOT = np.radians(45)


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


def unwrapped(solved: Solved, angle: np.ndarray, in_time: bool) -> tuple[np.ndarray, np.ndarray]:
    """The angles with whole turns added to follow the pairs, and (P,) the pairs that then close a circle."""
    edges, count = solved.edges, len(angle)
    tree = Tree(edges.pairs, np.diff(edges.pairs)[:, 0], count) if in_time else edges.tree(count)
    change = wrapped(np.diff(angle[edges.pairs])[:, 0])
    total = tree.summed(change) + angle[tree.roots][tree.segment]
    return total, np.abs(np.diff(total[edges.pairs])[:, 0] - change) > np.pi


def _goes_right_round(solved: Solved, azimuth: np.ndarray, part: int, in_time: bool) -> bool:
    own = solved.part == part
    if in_time:
        return np.ptp(azimuth[own]) > 2 * np.pi - SMALL_GAP
    # Where photos point is known better than where they stand.
    pointing = headings(solved.found.cameras.axes[own]).azimuth
    return leaves_no_gap(azimuth[own], _WIDE_STEP) or leaves_no_gap(pointing, _WIDE_STEP)


def _round_the_subject(cameras: Cameras, doubt: float) -> Bearings:
    """Where each camera stands. That drifts if a share of the pairs is in `doubt`, so it then leans on its heading."""
    standing, heading = stations(cameras), headings(cameras.axes)
    aside = wrapped(np.array([standing.azimuth + heading.azimuth, standing.dip + heading.dip]))
    aside -= np.median(aside, 1, keepdims=True)
    drift = doubt / _SLIGHT_DOUBT * aside.var(1, keepdims=True) / _USUAL_AIM**2
    azimuth, dip = np.array([standing.azimuth, standing.dip]) - aside * drift / (1 + drift)
    # The steeper the view, the more an error in azimuth looks like a lasting roll.
    lasting = np.median(standing.roll[_views_around(cameras)], 1).clip(-HAND_ROLL, HAND_ROLL)
    return Bearings(azimuth, dip, standing.roll - np.abs(np.sin(heading.dip)) * lasting)


def _places(solved: Solved, shape: str, in_time: bool) -> _Places:
    angles, stray = np.zeros((3, len(solved.part))), np.zeros((len(solved.part), 2))
    for part in np.flatnonzero(np.bincount(solved.part) > 1):
        rows = np.flatnonzero(solved.part == part)
        cameras = solved.found.cameras.take(rows)
        doubt = solved.contradicted + solved.estimated
        bearings = headings(cameras.axes) if shape == "turn" else _round_the_subject(cameras, doubt)
        angles[:, rows] = list(vars(bearings).values())
        stray[rows] = _stray(cameras, solved.found.focal) if shape == "orbit" else 0
    (azimuth, closing), (roll, _) = (unwrapped(solved, angle, in_time) for angle in angles[::2])
    # The two ends of a turn show the same thing, but those of an orbit may match across a wide gap.
    circles = np.unique(solved.part[solved.edges.pairs[closing, 0]])
    closed = any(shape == "turn" or _goes_right_round(solved, azimuth, part, in_time) for part in circles)
    return _Places(Bearings(azimuth, angles[1], roll), stray, closed)


def _closed_unseen(task: Task, places: _Places) -> tuple[_Places, list[Notice]]:
    """Photos that end a step from where they began have gone round, though nothing matches across that step."""
    azimuth, labels = places.bearings.azimuth, task.frames.labels()
    step = np.median(np.diff(np.sort(azimuth)))
    lap = np.ptp(azimuth) + step
    if not -_OVERSHOOT < 2 * np.pi - lap < np.clip(step, SMALL_GAP, _WIDE_STEP - step):
        return places, []
    ends = " and ".join(labels[row] for row in sorted([azimuth.argmin(), azimuth.argmax()]))
    notice = Notice("guessed", f"The photos seem to go right round, but no match spans the step between {ends}.")
    return _Places(replace(places.bearings, azimuth=azimuth * 2 * np.pi / lap), places.stray, True), [notice]


def sigmas_of(solved: Solved) -> np.ndarray:
    strength = np.bincount(solved.edges.pairs.ravel(), solved.edges.strength.repeat(2), len(solved.part))
    return _PAIR_SIGMA / np.sqrt(strength + 1e-3)


def closures_of(solved: Solved, rows: np.ndarray, apart: int) -> np.ndarray:
    return rows[solved.edges.pairs[np.diff(solved.edges.pairs)[:, 0] >= apart]]


def _layout(
    task: Task, shape: str, focal: float, places: _Places, sigma: np.ndarray, part: np.ndarray, log_scale: np.ndarray
) -> Layout:
    side = float(np.sqrt(np.prod(task.frames.size)))
    (poses, circle), unit = on_the_map(shape, places.bearings), side * (focal if shape == "turn" else ORBIT_RADIUS)
    return Layout.unordered(
        replace(poses, shift=poses.shift * unit, log_scale=log_scale),
        sigma * unit,
        part,
        shape=shape,
        wrap_x=circle * unit if places.closed else None,
        subject=places.stray * side if shape == "orbit" else None,
    )


def map_photos(task: Task, solved: Solved, shape: str, log_scale: np.ndarray) -> Placement:
    places, notices = _places(solved, shape, in_time=False), list[Notice]()
    if shape == "orbit" and not places.closed and not solved.part.any():
        places, notices = _closed_unseen(task, places)
    layout = _layout(task, shape, solved.found.focal, places, sigmas_of(solved), solved.part, log_scale)
    return Placement(layout, layout, closures_of(solved, np.arange(len(layout)), 2), notices)


def _turned_between(task: Task, flat: Layout, keys: Keyframes, solved: Solved, bearings: Bearings) -> Bearings:
    """Every frame of a turn, by its flat pose within the keyframe on either side."""
    rows, focal = np.arange(len(flat)), solved.found.focal * np.sqrt(np.prod(task.frames.size))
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
    return Placement(layout, flat if shape == "turn" else layout, closures_of(solved, keys.rows, VISIT))
