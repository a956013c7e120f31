"""Points from cameras, and cameras from points. Places in a picture are in frame sides, from its centre."""

import numpy as np
from scipy.spatial.transform import Rotation

from .cameras import Cameras
from .correspondences import Correspondences
from .survey import Survey

# A point is kept if it is this well believed, misses by under this many sigmas, and its depth is known to this share.
_BELIEVED, _MISS, _DEPTH_SIGMA = 0.2, 2.5, 0.03
# The loss narrows through these widths, in sigmas.
_TOLERANCES = (60, 20, 8, 4, 2, 2)
# A camera's axes are held to where they start with this sigma in radians, which matters only if it has no points.
_TURN_SIGMA = 0.3


def in_camera(cameras: Cameras, points: np.ndarray) -> np.ndarray:
    """(N, P, 3): (P, 3) or (N, P, 3) points of the world, along each camera's own axes."""
    return (points - cameras.centres[:, None]) @ cameras.axes


def projected(own: np.ndarray, focal: float) -> np.ndarray:
    """(..., 2): where a camera shows (..., 3) points along its own axes. Those behind it land far outside."""
    return focal * own[..., :2] / own[..., 2:].clip(1e-6)


def _whitened(whitening: np.ndarray, miss: np.ndarray) -> np.ndarray:
    xx, xy, yy = np.moveaxis(whitening, -1, 0)
    return np.stack([xx * miss[..., 0] + xy * miss[..., 1], yy * miss[..., 1]], -1)


def triangulated(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """(P, POINTS, 3) the point in the world behind each match, and (P, POINTS) whether it is sound."""
    found, focal = survey.matches, survey.focal
    host, other = (survey.cameras.take(rows) for rows in found.pairs.T)
    rays = np.concatenate([found.first / focal, np.ones_like(found.first[..., :1])], 2) @ host.axes.mT
    far, move = rays @ other.axes, in_camera(other, host.centres[:, None])
    at_infinity, by_nearness = (
        _whitened(found.whitening, focal * part[..., :2] - found.second * part[..., 2:]) for part in (far, move)
    )
    nearness = (-(at_infinity * by_nearness).sum(2) / ((by_nearness**2).sum(2) + 1e-12)).clip(1e-9)
    depth_ratio = far[..., 2] + nearness * move[..., 2]
    miss = np.linalg.norm(at_infinity + nearness[..., None] * by_nearness, axis=2)
    is_sure = depth_ratio < _DEPTH_SIGMA * nearness * np.linalg.norm(by_nearness, axis=2)
    sound = (found.weight > _BELIEVED) & (miss < _MISS * depth_ratio) & is_sure
    return host.centres[:, None] + rays / nearness[..., None], sound


def resected(start: Cameras, points: np.ndarray, seen: Correspondences, focal: float, slack: float) -> Cameras:
    """N cameras that show (N, P, 3) points at `seen.second`. Each stays within about `slack` of its `start`."""
    cameras, prior = start, np.repeat([slack**-2, _TURN_SIGMA**-2], 3)
    for tolerance in _TOLERANCES:
        own = in_camera(cameras, points)
        (x, y), nearness = np.moveaxis(projected(own, 1).clip(-9, 9), 2, 0), 1 / own[..., 2].clip(slack)
        zero = np.zeros_like(x)
        # For a move of the camera along its own axes, and a turn about them.
        for_x = [-nearness, zero, x * nearness, x * y, -1 - x * x, y]
        for_y = [zero, -nearness, y * nearness, 1 + y * y, -x * y, -x]
        slopes = _whitened(seen.whitening, focal * np.stack([for_x, for_y], -1))
        miss = _whitened(seen.whitening, focal * np.stack([x, y], 2) - seen.second)
        weight = seen.weight / (1 + (miss**2).sum(2) / tolerance**2)
        rows = np.moveaxis(slopes, 0, 1).reshape(len(x), 6, -1)
        weighted = rows * weight.repeat(2, 1)[:, None]
        gradient = weighted @ miss.reshape(len(x), -1, 1)
        gradient[:, :3] += cameras.axes.mT @ (cameras.centres - start.centres)[..., None] / slack**2
        step = -np.linalg.solve(weighted @ rows.mT + np.diag(prior), gradient)
        turn = Rotation.from_rotvec(step[:, 3:, 0]).as_matrix()
        cameras = Cameras(cameras.centres + (cameras.axes @ step[:, :3])[..., 0], cameras.axes @ turn)
    return cameras
