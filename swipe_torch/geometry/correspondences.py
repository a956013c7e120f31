"""Weighted correspondences, in one record whichever matcher found them."""

from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.helpers.rows import Rows

POINTS = 192


@dataclass(frozen=True)
class Correspondences(Rows):
    """For each of P pairs: up to POINTS points of the first frame, its host, and where the second frame shows them."""

    pairs: np.ndarray  # (P, 2)
    point: np.ndarray  # (P, POINTS) which of the host's points each is. It has one depth, whichever pair sees it
    first: np.ndarray  # (P, POINTS, 2)
    second: np.ndarray  # (P, POINTS, 2)
    weight: np.ndarray  # (P, POINTS) 0 to 1: the belief that it is right
    # (P, POINTS, 3) the xx, xy and yy of the upper triangular matrix that turns a miss into sigmas
    whitening: np.ndarray

    @classmethod
    def none(cls) -> "Correspondences":
        first, second, whitening = (np.zeros((0, POINTS, width), np.float32) for width in (2, 2, 3))
        return cls(np.zeros((0, 2), int), np.zeros((0, POINTS), int), first, second, first[..., 0], whitening)

    def weighted(self, weight: np.ndarray) -> "Correspondences":
        return replace(self, weight=weight.astype(np.float32))
