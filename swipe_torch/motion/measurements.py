"""What every method is given and returns. A pair's pose is that of its second frame within its first."""

from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.helpers.rows import Rows

from .pose import Pose


@dataclass(frozen=True)
class Motions(Rows):
    pairs: np.ndarray  # (P, 2) rows of the working frames, the earlier one first
    pose: Pose
    sigma: Pose  # of each part; infinite for whatever was not measured
    unrelated: np.ndarray  # (P,) True where both frames show plenty, and none of it matches

    @classmethod
    def of(cls, pairs: np.ndarray, pose: Pose, sigma: Pose) -> "Motions":
        return cls(pairs, pose, sigma, np.zeros(len(pairs), bool))

    @classmethod
    def unknown(cls, pairs: np.ndarray) -> "Motions":
        return cls.of(pairs, Pose.filled(len(pairs), 0), Pose.filled(len(pairs), np.inf))

    @classmethod
    def none(cls) -> "Motions":
        return cls.unknown(np.zeros((0, 2), int))

    @property
    def found(self) -> np.ndarray:
        return np.isfinite(self.sigma.shift).all(1)

    @property
    def first(self) -> np.ndarray:
        return self.pairs[:, 0]

    @property
    def second(self) -> np.ndarray:
        return self.pairs[:, 1]

    @property
    def are_steps(self) -> np.ndarray:
        return self.second - self.first == 1

    def without(self, rows: np.ndarray) -> "Motions":
        """The same pairs, with those in the boolean `rows` marked as not measured."""
        return replace(self, sigma=self.sigma.replaced_where(rows, np.inf))


@dataclass(frozen=True)
class Expectation:
    """What the layout so far says about some pairs."""

    pose: Pose
    slack: np.ndarray  # (P,) how far the true shift may be from the expected one
