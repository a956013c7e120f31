"""The motions of pairs as a graph: which of its cycles close, and where cameras with known axes stand."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from scipy.spatial.transform import Rotation

from swipe_torch.helpers.rows import Rows
from swipe_torch.layout.axis import differences, near_zero, solve_axis
from swipe_torch.layout.tree import Tree

from .cameras import Cameras

# A right pair is within this many radians of where the surest ones put it, plus this share of the way round.
_CLOSES, _DRIFT, _LONGEST_WAY = 0.15, 0.13, 2.5 * np.pi
# A cycle longer than this is several laps, and counts this much.
_ONE_LAP, _MORE_LAPS = 3.2 * np.pi, 0.05
# Gains up to this factor are tried.
_GAIN_RANGE, _GAINS_TRIED = 2.7, 41
# Gains whose logs differ by less than this close a lap in the same way.
_SAME_CLOSING = 0.13
# A sure pair that closes a lap is worth this many squared sigmas of gain, and below this nothing has closed.
_CLOSURE, _LEAST_CLOSURE = 4, 0.03
# However little firmness it has, it keeps this share of its worth: enough to set a scale, but not to fold a lap.
_FAINT_CLOSURE = 0.07
# The belief in a guess, and the least that firmness counts for.
_GUESS, _SLACK = 0.1, 0.1
# Below this belief a pair is next to never right, however firm it is beside its frames' others.
_FAR_FETCHED = 0.2


@dataclass(frozen=True)
class Edges(Rows):
    pairs: np.ndarray  # (P, 2)
    turn: np.ndarray  # (P, 3) the rotation vector from the first camera's axes to the second's
    # (P, 2, 3) the middle of what both show, in each camera's axes, at a depth of one in the first
    pivot: np.ndarray
    strength: np.ndarray  # (P,) about how many points agree
    in_order: np.ndarray  # (P,) True where the second frame is known to have been taken next
    belief: np.ndarray  # (P,) about the chance that the turn is right

    @classmethod
    def guessed(cls, pairs: np.ndarray, turn: np.ndarray) -> "Edges":
        return cls(
            pairs,
            turn,
            np.tile([0.0, 0, 1], (len(pairs), 2, 1)),
            np.zeros(len(pairs)),
            np.ones(len(pairs), bool),
            np.full(len(pairs), _GUESS),
        )

    def with_gain(self, gain: float) -> "Edges":
        """Roll is seen directly, but a tilt is known only as well as the focal length."""
        return replace(self, turn=self.turn * [gain, gain, 1])

    def gain_towards(self, axes: np.ndarray) -> float:
        """The factor that makes the usual tilt as large as it is between cameras with these axes."""
        first, second = axes[self.pairs.T]
        turns = Rotation.from_matrix(second.mT @ first).as_rotvec(), self.turn
        theirs, own = (np.linalg.norm(turn[:, :2], axis=1) + 1e-9 for turn in turns)
        # A mean would be swayed by false pairs between sides that look alike.
        return float(np.quantile(theirs / own, 0.5, weights=self.worth() * own + 1e-12, method="inverted_cdf"))

    def strongest(self, count: int) -> np.ndarray:
        """(count,) the strength of each frame's best pair."""
        best = np.full(count, 1e-9)
        np.maximum.at(best, self.pairs, self.strength[:, None])
        return best

    def firmness(self) -> np.ndarray:
        """(P,) each pair's strength, over the best that its two frames have."""
        return self.strength / np.sqrt(self.strongest(self.pairs.max(initial=0) + 1)[self.pairs].prod(1))

    def worth(self) -> np.ndarray:
        """(P,) 0 to 1. Look-alike sides of a thing may fit well, but match less firmly than true neighbours do."""
        return self.belief * (self.firmness() ** 2 * (self.belief > _FAR_FETCHED)).clip(_SLACK)

    def tree(self, count: int) -> Tree:
        return Tree(self.pairs, -self.worth() - self.in_order, count)

    def misfit(self, axes: np.ndarray) -> np.ndarray:
        """(P, 3) the rotation of the world that would bring each second camera to where its first puts it."""
        first, second = axes[self.pairs.T]
        return Rotation.from_matrix(first @ Rotation.from_rotvec(-self.turn).as_matrix() @ second.mT).as_rotvec()

    def chained(self, tree: Tree) -> np.ndarray:
        steps = Rotation.from_rotvec(self.turn).as_matrix()
        return np.array(
            tree.chained(np.eye(3), lambda axes, edge, onward: axes @ (steps[edge].T if onward else steps[edge]))
        )

    def windings(self, tree: Tree) -> np.ndarray:
        """(P,) how far each pair's cycle through the tree turns in all. Going out and back, however far, makes none."""
        turn = (self.chained(tree)[self.pairs[:, 0]] @ self.turn[..., None])[..., 0]
        total = np.column_stack([tree.summed(axis) for axis in turn.T])
        return np.linalg.norm(np.diff(total[self.pairs], axis=1)[:, 0] - turn, axis=1)

    def gaps(self, tree: Tree) -> tuple[np.ndarray, np.ndarray]:
        """How far each pair is from closing its cycle through the tree, over what is allowed; and its length."""
        way = tree.detours(np.linalg.norm(self.turn, axis=1))
        allowed = _CLOSES + _DRIFT * way.clip(max=_LONGEST_WAY)
        return np.linalg.norm(self.misfit(self.chained(tree)), axis=1) / allowed, way


