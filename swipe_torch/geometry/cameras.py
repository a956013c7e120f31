"""Cameras in space. Each looks along its own z axis, with x to the right and y down."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from swipe_torch.motion import Pose

# Poses further apart than this many seconds have a dropout between them.
_LONGEST_GAP = 1.0


@dataclass(frozen=True)
class Focal:
    length: float  # in frame sides
    log_sigma: float


@dataclass(frozen=True)
class Cameras:
    centres: np.ndarray  # (N, 3)
    axes: np.ndarray  # (N, 3, 3): the columns are each camera's right, down and forward in the world
    names: list[str] | None = None
    times: np.ndarray | None = None
    sizes: np.ndarray | None = None  # (N, 2): the width and height of each one's picture, or 0 if unknown

    def take(self, rows: np.ndarray) -> "Cameras":
        return Cameras(self.centres[rows], self.axes[rows], sizes=None if self.sizes is None else self.sizes[rows])

    def at(self, times: np.ndarray) -> tuple[np.ndarray, "Cameras"]:
        """Which of `times` the trajectory covers, and the poses interpolated to those."""
        assert self.times is not None
        after = np.searchsorted(self.times, times).clip(1, len(self.times) - 1)
        nearest = np.minimum(np.abs(self.times[after] - times), np.abs(self.times[after - 1] - times))
        between = (
            (times >= self.times[0]) & (times <= self.times[-1]) & (np.diff(self.times)[after - 1] <= _LONGEST_GAP)
        )
        rows = np.flatnonzero(between | (nearest < 1e-3))
        moments = times[rows].clip(self.times[0], self.times[-1])
        centres = np.column_stack([np.interp(moments, self.times, axis) for axis in self.centres.T])
        axes = Slerp(self.times, Rotation.from_matrix(self.axes))(moments).as_matrix() if len(rows) else self.axes[:0]
        return rows, Cameras(centres, axes)

    def mean_direction(self) -> np.ndarray:
        """(3,) the unit vector of where they look, on average."""
        mean = self.axes[:, :, 2].mean(0)
        return mean / np.linalg.norm(mean)

    def best_fit_plane(self) -> np.ndarray:
        """(3, 2) right and down within the plane that faces the mean viewing direction, as in the paper."""
        if np.linalg.norm(self.axes[:, :, 2].mean(0)) < 0.2:
            raise ValueError("the cameras face in all directions, so no plane fits them")
        normal = self.mean_direction()
        right = np.cross(self.axes[0, :, 1], normal)
        if np.linalg.norm(right) < 1e-6:
            right = self.axes[0, :, 0]
        right = right / np.linalg.norm(right)
        return np.column_stack([right, np.cross(normal, right)])

    def aim_points(self, distance: float) -> np.ndarray:
        """(N, 2): where each optical axis meets the best-fit plane, set `distance` ahead of the cameras' mean."""
        plane, forward, normal = self.best_fit_plane(), self.axes[:, :, 2], self.mean_direction()
        ahead = distance - (self.centres - self.centres.mean(0)) @ normal
        return (self.centres + forward * (ahead / (forward @ normal))[:, None]) @ plane

    def project(self, plane: np.ndarray) -> Pose:
        """Each camera's place and roll within a plane."""
        right = self.axes[:, :, 0] @ plane
        return Pose.of(self.centres @ plane, np.unwrap(np.arctan2(right[:, 1], right[:, 0])))
