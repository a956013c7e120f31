"""Pair: which keyframes to match. Pairs number them by their position among the keyframes."""

import numpy as np
from PIL import Image
from scipy import sparse
from scipy.spatial import KDTree

from swipe_torch.geometry.bundle import Reconstruction
from swipe_torch.layout.pairs import unique_pairs
from swipe_torch.media.frame import within
from swipe_torch.media.working import WorkingFrames

from .wide_baseline.matcher import WideMatcher
from .wide_baseline.retrieval import most_alike

_THUMBNAIL_SIDE, _REMEMBERED, _ROWS_AT_ONCE = 32, 16, 256
# A video's keyframes fewer than this many apart are one visit to a place.
VISIT = 5
# Cameras see the same thing up to this many radians apart, counting their distance apart as an angle at the subject.
_REACH, _NEAREST_TRIED = 1.2, 24


def neighbours_in(order: np.ndarray, lag: int = 1) -> np.ndarray:
    """(N - lag, 2) each entry of the order, with the one `lag` places after it."""
    return np.column_stack([order[:-lag], order[lag:]])


def thumbnails(frames: WorkingFrames, rows: np.ndarray) -> np.ndarray:
    """(K, pixels) tiny copies, which tell frames apart where keypoints are few."""
    size = within(frames.size, _THUMBNAIL_SIDE)
    small = np.array([Image.fromarray(frames.read([row])[0]).resize(size, Image.Resampling.BILINEAR) for row in rows])
    small = small.reshape(len(rows), -1).astype(np.float32)
    # Dividing by the brightness undoes flicker, and the mean picture is what stands still.
    small /= small.mean(1, keepdims=True) + 1
    return small - small.mean(0)


def _resemblance(small: np.ndarray) -> sparse.csr_array:
    """(K, K) correlations plus one, for each frame's best few."""
    small, blocks = small / (np.linalg.norm(small, axis=1, keepdims=True) + 1e-6), []
    for start in range(0, len(small), _ROWS_AT_ONCE):
        likeness = 1 + small[start : start + _ROWS_AT_ONCE] @ small.T
        least = np.sort(likeness, 1)[:, -min(_REMEMBERED, len(small)), None]
        blocks.append(sparse.csr_array(likeness * (likeness >= least)))
    return sparse.vstack(blocks, "csr")


def look_alikes(frames: WorkingFrames, wide: WideMatcher, group: np.ndarray, each: int, apart: int = 1) -> np.ndarray:
    """Each keyframe with those of other groups that its keypoints, and its thumbnail, find most alike."""
    found = []
    for votes in map(sparse.coo_array, (wide.votes, _resemblance(thumbnails(frames, wide.rows)))):
        # Neighbours in time are left out first, or they would be all that is found.
        far = sparse.csr_array((votes.data * (np.abs(votes.row - votes.col) >= apart), votes.coords), votes.shape)
        far.eliminate_zeros()
        found.append(most_alike(far, np.arange(len(group)), each, group))
    return unique_pairs(np.concatenate(found))


def neighbours_in_space(found: Reconstruction, part: np.ndarray, each: int, apart: int = 1) -> np.ndarray:
    """Each keyframe with the nearest few that should see the same thing."""
    cameras, count = found.cameras, len(part)
    points = np.column_stack([cameras.axes[:, :, 2], cameras.centres / np.median(found.distance) / 2, 100 * part])
    _, near = KDTree(points).query(points, np.arange(1, _NEAREST_TRIED + 1), distance_upper_bound=_REACH)
    own = np.broadcast_to(np.arange(count)[:, None], near.shape)
    usable = (near < count) & (np.abs(near - own) >= apart)
    usable &= usable.cumsum(1) <= each
    return unique_pairs(np.column_stack([own[usable], near[usable]]))
