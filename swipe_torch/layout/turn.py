"""A camera that turns on the spot: from pair motions to its rotations and focal length, and so to a level map."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy.spatial.transform import Rotation

from swipe_torch.motion import Motions, Pose, rotated, wrapped

from .arrange import without_noise
from .axis import differences, near_zero, solve_axis
from .graph import solve_parts, tightest
from .record import Layout
from .tree import Tree

_ROUNDS = 6
# Each round corrects what the last one left, so none needs an exact solution.
_STEP_TOLERANCE = 1e-4
# Parallax and lens distortion pass for this much change of log scale.
_STEADY_SCALE = 0.12
# A hand never turns about the lens, so each shift is also in doubt by this share of itself.
_PARALLAX = 0.01
# A right match is within this many radians of where the surest ones put it, plus this share of the way round.
_CLOSES, _DRIFT = 0.12, 0.35
# The focal length stays within this factor of the first estimate.
_FOCAL_RANGE = 1.8
# At the best of this many, a circle closes to this share of the way. Failing to costs this many squared sigmas.
_FOCALS_TRIED, _TRIED_DRIFT, _UNCLOSED = 21, 0.1, 10
# When the frames' x axes leave "down" open, as in a tilt straight up, it is this much rather square to the view.
_PREFER_LEVEL = 2e-3
# Frames that are rolled further than this, in radians, were rolled on purpose and do not show the horizon.
_HAND_ROLL = 0.15


@dataclass(frozen=True)
class Focal:
    pixels: float
    log_sigma: float


def _towards(points: np.ndarray, focal: np.ndarray) -> Rotation:
    """The least rotations that take the optical axis to each point of a picture."""
    (x, y), distance = points.T, np.linalg.norm(points, axis=1) + 1e-9
    return Rotation.from_rotvec(np.column_stack([-y, x, 0 * x]) * (np.arctan2(distance, focal) / distance)[:, None])


def _composed(*rotations: Rotation) -> Rotation:
    """Their product. On long arrays this is many times faster than SciPy's own."""
    vector, scalar = np.split(rotations[0].as_quat(), [3], 1)
    for rotation in rotations[1:]:
        next_vector, next_scalar = np.split(rotation.as_quat(), [3], 1)
        vector, scalar = (
            scalar * next_vector + next_scalar * vector + np.cross(vector, next_vector),
            scalar * next_scalar - (vector * next_vector).sum(1, keepdims=True),
        )
    return Rotation.from_quat(np.hstack([vector, scalar]))


def pair_rotations(links: Motions, focals: np.ndarray) -> Rotation:
    """Each second camera's axes in its first. A pose is exact at the middle of the overlap, so that point is used."""
    pose = links.pose
    in_first = pose.shift / (1 + pose.scale[:, None])
    roll = Rotation.from_rotvec(np.outer(pose.angle, [0, 0, 1]))
    in_second = -rotated(in_first, -pose.angle)
    return _composed(_towards(in_first, focals[links.first]), roll, _towards(in_second, focals[links.second]).inv())


def _chained(tree: Tree, turns: Rotation) -> Rotation:
    steps = turns.as_matrix()
    axes = tree.chained(np.eye(3), lambda axes, edge, onward: axes @ (steps[edge] if onward else steps[edge].T))
    return Rotation.from_matrix(np.array(axes))


def _misfit(cameras: Rotation, links: Motions, focals: np.ndarray) -> np.ndarray:
    return _composed(cameras[links.first], pair_rotations(links, focals), cameras[links.second].inv()).as_rotvec()


def _rough_misfit(tree: Tree, links: Motions, focals: np.ndarray) -> np.ndarray:
    """(P,) radians by which each link disagrees with the tree."""
    return np.linalg.norm(_misfit(_chained(tree, pair_rotations(links, focals)), links, focals), axis=1)


def _best_closing(tree: Tree, links: Motions, zoom: np.ndarray, prior: Focal, way: np.ndarray) -> Focal:
    """Lens distortion can mislead the first estimate by more than a circle forgives, so a range is tried."""
    steps = np.linspace(-1, 1, _FOCALS_TRIED) * np.log(_FOCAL_RANGE)
    misfits = (
        _rough_misfit(tree, links, prior.pixels * zoom * np.exp(step)) / (_CLOSES + _TRIED_DRIFT * way)
        for step in steps
    )
    cost = (
        np.array([_UNCLOSED * np.minimum(misfit, 1) @ (way > np.pi) for misfit in misfits])
        + (steps / prior.log_sigma) ** 2
    )
    return Focal(prior.pixels * np.exp(steps[cost.argmin()]), prior.log_sigma)


