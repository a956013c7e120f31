"""One rectangle for all frames: it holds the whole subject, and then as much as real pixels fill."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.media.frame import Size

from .aim import Aim, carried

CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
# Points are found only where there is detail, and a head is often plain. So the subject is taken to be larger by these
# shares of its size: to the left and above, and to the right and below.
_MARGINS = np.array([[-0.03, -0.06], [0.03, 0]])
# Proportions are tried at these multiples of the source's, and the subject this share of the height off the middle.
_PROPORTIONS, _OFF_CENTRE, _SIZES = np.geomspace(0.5, 2, 29), np.linspace(-0.06, 0.06, 13), 9
# To spare every frame a per cent of easing, or of its subject cut off, this many per cent of the area are given up.
_EASING_COST, _CUTTING_COST = 14, 60
# The window is no larger than this share of the frames could fill, or all would only be enlarged.
_LARGEST = 0.25


@dataclass(frozen=True)
class Rectangle:
    centre: np.ndarray  # (2,)
    half: np.ndarray  # (2,) of its width and height


def borders(matrices: np.ndarray, size: Size) -> np.ndarray:
    """(N, 4, 3) the frames' edges on the plane. (x, y, 1) times each is the distance inside it."""
    own = np.array([[1, 0, size[0] / 2], [-1, 0, size[0] / 2], [0, 1, size[1] / 2], [0, -1, size[1] / 2]])
    lines = own @ np.linalg.inv(matrices)
    return lines / np.linalg.norm(lines[..., :2], axis=2, keepdims=True)


def centred(edges: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """The same edges, with each frame's own middle moved to the origin."""
    return np.dstack([edges[..., :2], edges[..., 2] + (edges[..., :2] * carried(matrices, np.zeros((1, 2)))).sum(2)])


def with_margin(boxes: np.ndarray) -> np.ndarray:
    """(..., 2, 2) boxes, grown to allow for what was not measured."""
    return boxes + np.diff(boxes, axis=-2) * _MARGINS


def room(edges: np.ndarray, centre: np.ndarray, half: np.ndarray) -> np.ndarray:
    """(N,) by what factor a rectangle can grow within each frame's `edges`."""
    return ((edges[..., :2] @ centre + edges[..., 2]) / (np.abs(edges[..., :2]) @ half)).min(1).clip(1e-3)


def choose_window(aim: Aim, size: Size, proportions: float | None) -> Rectangle:
    """`proportions` are the width over the height. With no subject, the window is centred and shaped as the source."""
    edges, is_boxed = borders(aim.matrices, size), np.isfinite(aim.boxes).all((1, 2))
    if not is_boxed.any():
        half = np.array([proportions or size[0] / size[1], 1])
        return Rectangle(np.zeros(2), half * room(edges, np.zeros(2), half).min())
    boxes, at_best = with_margin(aim.boxes[is_boxed]), centred(edges, aim.matrices)
    subject = np.array([boxes[:, 0].min(0), boxes[:, 1].max(0)])
    middle = np.array([np.quantile(boxes[:, 0], 0.1, 0), np.quantile(boxes[:, 1], 0.9, 0)]).mean(0)

    def best_shaped(ratio: float) -> tuple[float, Rectangle]:
        shape = np.array([ratio, 1])
        could_fit, fits = room(at_best, np.zeros(2), shape), room(edges, middle, shape).min()
        holds, largest = (np.abs(subject - middle) / shape).max(), np.quantile(could_fit, 1 - _LARGEST)
        ends = min(fits, holds, largest), min(max(fits, holds) / (1 - 2 * _OFF_CENTRE[-1]), largest)
        scale, off = (grid.reshape(-1, 1, 1) for grid in np.meshgrid(np.linspace(*ends, _SIZES), _OFF_CENTRE))
        half, centre = scale * shape, middle + 2 * off * scale * [0, 1]
        # Each candidate, against each frame: how far the window overhangs the frame, and the subject the window.
        unreal = (
            (np.abs(edges[..., :2]) * half[:, None] - edges[..., :2] * centre[:, None]).sum(3) - edges[..., 2]
        ).max(2)
        outside = (np.abs(boxes - centre[:, None]) - half[:, None]).max((2, 3))
        easing = np.sqrt(sum((part.clip(0) ** 2).mean(1) for part in (unreal, outside))) / np.sqrt(half.prod(2))[:, 0]
        cut_off = np.diff(boxes, axis=1)[:, 0] / (2 * shape * np.minimum(scale, could_fit[is_boxed, None]))
        cost = _EASING_COST * easing + _CUTTING_COST * np.log(cut_off.max(2).clip(1)).mean(1)
        best = (cost := cost - np.log(half.prod(2))[:, 0] + np.abs(off).ravel()).argmin()
        return cost[best], Rectangle(centre[best, 0], half[best, 0])

    ratios = [proportions] if proportions else _PROPORTIONS * size[0] / size[1]
    best = min(map(best_shaped, ratios), key=lambda tried: tried[0])[1]
    # If a smaller one holds the subject too, no frame need be eased at all.
    exact = best.half * room(edges, best.centre, best.half).min()
    return Rectangle(best.centre, exact) if (np.abs(subject - best.centre) <= exact).all() else best
