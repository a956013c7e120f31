"""Whether two other pairs, by way of a third frame, make the same rotation as a pair does."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

# They must agree within this many radians, plus this share of its angle.
_CLOSES, _CLOSES_SHARE = 0.02, 0.12


@dataclass(frozen=True)
class Triangles:
    """(T,) each. Of P pairs, row P + k is pair k taken backwards."""

    own: np.ndarray
    out: np.ndarray
    home: np.ndarray

    @classmethod
    def of(cls, pairs: np.ndarray) -> "Triangles":
        rows: dict[int, dict[int, int]] = defaultdict(dict)
        for row, (first, second) in enumerate([*pairs.tolist(), *pairs[:, ::-1].tolist()]):
            rows[first][second] = row
        found = [
            (row, rows[first][third], rows[third][second])
            for row, (first, second) in enumerate(pairs.tolist())
            for third in rows[first].keys() & rows[second].keys()
        ]
        return cls(*np.array(found, int).reshape(-1, 3).T)

    def closed(self, turn: np.ndarray, instead: np.ndarray | None = None) -> np.ndarray:
        """(P,) for the pairs' rotation vectors; or for what each might have `instead`, while the others keep theirs."""
        if not len(self.own):
            return np.zeros(len(turn), bool)
        own, turns = (turn if instead is None else instead)[self.own], Rotation.from_rotvec(np.vstack([turn, -turn]))
        gap = (turns[self.home] * turns[self.out] * Rotation.from_rotvec(-own)).magnitude()
        return np.bincount(self.own, gap < _CLOSES + _CLOSES_SHARE * np.linalg.norm(own, axis=1), len(turn)) > 0
