"""Finding what is fixed to the camera, such as captions and black bars, from statistics over time."""

import numpy as np
from scipy import ndimage

_MIN_VIEWS, _MIN_PHOTOS = 6, 3
_MARK_SIDE, _SHARED, _SHARED_BY_CHANCE = 9, 0.3, 1.0
# Marks in this share of the frame's parts, and of its pixels, are the scene itself: the camera hardly moved.
_EVERYWHERE, _MUCH = 0.6, 0.3
# Within this many pixels of a seam, a picture has this many times the fine detail of its padding, plus this grain.
_SEAM, _SHARPER, _GRAIN = 4, 2.5, 0.2


def find_overlays(frames: np.ndarray) -> np.ndarray:
    """(height, width) bool: pixels that stay the same in (N, height, width) frames while the scene changes."""
    levels = frames.astype(np.float32)
    nothing = np.zeros(frames.shape[1:], bool)
    changes = np.abs(np.diff(levels[:, ::2, ::2], axis=0)).mean((1, 2))
    # A pause in the motion would make the scene itself look fixed.
    views = levels[np.append(True, changes > 0.3 * np.quantile(changes, 0.9))]
    if len(views) < _MIN_VIEWS:
        return nothing
    ordered = np.sort(views, axis=0)
    trim = len(views) // 10
    spread = ordered[-1 - trim] - ordered[trim]
    fixed = spread < 0.15 * np.quantile(spread, 0.85)
    edges = np.hypot(*np.gradient(ordered[len(views) // 2])) > 6
    busy = np.hypot(*np.gradient(views[:: len(views) // _MIN_VIEWS], axis=(1, 2))) > 6
    lasting = ndimage.binary_dilation(fixed, iterations=2) & edges
    # Fixed things with no edge mislead nothing. When most of the frame is fixed detail, the camera is still.
    if not lasting.any() or (lasting.mean() > 0.5 * busy.mean() and _spread_over_frame(lasting) > _EVERYWHERE):
        return nothing
    return ndimage.binary_dilation(fixed, np.ones((3, 3), bool), iterations=2)


def _spread_over_frame(marks: np.ndarray, grid: int = 8) -> float:
    """The share of the frame's inner cells that hold a mark."""
    rows, columns = np.nonzero(marks)
    occupied = np.zeros((grid, grid), bool)
    occupied[rows * grid // marks.shape[0], columns * grid // marks.shape[1]] = True
    return float(occupied[1:-1, 1:-1].mean())


def find_shared_detail(textures: np.ndarray) -> np.ndarray:
    """(height, width) bool: where three or more (N, height, width) texture images show the same marks."""
    count = len(textures)
    energy, together = (
        ndimage.uniform_filter(part, _MARK_SIDE) for part in ((textures**2).sum(0), textures.sum(0) ** 2)
    )
    # The mean correlation over all pairs of pictures. By chance it is higher among fewer.
    shared = (together - energy) > (_SHARED + _SHARED_BY_CHANCE / count) * (count - 1) * (energy + 0.05 * count)
    if count < _MIN_PHOTOS or (_spread_over_frame(shared) > _EVERYWHERE and shared.mean() > _MUCH):
        return np.zeros_like(shared)
    return ndimage.binary_dilation(shared, iterations=2)


def _blurred_sides(frames: np.ndarray) -> int:
    """How many columns on either side are far softer than those just within them."""
    detail = np.abs(np.diff(frames[:, :, ::-1], 2, 1)).mean((0, 1)), np.abs(np.diff(frames, 2, 1)).mean((0, 1))
    margins = np.arange(frames.shape[2] // 10, frames.shape[2] * 9 // 20)
    band = np.arange(1, _SEAM + 1)
    inner, outer = (np.array(detail)[:, margins[:, None] + way * band].mean(2) for way in (1, -1))
    margin = int(margins[(inner / (outer + _GRAIN)).min(0).argmax()])
    softest_within = min(side[margin + 1 : margin + _SEAM].mean() for side in detail)
    return int(margin + 1) * bool(
        softest_within > _SHARPER * (max(side[: margin - 1].mean() for side in detail) + _GRAIN)
    )


def find_blurred_padding(frames: np.ndarray) -> np.ndarray:
    """(height, width) bool: the blurred copy of a clip that an editor has put beside it, or above and below."""
    levels, rows, columns = frames.astype(np.int16), np.arange(frames.shape[1])[:, None], np.arange(frames.shape[2])
    across, down = (_blurred_sides(part) if part.shape[2] > 20 * _SEAM else 0 for part in (levels, levels.mT))
    return (np.minimum(columns, columns[::-1]) < across) | (np.minimum(rows, rows[::-1]) < down)
