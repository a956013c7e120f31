"""Weighted correspondences, in one record whichever matcher found them."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from swipe_torch.helpers.rows import Rows

from .distortion import magnification

Array = TypeVar("Array", np.ndarray, Tensor)

POINTS = 192
# In frame sides: the reach of a frame's middle.
_MIDDLE = 0.35
# Along an edge, a match has this share of the precision that it has across it.
_ALONG_EDGE = 0.02
# Every pair draws its points by the same lots, so that a host's pairs share as many as they can.
_LOTS = np.random.default_rng(0).exponential(size=10_007).astype(np.float32) + 0.05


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
    def blank(cls, pairs: np.ndarray) -> "Correspondences":
        first, second, whitening = (np.zeros((len(pairs), POINTS, width), np.float32) for width in (2, 2, 3))
        return cls(pairs, np.zeros((len(pairs), POINTS), np.int32), first, second, first[..., 0], whitening)

    @classmethod
    def drawn_from(
        cls, pairs: np.ndarray, point: np.ndarray, first: np.ndarray, second: np.ndarray, *worth: np.ndarray
    ) -> "Correspondences":
        """A weighted sample of any number of points, the likeliest first. `worth` is their weight and whitening."""
        weight, whitening = worth
        short = max(0, POINTS - point.shape[1])
        order = np.argsort(-weight / _LOTS[point % len(_LOTS)], axis=1, kind="stable")[:, :POINTS]
        rows, order = np.arange(len(pairs))[:, None], np.pad(order, [(0, 0), (0, short)])
        weight = weight[rows, order] * (np.arange(POINTS) < POINTS - short)
        point = point[rows, order].astype(np.int32)
        return cls(pairs, point, first[rows, order], second[rows, order], weight, whitening[rows, order])

    def pooled(self, other: "Correspondences") -> "Correspondences":
        """What two matchers found in the same pairs."""
        _, *columns = zip(vars(self).values(), vars(other).values())
        return self.drawn_from(self.pairs, *(np.concatenate(both, 1) for both in columns))

    def undistorted(self, barrel: float) -> "Correspondences":
        """Where a pinhole would see the points. They are as much less sure as they are magnified."""
        first, second = (
            magnification((points**2).sum(2, keepdims=True), barrel) for points in (self.first, self.second)
        )
        return replace(self, first=self.first * first, second=self.second * second, whitening=self.whitening / second)

    def transposed(self) -> "Correspondences":
        """The same in pictures whose x and y change places."""
        xx, xy, yy = np.moveaxis(self.whitening, 2, 0)
        across = np.hypot(xy, yy) + 1e-9
        whitening = np.stack([across, xx * xy / across, xx * yy / across], 2)
        return replace(self, first=self.first[..., ::-1], second=self.second[..., ::-1], whitening=whitening)

    def weighted(self, weight: np.ndarray) -> "Correspondences":
        return replace(self, weight=weight.astype(np.float32))


@dataclass(frozen=True)
class BothWays(Rows):
    there: Correspondences  # from each pair's first frame to its second
    back: Correspondences

    @staticmethod
    def halves_of(found: Correspondences) -> "BothWays":
        return BothWays(found[: len(found) // 2], found[len(found) // 2 :])


def centrality(squared_radius: Array) -> Array:
    """0 to 1: how much a point at this distance from the centre says about what the camera is looking at."""
    return (1 + squared_radius / _MIDDLE**2) ** -3


def whitening_of(structure: Tensor) -> Tensor:
    """(B, ..., 3) for a sigma of one, from (B, 3, ...) xx, xy and yy of a structure tensor. So plain edges count."""
    xx, xy, yy = (2 * structure / (structure[:, :1] + structure[:, 2:] + 1e-6)).unbind(1)
    across = (xx + _ALONG_EDGE).sqrt()
    return torch.stack([across, xy / across, (yy + _ALONG_EDGE - (xy / across) ** 2).clamp(min=0).sqrt()], -1)
