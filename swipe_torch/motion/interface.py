"""What every method is given and returns. Lengths are working pixels and angles are radians.

The pose of a pair (a, b) is (x, y, angle): a point p of frame b, measured from its centre, lies at
(x, y) + R(angle) p in frame a. With y pointing down, R turns clockwise.
"""

from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np


@dataclass(frozen=True)
class Motions:
    pairs: np.ndarray  # (P, 2) rows of the working frames, the earlier one first
    pose: np.ndarray  # (P, 3)
    sigma: np.ndarray  # (P, 3); infinite for whatever was not measured
    zoom: np.ndarray  # (P,) log of how much larger the scene looks in the second frame
    unrelated: np.ndarray  # (P,) True where both frames show plenty, and none of it matches

    @classmethod
    def of(cls, pairs: np.ndarray, pose: np.ndarray, sigma: np.ndarray) -> "Motions":
        return cls(pairs, pose, sigma, np.zeros(len(pairs)), np.zeros(len(pairs), bool))

    @classmethod
    def unknown(cls, pairs: np.ndarray) -> "Motions":
        return cls.of(pairs, np.zeros((len(pairs), 3)), np.full((len(pairs), 3), np.inf))

    def __len__(self) -> int:
        return len(self.pairs)

    def __getitem__(self, rows: np.ndarray) -> "Motions":
        return Motions(*(array[rows] for array in vars(self).values()))

    def __add__(self, other: "Motions") -> "Motions":
        return Motions(*(np.concatenate(arrays) for arrays in zip(vars(self).values(), vars(other).values())))

    @property
    def found(self) -> np.ndarray:
        return np.isfinite(self.sigma[:, 0])

    def without(self, rows: np.ndarray) -> "Motions":
        """The same pairs, with those in the boolean `rows` marked as not measured."""
        return replace(self, sigma=np.where(rows[:, None], np.inf, self.sigma))


@dataclass(frozen=True)
class Expectation:
    """What the layout so far says about some pairs."""

    pose: np.ndarray  # (P, 3)
    zoom: np.ndarray  # (P,)
    slack: np.ndarray  # (P,) how far the true shift may be from the expected one


class Estimator(Protocol):
    """A method, bound to one clip's working frames."""

    def measure(self, pairs: np.ndarray, expected: Expectation | None = None) -> Motions: ...


@runtime_checkable
class TurnEstimator(Protocol):
    """A method that measures rotation afterwards, from crops that the layout has aligned."""

    def measure_turns(self, pairs: np.ndarray, expected: Expectation) -> Motions: ...


def rotated(points: np.ndarray, angle: np.ndarray | float) -> np.ndarray:
    """(..., 2) points turned clockwise."""
    cos, sin, x, y = np.cos(angle), np.sin(angle), points[..., 0], points[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], -1)


def relative_pose(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The pair pose of frames at the (..., 3) map poses `first` and `second`."""
    difference = second - first
    return np.concatenate([rotated(difference[..., :2], -first[..., 2]), difference[..., 2:]], -1)
