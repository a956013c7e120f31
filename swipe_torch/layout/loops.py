"""Loop points: frames far apart in time that see the same place. Each search takes O(N log N)."""

import numpy as np
from scipy.spatial import KDTree

from swipe_torch.motion.interface import Motions, relative_pose

from .pairs import overlap, unique_pairs
from .record import Layout

_PAPER_NEIGHBOURS = 5
# Keyframes fewer than this many apart belong to the same visit.
_VISIT = 6
_LANDMARK_SPACING = 0.12
_LANDMARKS_TRIED = 32
_LOOK_ALIKE = 0.7


def paper_loop_points(layout: Layout, gap: int) -> np.ndarray:
    """Each frame's five nearest neighbours on the map, where they are more than `gap` frames away."""
    # A tree of identical points cannot be split, so a still camera gets an imperceptible spread.
    points = layout.poses[:, :2] + 1e-9 * np.arange(len(layout))[:, None]
    near = KDTree(points).query(points, min(_PAPER_NEIGHBOURS + 1, len(points)))[1]
    pairs = np.column_stack([np.repeat(np.arange(len(points)), near.shape[1]), near.ravel()])
    return unique_pairs(pairs[np.abs(np.diff(pairs))[:, 0] > gap])


def landmarks(layout: Layout, keys: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Positions in `keys` of the first keyframe in each small square of the map. Lingering adds none."""
    squares = np.floor(layout.poses[keys, :2] / (_LANDMARK_SPACING * np.sqrt(np.prod(size))))
    return np.sort(np.unique(np.column_stack([squares, layout.segment[keys]]), axis=0, return_index=True)[1])


def nearby_revisits(layout: Layout, keys: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """For every second keyframe, the nearest landmark from each of up to two earlier visits."""
    marks = landmarks(layout, keys, size)
    points = layout.poses[keys, :2] / size
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    askers = np.arange(len(keys) - 1, _VISIT - 1, -2)
    distance, near = KDTree(points[marks]).query(points[askers], _LANDMARKS_TRIED, distance_upper_bound=0.75)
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
    return found_pairs[overlap(layout, found_pairs, size) > 0.2]


def similar_revisits(layout: Layout, keys: np.ndarray, looks: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Keyframes that look alike though drift has put them apart. `looks` has a unit vector for each key."""
    marks = landmarks(layout, keys, size)
    _, near = KDTree(looks[marks]).query(looks[marks], np.arange(1, min(6, len(marks)) + 1), eps=0.5)
    own, other = np.repeat(marks, near.shape[1]), marks[near.ravel()]
    pairs = np.column_stack([keys[other], keys[own]])
    alike = (own - other >= 2 * _VISIT) & ((looks[own] * looks[other]).sum(1) > _LOOK_ALIKE)
    pairs = pairs[alike & (overlap(layout, pairs, size) < 0.4)]
    return pairs[np.unique(pairs[:, 1], return_index=True)[1]]


def corroborated(closures: Motions, layout: Layout, size: tuple[int, int]) -> Motions:
    """Drop closures that would move the map far, unless a neighbouring one asks for the same move."""
    closures = closures[closures.found]
    first, second = layout.poses[closures.pairs[:, 0]], layout.poses[closures.pairs[:, 1]]
    frame = np.sqrt(np.prod(size))
    correction = (closures.pose - relative_pose(first, second))[:, :2] / frame
    where = layout.travelled()[closures.pairs] / frame
    points = np.column_stack([where / 1.5, correction / 0.12])
    if len(points) < 2:
        return closures[np.linalg.norm(correction, axis=1) < 0.1]
    seconded = KDTree(points).query(points, 2, p=np.inf)[0][:, 1] < 1
    return closures[seconded | (np.linalg.norm(correction, axis=1) < 0.1)]
