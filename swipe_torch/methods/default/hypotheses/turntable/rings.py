"""Ordering a turntable's pictures by their looks: before a still camera, a small turn makes a small difference."""

import numpy as np
from scipy.spatial.distance import cdist

from swipe_torch.layout.record import running_total, runs

from ...graph.path import shortest_tour

_FEWEST_IN_A_RING, _FEWEST_KEYFRAMES = 6, 24
# A video's keyframe is due once the picture has changed by this share of the most that it usually does.
_KEYFRAME_CHANGE = 0.45
# The subject rests while it changes at under this share of its brisk rate.
_REST = 0.2
# In a video, noise may reach this share. But from one frame to this many, it grows by under this factor and this share.
_NOISY_REST, _REST_FRAMES, _GROWTH, _GROWTH_SHARE = 0.3, 3, 1.6, 0.05
# Photos are shuffled if a tour through them is shorter than this share of their own order's.
_SHUFFLED = 0.8
# In steps: what a new ring must save, and the most that is charged for one that stays open.
_NEW_RING, _OPEN_RING = 0.12, 4
# A backdrop is new if it changes by this many times as much as usual, plus this share of its brightness.
_NEW_BACKDROP, _SLIGHT_CHANGE = 3, 0.02
# A lap may be measured as this many. A picture recurs if it differs by under this share of a step.
SHORTEST_LAP, _LONGEST_LAP, _SAME_PICTURE = 0.3, 1.6, 0.55
# No lap must repeat it more exactly than one of this length, since noise would not allow that.
_EXACT_LAP = 0.55
# Rings start at the same angle, unless another fits better than this share of its misfit.
_REALIGNED = 0.93


def differences(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(F, S) between thumbnails."""
    return cdist(first, second, "cityblock") / first.shape[1]


def change(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The mean absolute difference of (..., pixels) thumbnails."""
    return np.abs(first - second).mean(-1)


def video_keyframes(small: np.ndarray) -> np.ndarray:
    """The rows of (N, pixels) thumbnails at which the picture has changed by an even amount."""
    sample = small[:: len(small) // 50 + 1]
    due = _KEYFRAME_CHANGE * np.quantile(differences(sample, sample), 0.7)
    for share in (1, 0.7, 0.5, 0.35):
        rows = [0]
        for row in range(1, len(small)):
            rows += [row] * bool(change(small[row], small[rows[-1]]) > share * due)
        if len(rows) >= min(_FEWEST_KEYFRAMES, len(small) // 2):
            break
    return np.array(rows)


def without_repeats(small: np.ndarray) -> np.ndarray:
    """The rows of photos that differ from the one before."""
    return np.flatnonzero(np.append([1], liveliness(small, 1, are_photos=True)))


def _rests_in_video(small: np.ndarray, lag: int) -> np.ndarray:
    """(N - 1,) True for each step of any `lag` in a row over which the change is slight, and does not add up."""
    steps, over_all = change(small[1:], small[:-1]), change(small[lag:], small[:-lag])
    brisk, usual = np.quantile(over_all, 0.75), np.convolve(steps, np.ones(lag) / lag, "valid")
    resting = over_all < np.minimum(_NOISY_REST * brisk, _GROWTH * usual + _GROWTH_SHARE * brisk)
    return np.convolve(resting, np.ones(lag)) > 0


def liveliness(small: np.ndarray, lag: int, are_photos: bool) -> np.ndarray:
    """(N - 1,) how fast the picture changes at each step, over `lag` of them. It is nought during a rest."""
    rate = np.pad(change(small[lag:], small[:-lag]), ((lag - 1) // 2, lag // 2), "edge")
    rests = rate <= _REST * np.quantile(rate, 0.75) if are_photos else _rests_in_video(small, max(lag, _REST_FRAMES))
    return rate * ~rests


def are_shuffled(apart: np.ndarray) -> bool:
    """Whether there is plainly a shorter way through photos that are (N, N) `apart`."""
    order = shortest_tour(apart)
    return bool(apart[order[:-1], order[1:]].sum() < _SHUFFLED * apart.diagonal(1).sum())


def split_into_rings(apart: np.ndarray) -> list[np.ndarray]:
    """A ring ends where going back to its start is a smaller step than going on. The shortest loops are found."""
    count, step = len(apart), np.median(apart.diagonal(1))
    along, cost, starts = (
        running_total(apart.diagonal(1)),
        np.full(count + 1, np.inf),
        np.zeros(count + 1, int),
    )
    cost[0] = 0
    for end in range(_FEWEST_IN_A_RING, count + 1):
        first = np.arange(end - _FEWEST_IN_A_RING + 1)
        closing = apart[end - 1, first].clip(max=_OPEN_RING * step)
        total = cost[first] + along[end - 1] - along[first] + closing + _NEW_RING * step
        cost[end], starts[end] = total.min(), total.argmin()
    ends = [count]
    while starts[ends[0]]:
        ends.insert(0, starts[ends[0]])
    return np.split(np.arange(count), ends[:-1])


def new_heights(still: np.ndarray) -> list[int]:
    """The photos at which what stands `still` changes for good, as a room does when the camera is raised."""
    # Most of it must change, since a subject may reach beyond where it usually moves.
    steps, across = (np.median(np.abs(still[lag:] - still[:-lag]), 1) for lag in (1, 3))
    lasting = np.minimum(steps[1:-1], across)
    starts = np.flatnonzero(lasting > _NEW_BACKDROP * np.median(steps) + _SLIGHT_CHANGE) + 2
    return starts.tolist() if np.diff([0, *starts, len(still)]).min() >= _FEWEST_IN_A_RING else []


def recurrences(small: np.ndarray, keys: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """(P, 2) each keyframe with the later frames, a lap or so on, that show it again."""
    found, steps = [], np.convolve(change(small[keys[1:]], small[keys[:-1]]), [0.5, 0.5])
    for key, step in zip(keys, steps * np.r_[2, np.ones(len(keys) - 2), 2]):
        laps = np.abs(angles - angles[key]) / (2 * np.pi)
        later = np.flatnonzero((laps > SHORTEST_LAP) & (laps < _LONGEST_LAP) & (np.arange(len(small)) > key))
        # Opposite sides often look much alike, so a lap that seems short must repeat the picture more exactly.
        apart = change(small[later], small[key]) / (step * laps[later].clip(_EXACT_LAP, 1) ** 1.5 + 1e-9)
        found += [(key, later[start + apart[start:end].argmin()]) for start, end in runs(apart < _SAME_PICTURE)]
    return np.array(found, int).reshape(-1, 2)


def offset_of_ring(apart: np.ndarray, angles: np.ndarray, own: np.ndarray) -> float:
    """The turn that lines a ring's `own` angles up with another's, whose pictures are (own, other) `apart`."""
    offsets = np.append([0], angles - own[0])
    nearest = np.cos(own[:, None, None] + offsets[:, None] - angles).argmax(2)
    misfit = np.take_along_axis(apart, nearest, 1).mean(0)
    return float(offsets[misfit.argmin()]) if misfit.min() < _REALIGNED * misfit[0] else 0.0