def _adjusted(
    tree: Tree, links: Motions, zoom: np.ndarray, prior: Focal, device: torch.device
) -> tuple[Rotation, float]:
    """Gauss-Newton steps on every rotation and the focal length, which spreads a circle's drift round it."""
    count, focal, nudge = len(zoom), prior.pixels, 1e-3
    shift_sigma = links.sigma.shift.max(1) + _PARALLAX * np.linalg.norm(links.pose.shift, axis=1)
    base = sigma = np.hypot(shift_sigma / focal, links.sigma.angle)
    cameras = _chained(tree, pair_rotations(links, focal * zoom))

    def solved(changes: np.ndarray, guess: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The best turn of each camera, and the (P, 3) sigmas of the changes that it leaves unexplained."""
        anchors = near_zero(tree.roots, float(np.median(sigma)))
        turns = np.column_stack(
            [
                solve_axis([differences(links.pairs, axis, sigma), anchors], count, device, start, _STEP_TOLERANCE)
                for axis, start in zip(changes.T, [None] * 3 if guess is None else guess.T)
            ]
        )
        return turns, (changes - turns[links.second] + turns[links.first]) / sigma[:, None]

    focal_turns = None
    for step in range(_ROUNDS):
        misfit = _misfit(cameras, links, focal * zoom)
        turns, left = solved(misfit)
        by_focal = (_misfit(cameras, links, focal * zoom * np.exp(nudge)) - misfit) / nudge
        focal_turns, focal_left = solved(by_focal, focal_turns)
        so_far, precision = np.log(focal / prior.pixels), prior.log_sigma**-2
        change = -((left * focal_left).sum() + precision * so_far) / ((focal_left**2).sum() + precision)
        change = np.clip(so_far + change, -np.log(_FOCAL_RANGE), np.log(_FOCAL_RANGE)) - so_far
        cameras, focal = Rotation.from_rotvec(turns + change * focal_turns) * cameras, focal * np.exp(change)
        if step >= _ROUNDS // 3:
            off = np.linalg.norm(_misfit(cameras, links, focal * zoom), axis=1) / base
            sigma = base * np.hypot(1, off / (3 * max(1, np.median(off))))
    return cameras, focal


def level_axes(axes: np.ndarray) -> np.ndarray:
    """The world's right, down and forward, for (N, 3, 3) cameras. People hold a camera's x axis level, on the whole."""
    right, below, ahead = axes.transpose(2, 0, 1)
    down, weight = below.mean(0), np.ones(len(axes))
    for _ in range(4):
        moments = (right.T * weight) @ right + _PREFER_LEVEL * (ahead.T * weight) @ ahead
        down = np.linalg.eigh(moments)[1][:, 0]
        down *= np.sign(down @ below.mean(0)) or 1
        weight = 1 / (1 + (right @ down / _HAND_ROLL) ** 2) ** 2
    across = np.cross(down, ahead[0]) if abs(down @ ahead[0]) < 0.999 else right[0]
    across = across / np.linalg.norm(across)
    return np.column_stack([across, down, np.cross(across, down)])


def bearings(axes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The azimuth, dip and roll of (N, 3, 3) cameras, about their own vertical."""
    right, below, ahead = (level_axes(axes).T @ axes).transpose(2, 1, 0)
    return np.arctan2(ahead[0], ahead[2]), np.arcsin(ahead[1].clip(-1, 1)), np.arctan2(right[1], below[1])


def turn_poses(azimuth: np.ndarray, dip: np.ndarray, roll: np.ndarray, focal: float) -> tuple[Pose, float]:
    """The frames on the map, and the length of a full circle. A tilted camera's circle is smaller."""
    radius = focal * max(0.3, float(np.cos(np.median(dip))))
    return Pose.of(np.column_stack([radius * azimuth, focal * dip]), roll), 2 * np.pi * radius


def arrange_turn(
    links: Motions, cost: np.ndarray, count: int, prior: Focal, device: torch.device
) -> tuple[Layout, np.ndarray, float]:
    """The layout, the pairs that it rests on, and its steepest dip. Cheap links are trusted over dear ones."""
    tree = Tree(links.pairs, cost, count)
    log_scale = without_noise(solve_parts(tree, links.pose.log_scale, links.sigma.log_scale, device), _STEADY_SCALE)
    zoom = np.exp(-log_scale)
    way = tree.detours(pair_rotations(links, prior.pixels * zoom).magnitude())
    prior = _best_closing(tree, links, zoom, prior, way) if way.max() > np.pi else prior
    sound = _rough_misfit(tree, links, prior.pixels * zoom) < _CLOSES + _DRIFT * way
    links, tree = links[sound], Tree(links.pairs[sound], cost[sound], count)
    cameras, focal = _adjusted(tree, links, zoom, prior, device)

    azimuth, dip, roll = np.zeros((3, count))
    for part in range(len(tree.roots)):
        rows = np.flatnonzero(tree.segment == part)
        azimuth[rows], dip[rows], roll[rows] = bearings(cameras[rows].as_matrix())
    turned = wrapped(azimuth[links.second] - azimuth[links.first])
    azimuth = tree.summed(turned)
    closed = (np.abs(azimuth[links.second] - azimuth[links.first] - turned) > np.pi).any()
    poses, circle = turn_poses(
        azimuth,
        dip,
        tree.summed(wrapped(roll[links.second] - roll[links.first])) + roll[tree.roots][tree.segment],
        focal,
    )
    poses = Pose(poses.shift, poses.angle, log_scale)
    layout = Layout.unordered(
        poses, tightest(links, count), tree.segment, shape="turn", wrap_x=circle if closed else None
    )
    return layout, links.pairs, float(np.abs(dip).max())
