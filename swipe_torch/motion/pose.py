"""Where a frame lies: on the map, or within another frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from swipe_torch.helpers.rows import Rows


def rotated(points: np.ndarray, angle: np.ndarray | float) -> np.ndarray:
    """(..., 2) points turned clockwise."""
    cos, sin, x, y = np.cos(angle), np.sin(angle), points[..., 0], points[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], -1)


def wrapped(angle: np.ndarray) -> np.ndarray:
    """The same direction, within half a turn of zero."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


@dataclass(frozen=True)
class Pose(Rows):
    """A point p of a frame, measured from its centre, lies at shift + scale R(angle) p. R turns clockwise."""

    shift: np.ndarray  # (N, 2)
    angle: np.ndarray  # (N,)
    log_scale: np.ndarray  # (N,) log of how much more of the scene a pixel of the frame covers

    @classmethod
    def of(cls, shift: ArrayLike, angle: ArrayLike = 0.0, log_scale: ArrayLike = 0.0) -> "Pose":
        points = np.array(shift, float)
        return cls(points, np.full(points.shape[:-1], angle, float), np.full(points.shape[:-1], log_scale, float))

    @classmethod
    def filled(cls, count: int, value: float) -> "Pose":
        return cls.of(np.full((count, 2), value), value, value)

    @property
    def scale(self) -> np.ndarray:
        return np.exp(self.log_scale)

    def carried(self, points: np.ndarray) -> np.ndarray:
        """Where (..., 2) points of the frames lie."""
        return self.shift + rotated(points, self.angle) * self.scale[..., None]

    def then(self, step: "Pose") -> "Pose":
        """Where frames lie that have the poses `step` within these."""
        return Pose(self.carried(step.shift), self.angle + step.angle, self.log_scale + step.log_scale)

    def inverse(self) -> "Pose":
        return Pose.of(0 * self.shift).seen_from(self)

    def replaced_where(self, rows: np.ndarray, value: float) -> "Pose":
        return Pose(*(np.where(rows, value, part.T).T for part in vars(self).values()))

    def seen_from(self, origin: "Pose") -> "Pose":
        """These poses within the frames at `origin`."""
        shift = rotated(self.shift - origin.shift, -origin.angle) / origin.scale[..., None]
        return Pose(shift, self.angle - origin.angle, self.log_scale - origin.log_scale)

    def between(self, pairs: np.ndarray) -> "Pose":
        """For (P, 2) rows, the pose of the second frame within the first."""
        first, second = pairs.T
        return self[second].seen_from(self[first])
