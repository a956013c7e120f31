"""The map of a walk that slides, turns and orbits by turns, read off its cameras step by step.

With `a` the travel over the distance to what is seen and `b` the turn, both in radians, the picture moves by a + b.
An orbit has b = -a, so the map also advances by whatever share of `a` the camera turned back.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from .bundle import Reconstruction
from .mapping import headings, level_axes

# A hand's wobble is averaged out over this many steps.
_SMOOTHED = 3
# The share turned back counts from the second of these to the third, and not at all beyond the first and last.
_TURNED_BACK = (0.15, 0.35, 1.6, 2.2)
# A step goes round something from this share, and does not up to this.
_ROUND, _STRAIGHT = 0.6, 0.3
# A walk is mixed if it goes round by this many radians, and this share of it does not.
_LEAST_CORNER, _LEAST_STRAIGHT = 0.4, 0.25


def travel_and_turn(found: Reconstruction, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(P, 2) each, to the right and downwards, as an upright camera midway would see them."""
    cameras, heading = found.cameras, headings(found.cameras.axes)
    upright = Rotation.from_euler("YX", np.column_stack([heading.azimuth, -heading.dip])).as_matrix()
    axes = level_axes(cameras.axes) @ upright
    sideways = axes[pairs][..., :2].mean(1)
    travel = np.diff(cameras.centres[pairs], axis=1) / found.distance[pairs].mean(1)[:, None, None]
    return (travel @ sideways)[:, 0], (np.diff(axes[pairs][..., 2], axis=1) @ sideways)[:, 0]


@dataclass(frozen=True)
class Walk:
    """For each step from a keyframe to the next."""

    travel: np.ndarray  # (S, 2)
    turn: np.ndarray  # (S, 2)
    smoothed: int = _SMOOTHED  # one for pairs that do not follow each other

    @property
    def turned_back(self) -> np.ndarray:
        travel, turn = (uniform_filter1d(part, self.smoothed, 0, mode="nearest") for part in (self.travel, self.turn))
        share = -(travel * turn).sum(1) / ((travel**2).sum(1) + 1e-9)
        return share * np.interp(share, _TURNED_BACK, [0, 1, 1, 0])

    @property
    def advance(self) -> np.ndarray:
        return self.travel * (1 + self.turned_back[:, None]) + self.turn

    def _lengths(self) -> dict[str, float]:
        length, straight = np.linalg.norm(self.advance, axis=1), self.turned_back < _STRAIGHT
        turns = np.linalg.norm(self.turn, axis=1) > np.linalg.norm(self.travel, axis=1)
        kinds = {"flat": straight & ~turns, "turn": straight & turns, "orbit": self.turned_back > _ROUND}
        return {shape: float(length @ steps) for shape, steps in kinds.items()}

    @property
    def shape(self) -> str:
        """What most of it is."""
        return max((lengths := self._lengths()), key=lengths.__getitem__)

    @property
    def straight_share(self) -> float:
        """Of its length, that which slides or turns and does not go round anything."""
        flat, turn, orbit = self._lengths().values()
        return (flat + turn) / (flat + turn + orbit + 1e-9)

    @property
    def is_mixed(self) -> bool:
        return self._lengths()["orbit"] > _LEAST_CORNER and self.straight_share > _LEAST_STRAIGHT
