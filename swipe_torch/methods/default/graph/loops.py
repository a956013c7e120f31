"""Loop points: frames far apart in time that see the same place. Each search takes O(N log N)."""

import numpy as np
from scipy.spatial import KDTree

from swipe_torch.layout.pairs import overlap, unique_pairs
from swipe_torch.layout.record import Layout, running_total
from swipe_torch.motion import Motions

# Keyframes fewer than this many apart belong to the same visit.
_VISIT = 6
_ANCHOR_SPACING = 0.12
_ANCHORS_TRIED = 32
# Frames further apart than this share of their size, or overlapping by less, seldom match.
_REACH, _LEAST_OVERLAP = 0.75, 0.2
# The cosine between the descriptors of two views of one place is above this.
_LOOK_ALIKE = 0.7
# Look-alikes that overlap this much on the map are found by their place anyway.
_ALREADY_NEAR = 0.4
# In frames: a closure may move the map this far unaided; further needs one this near that asks for a move this similar.
_SMALL_MOVE, _NEIGHBOURING, _SAME_MOVE = 0.1, 1.5, 0.12


def anchors(layout: Layout, keys: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Positions in `keys` of the first keyframe in each small square of the map. Lingering adds none."""
    squares = np.floor(layout.poses.shift[keys] / (_ANCHOR_SPACING * np.sqrt(np.prod(size))))
    return np.sort(np.unique(np.column_stack([squares, layout.segment[keys]]), axis=0, return_index=True)[1])


def nearby_revisits(layout: Layout, keys: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """For every second keyframe, the nearest anchor from each of up to two earlier visits."""
    marks = anchors(layout, keys, size)
    points = layout.poses.shift[keys] / size
    along = running_total(np.linalg.norm(np.diff(points, axis=0), axis=1))
    askers = np.arange(len(keys) - 1, _VISIT - 1, -2)
    distance, near = KDTree(points[marks]).query(points[askers], _ANCHORS_TRIED, distance_upper_bound=_REACH)
    pairs = []
    for asker, found, valid in zip(askers, near, np.isfinite(distance)):
        chosen: list[int] = []
        for mark in marks[found[valid]]:
            # The camera's own trail is no revisit: there, the path is as short as the straight line.
            detour = along[asker] - along[mark] >= 2 * np.linalg.norm(points[mark] - points[asker])
            earlier = detour and mark <= asker - _VISIT
            if earlier and len(chosen) < 2 and all(abs(mark - other) >= 2 * _VISIT for other in chosen):
                chosen.append(mark)
        pairs += [(keys[mark], keys[asker]) for mark in chosen]
    found_pairs = unique_pairs(pairs)
    return found_pairs[overlap(layout, found_pairs, size) > _LEAST_OVERLAP]


def similar_revisits(layout: Layout, keys: np.ndarray, descriptors: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Keyframes that look alike though drift has put them apart. `descriptors` has a unit vector for each key."""
    marks = anchors(layout, keys, size)
    _, near = KDTree(descriptors[marks]).query(descriptors[marks], np.arange(1, min(6, len(marks)) + 1), eps=0.5)
    own, other = np.repeat(marks, near.shape[1]), marks[near.ravel()]
    pairs = np.column_stack([keys[other], keys[own]])
    alike = (own - other >= 2 * _VISIT) & ((descriptors[own] * descriptors[other]).sum(1) > _LOOK_ALIKE)
    pairs = pairs[alike & (overlap(layout, pairs, size) < _ALREADY_NEAR)]
    return pairs[np.unique(pairs[:, 1], return_index=True)[1]]


def corroborated(closures: Motions, layout: Layout, size: tuple[int, int]) -> Motions:
    """Drop closures that would move the map far, unless a neighbouring one asks for the same move."""
    closures = closures[closures.found]
    frame = np.sqrt(np.prod(size))
    correction = (closures.pose.shift - layout.poses.between(closures.pairs).shift) / frame
    small = np.linalg.norm(correction, axis=1) < _SMALL_MOVE
    if len(closures) < 2:
        return closures[small]
    where = layout.travelled()[closures.pairs] / frame
    points = np.column_stack([where / _NEIGHBOURING, correction / _SAME_MOVE])
    _, to_nearest_other = KDTree(points).query(points, 2, p=np.inf)[0].T
    return closures[small | (to_nearest_other < 1)]
