"""The order in which photos of an orbit go round."""

import numpy as np
from PIL import Image

from swipe_torch.media.frame import within
from swipe_torch.media.working import WorkingFrames

_THUMBNAIL_SIDE = 32
_IMPROVEMENTS = 2000


def thumbnails(frames: WorkingFrames, rows: np.ndarray) -> np.ndarray:
    """(len(rows), pixels) unit vectors, whose products are the correlations of tiny copies of the frames."""
    size = within(frames.size, _THUMBNAIL_SIDE)
    small = np.array(
        [Image.fromarray(frames.read([row])[0]).resize(size, Image.Resampling.BILINEAR) for row in rows], np.float32
    )
    small = (small - small.mean((1, 2), keepdims=True)).reshape(len(rows), -1)
    return small / (np.linalg.norm(small, axis=1, keepdims=True) + 1e-6)


def shortest_tour(cost: np.ndarray) -> np.ndarray:
    """A cheap path through all frames, for an (N, N) symmetric cost: nearest first, then with stretches reversed."""
    count, tour = len(cost), [int(cost.sum(1).argmax())]
    while len(tour) < count:
        tour.append(int(np.where(np.isin(np.arange(count), tour), np.inf, cost[tour[-1]]).argmin()))
    # A free stop that joins the two ends lets them be chosen too.
    cost, ring = np.pad(cost, (0, 1)), np.array([count, *tour])
    for _ in range(_IMPROVEMENTS):
        following = np.roll(ring, -1)
        now = cost[ring, following]
        gain = np.triu(now[:, None] + now - cost[ring[:, None], ring] - cost[following[:, None], following], 2)
        start, end = np.unravel_index(gain.argmax(), gain.shape)
        if gain[start, end] < 1e-6:
            break
        ring[start + 1 : end + 1] = ring[start + 1 : end + 1][::-1].copy()
    return ring[1:]
