"""What was measured in three dimensions: the cameras of some frames, and the matches that they rest on."""

from dataclasses import dataclass, replace

import numpy as np

from .cameras import Cameras
from .correspondences import Correspondences

_SWAP = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1]])


@dataclass(frozen=True)
class Survey:
    """Lengths in the pictures are in frame sides, from the centre."""

    rows: np.ndarray  # (K,) the frames that have a camera
    cameras: Cameras
    focal: float
    part: np.ndarray  # (K,) cameras with different numbers are in unrelated worlds
    matches: Correspondences  # between cameras, counted from 0 to K, as a pinhole would see them
    barrel: float = 0  # see `distortion`
    sideways: bool = False  # the pictures' y axis is level, and not their x axis

    def transposed(self) -> "Survey":
        """The same for pictures whose x and y change places. The world is mirrored with them."""
        return replace(
            self,
            cameras=Cameras(self.cameras.centres @ _SWAP, _SWAP @ self.cameras.axes @ _SWAP),
            matches=self.matches.transposed(),
            sideways=not self.sideways,
        )

    def before_straightening(self, barrel: float, growth: float) -> "Survey":
        """The same for the original frames, if these had that distortion taken out and grew by this factor."""
        found = self.matches
        first, second, whitening = found.first * growth, found.second * growth, found.whitening / growth
        matches = replace(found, first=first, second=second, whitening=whitening)
        return replace(self, focal=self.focal * growth, matches=matches, barrel=barrel + self.barrel / growth**2)
