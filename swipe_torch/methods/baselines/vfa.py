"""Viewfinder Alignment (Adams, Gelfand and Pulli 2008), translation only, as the paper uses it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .pairwise import Match, PairwiseEstimator, parabola_peak

_CORNERS = 32
_INLIER_PIXELS = 3
_MIN_INLIERS = 3
_DIRECTIONS = np.array([(1, 0), (0, 1), (1, 1), (1, -1)])


@dataclass(frozen=True)
class _Digest:
    projections: list[tuple[np.ndarray, np.ndarray]]  # for each direction: edge energy and pixel count
    corners: np.ndarray  # (K, 2)


def _best_offset(first: tuple[np.ndarray, np.ndarray], second: tuple[np.ndarray, np.ndarray]) -> int:
    """The offset at which two projections' mean energies differ least, weighted by their pixel counts."""
    reach = len(first[0]) // 3
    energy, count = (np.lib.stride_tricks.sliding_window_view(np.pad(part, reach), len(part)) for part in first)
    mismatch = np.abs(energy * second[1] - second[0] * count).sum(1) / (energy @ second[1] + count @ second[0] + 1e-9)
    return int(mismatch.argmin()) - reach


class VfaEstimator(PairwiseEstimator):
    def describe(self, frame: np.ndarray) -> _Digest:
        image = ndimage.gaussian_filter(frame.astype(np.float32), 1)
        height, width = image.shape
        y, x = np.mgrid[1 : height - 1, 1 : width - 1]
        projections, bends = [], []
        for dx, dy in _DIRECTIONS:
            ahead, behind = (image[1 + s * dy : height - 1 + s * dy, 1 + s * dx : width - 1 + s * dx] for s in (1, -1))
            line = (x * dx + y * dy).ravel()
            line -= line.min()
            projections.append((np.bincount(line, ((ahead - behind) ** 2).ravel()), np.bincount(line).astype(float)))
            bends.append(np.abs(ahead + behind - 2 * image[1:-1, 1:-1]))
        # A corner bends in all four directions; an edge is straight along one.
        strength = np.min(bends, 0)
        peaks = (strength == ndimage.maximum_filter(strength, 5)) & (strength > 0.5)
        rows, columns = np.add(np.nonzero(peaks[1:-1, 1:-1]), 1)
        strongest = np.argsort(-strength[rows, columns], kind="stable")[:_CORNERS]
        rows, columns = rows[strongest], columns[strongest]
        fine_x = parabola_peak(*(strength[rows, columns + step] for step in (-1, 0, 1)))
        fine_y = parabola_peak(*(strength[rows + step, columns] for step in (-1, 0, 1)))
        return _Digest(projections, np.column_stack([columns + fine_x, rows + fine_y]))

    def compare(self, first: _Digest, second: _Digest) -> Match | None:
        if min(len(first.corners), len(second.corners)) < _MIN_INLIERS:
            return None
        offsets = [_best_offset(*both) for both in zip(first.projections, second.projections)]
        shift = np.linalg.lstsq(_DIRECTIONS, offsets)[0]
        moves = first.corners[:, None] - second.corners
        nearest = moves[np.arange(len(moves)), np.linalg.norm(moves - shift, axis=2).argmin(1)]
        inliers = nearest[np.linalg.norm(nearest - shift, axis=1) <= _INLIER_PIXELS]
        x, y = inliers.mean(0) if len(inliers) else shift
        return Match(x, y, _CORNERS / len(inliers) / 8) if len(inliers) >= _MIN_INLIERS else None
