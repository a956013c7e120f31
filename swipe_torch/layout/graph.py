"""Laying out frames that were matched in no order, once the matches have been checked against each other."""

from collections import defaultdict

import numpy as np
import torch

from swipe_torch.motion import Motions, Pose, wrapped

from .arrange import on_map, without_noise
from .axis import differences, near_zero, solve_robustly
from .record import Layout
from .tree import Tree

# Round a cycle, right matches come back to within this much of a frame and of a radian, plus this share of the way.
_CLOSES, _DRIFT = 0.15, 0.25
_HAND_ROLL = np.radians(3)
# In sigmas: what noise alone makes of a match's angle.
_USUAL_NOISE, _GREATEST_NOISE = 0.6, 2.5


def _gap(pose: Pose, side: float) -> np.ndarray:
    return np.linalg.norm(pose.shift, axis=1) / side + np.abs(wrapped(pose.angle)) + np.abs(pose.log_scale)


def agree_in_threes(links: Motions, side: float) -> np.ndarray:
    """(P,) False for a match that spoils triangles whose other sides do better elsewhere."""
    onward: dict[int, dict[int, int]] = defaultdict(dict)
    for row, (first, second) in enumerate(links.pairs.tolist()):
        onward[first][second] = row
    found = [
        (row, onward[second][third], onward[first][third])
        for row, (first, second) in enumerate(links.pairs.tolist())
        for third in onward[first].keys() & onward[second].keys()
    ]
    triangles, lengths = np.array(found, int).reshape(-1, 3), np.linalg.norm(links.pose.shift, axis=1) / side
    one, two, direct = (links.pose[rows] for rows in triangles.T)
    closes = _gap(one.then(two).seen_from(direct), side) < _CLOSES + _DRIFT * lengths[triangles].sum(1)
    good, bad = (np.bincount(triangles[which].ravel(), minlength=len(links)) for which in (closes, ~closes))
    standing = (good + 1) / (good + bad + 2)
    spoiled = triangles[~closes]
    doubt = links.sigma.angle[spoiled]
    # With parallax, right matches follow different depths. The surest of three is never the one at fault.
    worst = standing[spoiled] < np.median(standing[spoiled], axis=1, keepdims=True)
    culprits = spoiled[worst & (doubt > doubt.min(1, keepdims=True))]
    return ~np.isin(np.arange(len(links)), culprits) | (good > bad)


def cycle_gaps(links: Motions, count: int, side: float) -> tuple[Pose, np.ndarray]:
    """How far each match is from where the surest ones put its frames; and the way round its cycle, in frame sides."""
    tree, forth, back = Tree(links.pairs, links.sigma.angle, count), links.pose, links.pose.inverse()
    poses = Pose.joined(
        tree.chained(Pose.filled(1, 0), lambda pose, edge, onward: pose.then((forth if onward else back)[[edge]]))
    )
    way = tree.detours(np.linalg.norm(links.pose.shift, axis=1) / side)
    return poses.between(links.pairs).seen_from(links.pose), way


def agree_in_cycles(links: Motions, count: int, side: float) -> np.ndarray:
    """(P,) False for a match that is far from where the surest ones put its frames."""
    gaps, way = cycle_gaps(links, count, side)
    return _gap(gaps, side) < _CLOSES + _DRIFT * way


def solve_parts(tree: Tree, change: np.ndarray, sigma: np.ndarray, device: torch.device) -> np.ndarray:
    """(N,) values that differ by each of the tree's pairs' `change`, and are zero at the first frame of each part."""
    if not len(change):
        return np.zeros(len(tree.segment))
    anchors = near_zero(tree.roots, float(np.median(sigma)))
    return solve_robustly(differences(tree.pairs, change, sigma), [anchors], len(tree.segment), device)


def upright_angles(links: Motions, layout: Layout, device: torch.device) -> np.ndarray:
    """The angles again, given that people hold a camera roughly level. That settles what wide steps leave in doubt."""
    rough = layout.poses.angle
    change = np.diff(rough[links.pairs]).ravel()
    measured = differences(links.pairs, change + wrapped(links.pose.angle - change), links.sigma.angle)
    return solve_robustly(measured, [near_zero(np.arange(len(rough)), _HAND_ROLL)], len(rough), device)


def tightest(links: Motions, count: int) -> np.ndarray:
    """(N,) the sigma of each frame's best match."""
    sigma = np.full(count, np.inf)
    np.minimum.at(sigma, links.pairs.ravel(), np.repeat(links.sigma.shift.max(1), 2))
    return sigma


def _shows_roll(links: Motions) -> bool:
    """Scans and screenshots do not roll, and must not gather any from the noise of thin overlaps."""
    sigmas = np.abs(links.pose.angle) / links.sigma.angle
    return len(links) > 0 and bool(np.median(sigmas) > _USUAL_NOISE or sigmas.max() > _GREATEST_NOISE)


def arrange_unordered(links: Motions, count: int, device: torch.device, angle: np.ndarray | None = None) -> Layout:
    tree = Tree(links.pairs, links.sigma.angle, count)
    if angle is None and not _shows_roll(links):
        angle = np.zeros(count)
    if angle is None:
        # A match gives its angle only up to whole turns.
        rough = np.diff(tree.summed(links.pose.angle)[links.pairs]).ravel()
        angle = solve_parts(tree, rough + wrapped(links.pose.angle - rough), links.sigma.angle, device)
    log_scale = without_noise(solve_parts(tree, links.pose.log_scale, links.sigma.log_scale, device))
    shift, sigma = on_map(links, angle, log_scale)
    axes = [solve_parts(tree, *axis, device) for axis in zip(shift.T, sigma.T)]
    return Layout.unordered(Pose(np.column_stack(axes), angle, log_scale), tightest(links, count), tree.segment)
