"""Rotation averaging: every camera's axes from the rotations of pairs, for cameras that are held roughly upright."""

import numpy as np
import torch
from scipy.spatial.transform import Rotation

from swipe_torch.compute.batches import summed_by, upload_exactly
from swipe_torch.compute.device import for_solving
from swipe_torch.layout.tree import Tree

from .blocks import solve_blocks
from .mapping import level_axes
from .view_graph import Edges

# A pair of usual strength is good to this many radians, plus these shares of its angle: in the size of its tilt, in
# the direction of its tilt, and in roll.
_SIGMA, _SHARES, _USUAL_STRENGTH = 0.01, np.array([0.25, 0.12, 0.06]), 50
# It agrees with the cameras if it is within this many radians, plus this share of its angle.
_AGREES, _AGREES_SHARE = 0.06, 0.3
# The only pair that closes a lap may miss by this many times as much.
_CLOSES = 2.5
# Radians: how far a hand rolls.
_ROLL_SIGMA = 0.04
# The Cauchy loss narrows through these widths, in sigmas.
_WIDTHS = (16, 8, 4, 3, 2, 2, 2, 2)
_DOUBTED, _DAMPING = 1e-4, 0.1


def _whitening(edges: Edges) -> np.ndarray:
    """(P, 3, 3) from a miss in the first camera's axes to sigmas."""
    way = Rotation.from_rotvec(np.outer(np.arctan2(edges.turn[:, 1], edges.turn[:, 0]), [0, 0, -1])).as_matrix()
    sigma = _SIGMA + np.outer(np.linalg.norm(edges.turn, axis=1), _SHARES)
    return way / sigma[..., None] * (((edges.strength + 3) / _USUAL_STRENGTH) ** 0.5)[:, None, None]


def _levelled(axes: np.ndarray, part: np.ndarray) -> np.ndarray:
    return np.array([level_axes(axes[part == number]).T for number in range(part.max() + 1)])[part] @ axes


def _stepped(edges: Edges, axes: np.ndarray, trust: np.ndarray, width: float, device: torch.device) -> np.ndarray:
    """One Gauss-Newton step. Each pair has three rows, and a row for its share of each of its cameras' roll."""
    count, whitening = len(axes), _whitening(edges) @ axes[edges.pairs[:, 0]].mT
    miss = whitening @ edges.misfit(axes)[..., None]
    rows = np.zeros((len(edges), 5, 7))
    weight = trust[:, None, None] / (1 + (miss**2).sum(1, keepdims=True) / width**2)
    rows[:, :3] = np.concatenate([-whitening, whitening, miss], 2) * np.sqrt(weight)
    right, shares = axes[:, :, 0], np.bincount(edges.pairs.ravel(), minlength=count).clip(1)
    hold = ((_ROLL_SIGMA**2 + (right[:, 1] / width) ** 2) * shares) ** -0.5
    for side, frames in enumerate(edges.pairs.T):
        rows[:, 3 + side, 3 * side : 3 * side + 3] = (np.cross(right, [0, 1, 0]) * hold[:, None])[frames]
        rows[:, 3 + side, 6] = (-right[:, 1] * hold)[frames]
    unknowns = upload_exactly((3 * edges.pairs[..., None] + np.arange(3)).reshape(-1, 6), device)
    system = upload_exactly(rows.mT @ rows, device)
    pull = summed_by(unknowns.flatten(), system[:, :6, 6].flatten(), 3 * count)
    change = solve_blocks(system[:, :6, :6], unknowns, torch.full_like(pull, _DAMPING), pull).nan_to_num(0, 0, 0)
    return Rotation.from_rotvec(change.view(count, 3).cpu().numpy()).as_matrix() @ axes


def agree_with(edges: Edges, axes: np.ndarray, slack: float = 1) -> np.ndarray:
    """(P,) whether each pair's rotation fits the cameras' (N, 3, 3) axes, within `slack` times the usual bound."""
    allowed = _AGREES + _AGREES_SHARE * np.linalg.norm(edges.turn, axis=1)
    return np.linalg.norm(edges.misfit(axes), axis=1) < slack * allowed


def averaged_rotations(edges: Edges, tree: Tree, device: torch.device) -> tuple[np.ndarray, np.ndarray]:
    """Every camera's (N, 3, 3) axes, and (P,) which pairs agree with them."""
    (gap, way), axes = edges.gaps(tree), _levelled(edges.chained(tree), tree.segment)
    agrees = gap < 1e-6
    for width in _WIDTHS:
        axes = _stepped(edges, axes, np.where((gap < 1) | agrees, 1, _DOUBTED), width, for_solving(device))
        agrees = agree_with(edges, axes)
    # A pair that closes a lap tells that much, even if it misreads its own step.
    closes = (way > np.pi) & (gap < 1)
    if not (agrees & closes).any():
        agrees |= closes & agree_with(edges, axes, _CLOSES)
    return axes, agrees | (gap < 1e-6)