def closing_gain(edges: Edges, tree: Tree, likely: list[float], sigma: float) -> float | None:
    """The factor on all tilts with which most cycles close, if any do. A lap is 360 degrees, whatever it was read as.

    Its log is expected within a `sigma` of that of one of the `likely` factors.
    """
    logs = np.linspace(-1, 1, _GAINS_TRIED) * np.log(_GAIN_RANGE)
    trust, winding, rewards = edges.belief * (edges.firmness() ** 3).clip(_FAINT_CLOSURE), edges.windings(tree), []
    if winding.max() * _GAIN_RANGE < np.pi:
        return None
    for log in logs:
        gap, way = edges.with_gain(np.exp(log)).gaps(tree)[0], winding * np.exp(log)
        # Two laps close as well as one does, so it is the single laps that count.
        closed = trust * (way > np.pi) * np.where(way > _ONE_LAP, _MORE_LAPS, 1) * (1 - gap**2).clip(0)
        # Many pairs across one seam are little surer than the best of them.
        rewards.append(_CLOSURE * closed.max() + np.log1p(closed.sum()))
    best = np.argmin(((logs[:, None] - np.log(likely)) ** 2).min(1) / sigma**2 - rewards)
    if rewards[best] <= _LEAST_CLOSURE:
        return None
    # What is expected only tells one way of closing from another. The lap itself gives the size.
    near = np.abs(logs - logs[best]) < _SAME_CLOSING
    return float(np.exp(logs[np.argmax(rewards * near)]))


def _solved(tree: Tree, changes: np.ndarray, sigma: np.ndarray, device: torch.device) -> np.ndarray:
    """(N, K) values that differ by each pair's (P, K) changes, and are zero at the first frame of each part."""
    anchors, count = near_zero(tree.roots, float(np.median(sigma))), len(tree.segment)
    return np.column_stack(
        [solve_axis([differences(tree.pairs, axis, sigma), anchors], count, device, None, 1e-4) for axis in changes.T]
    )


def placed(edges: Edges, axes: np.ndarray, device: torch.device) -> tuple[Cameras, np.ndarray]:
    """The cameras, and each one's distance from what it sees, with both of each pair looking at their pivot."""
    tree, sigma = edges.tree(len(axes)), 1 / (edges.strength + 1)
    distance = np.exp(_solved(tree, np.log(edges.pivot[:, 1, 2:]), sigma, device)[:, 0].clip(-5, 5))
    sight = (axes[edges.pairs] @ (edges.pivot / edges.pivot[..., 2:])[..., None])[..., 0] * distance[edges.pairs, None]
    centres = _solved(tree, sight[:, 0] - sight[:, 1], sigma * distance[edges.pairs].mean(1), device)
    return Cameras(centres, axes), distance
