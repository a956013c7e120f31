"""What the aligner fits: a pose, and the distortions that go with it.

Parallax and a turning camera distort the picture along the direction of travel, and a rigid fit would mistake
that for roll. The distortions are measured and then left out of the layout.
"""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from torch import Tensor

from swipe_torch.helpers.rows import Rows
from swipe_torch.motion import Pose

Array = TypeVar("Array", np.ndarray, Tensor)

# A fit that says a frame is less than half the size of its neighbour has gone astray.
_LEAST_ZOOM = -0.5


@dataclass(frozen=True)
class State(Rows, Generic[Array]):
    shift: Array  # (K, 2)
    angle: Array  # (K,)
    zoom: Array  # (K,) the second frame's scale, minus one, about the middle of the overlap
    skew: Array  # (K, 3) stretch, shear and perspective

    @staticmethod
    def unpacked(columns: Any) -> "State":
        """From the (K, 7) form in which a state is solved for and sent to a device."""
        return State(columns[:, :2], columns[:, 2], columns[:, 3], columns[:, 4:])

    def packed(self: "State[np.ndarray]") -> np.ndarray:
        return np.column_stack([self.shift, self.angle, self.zoom, self.skew])

    @staticmethod
    def of(shift: np.ndarray, angle: np.ndarray | float = 0, zoom: np.ndarray | float = 0) -> "State[np.ndarray]":
        zeros = np.zeros(len(shift))
        return State(shift, zeros + angle, zeros + zoom, np.zeros((len(shift), 3)))

    @staticmethod
    def at(pose: Pose) -> "State[np.ndarray]":
        return State.of(pose.shift * (2 / (1 + pose.scale))[:, None], pose.angle, pose.scale - 1)

    def pose(self: "State[np.ndarray]") -> Pose:
        zoom = self.zoom.clip(_LEAST_ZOOM)
        # Passing a slanted wall, or flying tilted, stretches the picture as much as it zooms it, at a steady distance.
        stretch, _, _ = self.skew.T
        zoom = zoom - stretch.clip(np.minimum(zoom, 0), np.maximum(zoom, 0))
        return Pose.of(self.shift * (1 + zoom[:, None] / 2), self.angle, np.log1p(zoom))


@dataclass(frozen=True)
class RotationAndScale(Rows):
    """The part of a state that a search over shifts has to be told."""

    angle: np.ndarray
    zoom: np.ndarray

    @classmethod
    def of(cls, state: State[np.ndarray]) -> "RotationAndScale":
        return cls(state.angle, state.zoom)
