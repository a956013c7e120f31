"""Doing less for the frames that cannot fill the window: for each, it slides, shrinks or tilts until it is full.

One linear programme finds all these changes. They are as small and as gradual as may be, and lose the subject last.
The form is that of Grundmann, Kwatra and Essa's L1 camera paths (CVPR 2011).
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from swipe_torch.media.frame import Size

from .aim import Aim
from .window import CORNERS, Rectangle, borders, with_margin

# What it costs to change the window by one of its half diagonals: in size, in tilt, and along x and y.
_CHANGE = np.array([2, 3, 1, 1])
# These multiply that for a difference between neighbours, and the last is for a part of the subject left outside.
_STEP, _CUT_OFF = 2, 20
# In radians round the subject: about how long a change takes to set in.
_RAMP = np.radians(15)
_SMALLEST = 0.05


def _each_frame(blocks: np.ndarray) -> sparse.csr_array:
    """The block diagonal matrix of (N, rows, 4) blocks."""
    count = len(blocks)
    return sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))).tocsr()


def _differences(frames: np.ndarray, signs: list[float], count: int) -> sparse.csr_array:
    """Four rows for each of (M, K) `frames`: the sum of their four unknowns with these K signs."""
    rows = np.arange(len(frames)).repeat(len(signs))
    once = sparse.csr_array((np.tile(signs, len(frames)), (rows, frames.ravel())), (len(frames), count))
    return sparse.kron(once, sparse.eye_array(4), "csr")


def _within_the_frames(edges: np.ndarray, half: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """A and b of A u <= b: no corner of the window crosses an edge."""
    normal, (x, y) = edges[:, :, None, :2], (CORNERS * half).T
    outward, across = normal[..., 0] * x + normal[..., 1] * y, normal[..., 1] * x - normal[..., 0] * y
    blocks = -np.stack(np.broadcast_arrays(outward, across, normal[..., 0], normal[..., 1]), 3)
    return _each_frame(blocks.reshape(-1, 16, 4)), (outward + edges[..., 2:]).ravel()


def _round_the_subject(boxes: np.ndarray, half: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """The same for each side of the window and of the (N, 2, 2) boxes."""
    (across, down), blocks = half, np.zeros((len(boxes), 4, 4))
    blocks[:] = [[-across, 0, 1, 0], [-down, 0, 0, 1], [-across, 0, -1, 0], [-down, 0, 0, -1]]
    return _each_frame(blocks), np.nan_to_num(half + boxes * [[1], [-1]], nan=9).ravel()


def eased(aim: Aim, window: Rectangle, size: Size, links: np.ndarray, step: float | None) -> np.ndarray:
    """(N, 3, 3): for each frame, from the window's own pixels to the plane.

    `links` are (L, 2) neighbours on a ring. `step` is the usual angle from one frame to the next in a video.
    """
    count, unit = len(aim.matrices), np.linalg.norm(window.half)
    to_plane = np.array([[1, 0, window.centre[0]], [0, 1, window.centre[1]], [0, 0, 1]])
    edges, half = borders(aim.matrices, size) @ to_plane / [1, 1, unit], window.half / unit
    real, inside = _within_the_frames(edges, half)
    whole, spare = _round_the_subject((with_margin(aim.boxes) - window.centre) / unit, half)
    if inside.min() > -1e-9:
        return np.tile(to_plane, (count, 1, 1))

    terms = [(sparse.eye_array(4 * count), 1.0), (_differences(links, [-1, 1], count), _STEP)]
    if step:
        terms.append(
            (_differences(np.arange(count - 2)[:, None] + range(3), [1, -2, 1], count), (_RAMP / step) ** 2 / 4)
        )
    changes = sparse.vstack([matrix for matrix, _ in terms])
    costs = np.concatenate([weight * np.tile(_CHANGE, matrix.shape[0] // 4) for matrix, weight in terms])
    # Beside the unknowns: each change's positive and negative parts, and how much of the subject is cut off.
    parts, cut = sparse.eye_array(len(costs)), sparse.eye_array(len(spare))
    rules = sparse.block_array(
        [[real, None, None, None], [whole, None, None, -cut], [changes, -parts, parts, None]]
    ).tocsr()
    limits, lowest = np.append(inside, spare), np.zeros(rules.shape[1])
    lowest[: 4 * count] = np.tile([_SMALLEST - 1, -np.inf, -np.inf, -np.inf], count)
    found = linprog(
        np.concatenate([np.zeros(4 * count), costs, costs, np.full(len(spare), _CUT_OFF)]),
        *(rules[: len(limits)], limits, rules[len(limits) :], np.zeros(len(costs))),
        np.column_stack([lowest, np.full(len(lowest), np.inf)]),
    )
    grow, tilt, x, y = found.x[: 4 * count].reshape(count, 4).T
    change = [[1 + grow, -tilt, unit * x], [tilt, 1 + grow, unit * y], [0 * x, 0 * x, 1 + 0 * x]]
    return to_plane @ np.transpose(change, (2, 0, 1))
