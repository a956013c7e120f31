"""Pictures as an action camera or a phone's widest lens takes them, with straight lines bowed."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from swipe_torch.poses import Cameras

from .scenes import Scene
from .studio import photograph_from


@dataclass(frozen=True)
class Fisheye:
    corner: float  # radians from the axis to a corner of the frame
    straightness: float  # 1 keeps lines straight, 0.5 is stereographic, and near 0 is equidistant

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Fisheye":
        return cls(np.radians(rng.uniform(40, 62)), min(1, rng.uniform(0.05, 1.3)))

    def photograph(self, scene: Scene, cameras: Cameras, size: tuple[int, int]) -> np.ndarray:
        """(N, height, width, 3), cut from larger pictures through a pinhole that has the same scale at its centre."""
        half = (np.array(size[::-1]) - 1) / 2
        place = np.indices(size[::-1]) - half[:, None, None]
        focal = np.hypot(*half) * self.straightness / np.tan(self.straightness * self.corner)
        radius = np.hypot(*place) / focal + 1e-9
        stretch = np.tan(np.arctan(self.straightness * radius) / self.straightness) / radius
        height, width = np.ceil(stretch.max() * np.array(size[::-1])).astype(int).tolist()
        pictures = photograph_from(scene, cameras, np.full(len(cameras.centres), focal / width), (width, height))
        source = stretch * place + (np.array([height, width])[:, None, None] - 1) / 2
        planes = [
            [ndimage.map_coordinates(plane, source, order=1) for plane in one.transpose(2, 0, 1)] for one in pictures
        ]
        return np.array(planes).transpose(0, 2, 3, 1)
