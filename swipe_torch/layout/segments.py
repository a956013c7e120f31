"""Hard cuts and unrelated photos: finding the parts of a clip that share nothing, and keeping them apart."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from swipe_torch.motion.interface import Motions, rotated

from .pairs import window_pairs
from .record import Layout, runs

# In a video, a longer run of unrelated frames is noise or heavy blur, which the camera moves through.
_LONGEST_CUT = 3
# A lost step is only a cut if the steps around it were matched to within this many pixels.
_FIRM = 0.15


def linked_groups(links: np.ndarray, count: int) -> np.ndarray:
    """(count,) numbers, equal for frames that the (P, 2) links join."""
    return connected_components(coo_array((np.ones(len(links)), links.T), (count, count)), directed=False)[1]


def find_segments(motions: Motions, count: int, photos: bool) -> np.ndarray:
    """(count,) segment numbers, in order of first appearance."""
    steps = motions[np.diff(motions.pairs)[:, 0] == 1]
    sigma, cut = np.full(count - 1, np.inf), np.zeros(count - 1, bool)
    sigma[steps.pairs[:, 0]], cut[steps.pairs[:, 0]] = steps.sigma[:, :2].min(1), steps.unrelated
    for start, end in [] if photos else runs(np.isinf(sigma)):
        around = sigma[[step for step in (start - 1, end) if 0 <= step < count - 1]]
        cut[start:end] &= end - start <= _LONGEST_CUT and cut[start:end].all() and (around < _FIRM).all()
    return linked_groups(np.concatenate([motions.pairs[motions.found], window_pairs(count, 1)[~cut]]), count)


def set_apart(layout: Layout, size: tuple[int, int]) -> Layout:
    """Stand each segment upright, to the right of the one before, clear of it by a quarter of a frame."""
    poses, edge = layout.poses.copy(), None
    order = np.argsort(layout.segment, kind="stable")
    for rows in np.split(order, np.cumsum(np.bincount(layout.segment))[:-1]):
        own = poses[rows] - poses[rows[0]]
        own[:, :2] = rotated(own[:, :2], -poses[rows[0], 2])
        reach = (size[0] * np.abs(np.cos(own[:, 2])) + size[1] * np.abs(np.sin(own[:, 2]))) / 2
        if edge is not None:
            own[:, 0] += edge + size[0] / 4 - (own[:, 0] - reach).min()
        poses[rows], edge = own, (own[:, 0] + reach).max()
    return replace(layout, poses=poses)
