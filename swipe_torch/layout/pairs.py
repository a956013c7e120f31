"""Choosing which frames to compare among those close in time."""

import math

import numpy as np

from .record import Layout, runs

# A new keyframe starts after this share of a frame's size, this change of angle or log scale, or this many frames.
_KEY_DISTANCE, _KEY_TURN, _KEY_FRAMES = 0.1, 0.07, 40
# A step with a larger sigma, in pixels, is worth reaching over.
_SHAKY_STEP = 1.0
# With less overlap, a stride is no more precise than the steps that it spans.
_STRIDE_OVERLAP = 0.4
# How many frames back from each side of a gap to try, since the nearest are often half hidden.
_BRIDGE_MARGINS = (0, 1, 2, 4, 7)


def unique_pairs(pairs: np.ndarray | list[tuple[int, int]]) -> np.ndarray:
    return np.unique(np.sort(np.array(pairs, int).reshape(-1, 2), axis=1), axis=0)


def without(pairs: np.ndarray, done: np.ndarray) -> np.ndarray:
    """The distinct `pairs` that are not in `done`."""
    pairs = unique_pairs(pairs)
    return pairs[~np.isin(pairs @ [2**32, 1], done @ [2**32, 1])]


def window_pairs(count: int, window: int) -> np.ndarray:
    """(P, 2): every frame with each of the `window` frames after it, in order."""
    first = np.repeat(np.arange(count), window)
    pairs = np.column_stack([first, first + np.tile(np.arange(1, window + 1), count)])
    return pairs[pairs[:, 1] < count]


def overlap(layout: Layout, pairs: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """(P,) roughly the share of each pair's frames that the layout has them share."""
    return (1 - np.abs(layout.poses.between(pairs).shift) / size).clip(0).prod(1)


def keyframes(layout: Layout, size: tuple[int, int]) -> np.ndarray:
    """Well-matched frames at even distances along the path, however fast or slowly the camera went."""
    firm = ~layout.guessed & (layout.step_sigma.min(1) < _SHAKY_STEP)
    usable = np.flatnonzero(np.append(firm, False) | np.append(False, firm))
    shift, angle = layout.poses.shift.tolist(), layout.poses.angle.tolist()
    scale = layout.poses.scale.tolist()
    spacing = _KEY_DISTANCE * math.sqrt(size[0] * size[1])
    keys = usable[:1].tolist()
    for row in usable[1:].tolist():
        moved = math.dist(shift[row], shift[keys[-1]]) > spacing * scale[row]
        moved |= math.hypot(angle[row] - angle[keys[-1]], math.log(scale[row] / scale[keys[-1]])) > _KEY_TURN
        if moved or row - keys[-1] >= _KEY_FRAMES or row == usable[-1]:
            keys.append(row)
    return np.array(keys, int)


def stride_pairs(layout: Layout, keys: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Each keyframe with the next two. One long stride drifts less than the many steps it spans."""
    pairs = keys[window_pairs(len(keys), 2)]
    return pairs[(np.diff(pairs)[:, 0] > 1) & (overlap(layout, pairs, size) > _STRIDE_OVERLAP)]


def bridge_pairs(layout: Layout) -> np.ndarray:
    """Frames on either side of each stretch that was guessed or poorly matched."""
    gaps = runs(layout.guessed | (layout.step_sigma.min(1) > _SHAKY_STEP))
    pairs = (gaps[:, None] + np.outer(_BRIDGE_MARGINS, [-1, 1])).reshape(-1, 2).clip(0, len(layout) - 1)
    return unique_pairs(pairs[np.diff(pairs)[:, 0] > 1])


def best_of_each_pair(pair: np.ndarray, score: np.ndarray, count: int) -> np.ndarray:
    """(count,): the candidate with each pair's highest finite score, or -1."""
    best, order = np.full(count, -1), np.lexsort((-score, pair))
    leaders = order[np.unique(pair[order], return_index=True)[1]]
    leaders = leaders[np.isfinite(score[leaders])]
    best[pair[leaders]] = leaders
    return best
