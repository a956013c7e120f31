"""From the motions of pairs to a first guess at every camera: rotations are averaged, and then places solved for."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from scipy.spatial.transform import Rotation

from swipe_torch.helpers.rows import Rows
from swipe_torch.layout.axis import differences, near_zero, solve_axis
from swipe_torch.layout.tree import Tree

from .cameras import Cameras
from .correspondences import POINTS

# A right pair is within this many radians of where the surest ones put it, plus this share of the way round.
_CLOSES, _DRIFT, _LONGEST_WAY = 0.15, 0.13, 2.5 * np.pi
# Once all are averaged it is within this many, plus this share of its own angle.
_AGREES, _AGREES_SHARE = 0.06, 0.3
# Gains up to this factor are tried. One that is a sigma from none costs as much as a pair that fails to close.
_GAIN_RANGE, _GAINS_TRIED, _GAIN_SIGMA = 2.2, 33, 0.6
_ROUNDS = 6


@dataclass(frozen=True)
class Edges(Rows):
    pairs: np.ndarray  # (P, 2)
    turn: np.ndarray  # (P, 3) the rotation vector from the first camera's axes to the second's
    # (P, 2, 3) the middle of what both show, in each camera's axes, at a depth of one in the first
    pivot: np.ndarray
    strength: np.ndarray  # (P,) about how many points agree
    in_order: np.ndarray  # (P,) True where the second frame is known to have been taken next

    @classmethod
    def guessed(cls, pairs: np.ndarray, turn: np.ndarray) -> "Edges":
        return cls(pairs, turn, np.tile([0.0, 0, 1], (len(pairs), 2, 1)), np.zeros(len(pairs)), np.ones(len(pairs), bool))

    def with_gain(self, gain: float) -> "Edges":
        """Roll is seen directly, but a tilt is known only as well as the focal length."""
        return replace(self, turn=self.turn * [gain, gain, 1])

    def tree(self, count: int) -> Tree:
        return Tree(self.pairs, -self.strength - POINTS * self.in_order, count)

    def misfit(self, axes: np.ndarray) -> np.ndarray:
        """(P, 3) the rotation of the world that would bring each second camera to where its first puts it."""
        first, second = axes[self.pairs.T]
        return Rotation.from_matrix(first @ Rotation.from_rotvec(-self.turn).as_matrix() @ second.mT).as_rotvec()

    def chained(self, tree: Tree) -> np.ndarray:
        steps = Rotation.from_rotvec(self.turn).as_matrix()
        return np.array(tree.chained(np.eye(3), lambda axes, edge, onward: axes @ (steps[edge].T if onward else steps[edge])))


def _gaps(edges: Edges, tree: Tree) -> tuple[np.ndarray, np.ndarray]:
    """How far each pair is from closing its cycle through the tree, as a share of what is allowed; and the way round."""
    way = tree.detours(np.linalg.norm(edges.turn, axis=1))
    return np.linalg.norm(edges.misfit(edges.chained(tree)), axis=1) / (_CLOSES + _DRIFT * way.clip(max=_LONGEST_WAY)), way


def closing_gain(edges: Edges, count: int) -> float:
    """The factor on all tilts with which most cycles close. A lap is 360 degrees, whatever it was read as."""
    tree, logs = edges.tree(count), np.linspace(-1, 1, _GAINS_TRIED) * np.log(_GAIN_RANGE)
    trust, costs = (edges.strength / (np.median(edges.strength) + 1e-9)).clip(max=1) ** 2, []
    for log in logs:
        gap, way = _gaps(edges.with_gain(np.exp(log)), tree)
        closed = trust * (way > np.pi) * (1 - gap**2).clip(0)
        # Many pairs across one seam are little surer than the best of them.
        costs.append((log / _GAIN_SIGMA) ** 2 - 2 * closed.max() - np.log1p(closed.sum()))
    return float(np.exp(logs[np.argmin(costs)]))


def _solved(tree: Tree, changes: np.ndarray, sigma: np.ndarray, device: torch.device) -> np.ndarray:
    """(N, K) values that differ by each pair's (P, K) changes, and are zero at the first frame of each part."""
    anchors, count = near_zero(tree.roots, float(np.median(sigma))), len(tree.segment)
    return np.column_stack(
        [solve_axis([differences(tree.pairs, axis, sigma), anchors], count, device, None, 1e-4) for axis in changes.T]
    )


def averaged_rotations(edges: Edges, count: int, device: torch.device) -> tuple[np.ndarray, np.ndarray]:
    """Every camera's (N, 3, 3) axes, and (P,) which pairs agree with them."""
    tree = edges.tree(count)
    (gap, _), axes = _gaps(edges, tree), edges.chained(tree)
    allowed = _AGREES + _AGREES_SHARE * np.linalg.norm(edges.turn, axis=1)
    base = allowed / np.sqrt(edges.strength + 1)
    sigma = np.where(gap < 1, base, np.inf)
    for _ in range(_ROUNDS):
        axes = Rotation.from_rotvec(_solved(tree, edges.misfit(axes), sigma, device)).as_matrix() @ axes
        off = np.linalg.norm(edges.misfit(axes), axis=1) / allowed
        sigma = base * (1 + (2 * off) ** 2) * np.where((gap < 1) | (off < 1), 1, 100)
    return axes, (off < 1) | (gap < 1e-6)


def placed(edges: Edges, axes: np.ndarray, device: torch.device) -> tuple[Cameras, np.ndarray]:
    """The cameras, and each one's distance from what it sees, with both of each pair looking at their pivot."""
    tree, sigma = edges.tree(len(axes)), 1 / (edges.strength + 1)
    distance = np.exp(_solved(tree, np.log(edges.pivot[:, 1, 2:]), sigma, device)[:, 0].clip(-5, 5))
    sight = (axes[edges.pairs] @ (edges.pivot / edges.pivot[..., 2:])[..., None])[..., 0] * distance[edges.pairs, None]
    centres = _solved(tree, sight[:, 0] - sight[:, 1], sigma * distance[edges.pairs].mean(1), device)
    return Cameras(centres, axes), distance
