"""RANSAC for two views, in batches: a motion is fitted to each of many small samples, and judged on the other points.

A point's miss is its distance from its epipolar line, which needs no depth.
"""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import upload

from .reprojection import Sightings, motions, skew

_SAMPLES, _SAMPLE_POINTS, _STEPS = 48, 6, 4
_DAMPING, _LONGEST_STEP = 1e-6, 0.4
# In sigmas.
_TOLERANCE = 2
# Each sample's points, as shares of the way through a pair's weight.
_DRAWS = np.random.default_rng(0).random((_SAMPLES, _SAMPLE_POINTS), np.float32)


def _rays(points: Tensor, focal: float) -> Tensor:
    return F.pad(points / focal, (0, 0, 0, 1), value=1)


def _fitted(first: Tensor, second: Tensor, motion: Tensor) -> Tensor:
    """Gauss-Newton steps on (B, S, 3, M) rays, from (B, S, 4, 4) motions. The translation keeps its length."""
    rotation, (way, length) = motion[..., :3, :3], (F.normalize(motion[..., :3, 3:], dim=2), motion[..., :3, 3:].norm(dim=2, keepdim=True))
    for _ in range(_STEPS):
        turned = rotation @ first
        line, across = skew(way[..., 0]) @ turned, -skew(way[..., 0]) @ second
        rows = torch.cat([torch.linalg.cross(turned, second, dim=2), torch.linalg.cross(turned, across, dim=2), (line * second).sum(2, keepdim=True)], 2)
        rows = rows / (line[:, :, :2].square().sum(2, keepdim=True) + 1e-4).sqrt()
        system = rows[:, :, :6] @ rows.mT
        system[..., :3, :3] += way @ way.mT
        system.diagonal(0, 2, 3).add_(_DAMPING)
        change = -torch.linalg.solve_ex(system[..., :6], system[..., 6]).result.nan_to_num(0, 0, 0)
        change = change / (change.abs().amax(2, keepdim=True) / _LONGEST_STEP).clamp(min=1)
        rotation, way = motions(change)[..., :3, :3] @ rotation, F.normalize(way + change[..., :3, None], dim=2)
    return F.pad(torch.cat([rotation, way * length], 3), (0, 0, 0, 1)) + torch.diag(motion.new_tensor([0, 0, 0, 1]))


def _judged(seen: Sightings, motion: Tensor, focal: float) -> tuple[Tensor, Tensor]:
    """Each motion's cost, and the factor on its translation that puts the points at an inverse depth of about one."""
    ray_x, ray_y, ray_z = (motion[..., :3, :3] @ _rays(seen.first, focal)).unbind(2)
    (move_x, move_y, move_z), (to_x, to_y) = motion[..., :3, 3:].unbind(2), (seen.second / focal).unbind(2)
    far_x, far_y = seen.whitened(ray_x - to_x * ray_z, ray_y - to_y * ray_z)
    near_x, near_y = seen.whitened(move_x - to_x * move_z, move_y - to_y * move_z)
    depth = -(far_x * near_x + far_y * near_y) / (near_x.square() + near_y.square() + 1e-9)
    depth = depth * (sign := (seen.weight * depth.sign()).sum(2, keepdim=True).sign())
    depth = depth.clamp(min=0) * sign
    miss = ((far_x + depth * near_x).square() + (far_y + depth * near_y).square()) / (ray_z + depth * move_z).clamp(min=0.05).square()
    misfit = miss * (focal / _TOLERANCE) ** 2
    trust = seen.weight / (1 + misfit)
    return (seen.weight * misfit.log1p()).sum(2).nan_to_num(torch.inf), (trust * depth).sum(2) / (trust.sum(2) + 1e-9)


def likeliest_motions(seen: Sightings, judges: Sightings, starts: Tensor, focal: float, count: int) -> Tensor:
    """(B, count, 4, 4). The samples take turns at the (B, S, 4, 4) starts."""
    total = seen.weight[:, 0].square().cumsum(1)
    drawn = torch.searchsorted(total, upload(_DRAWS.ravel(), total.device) * total[:, -1:]).clamp(max=total.shape[1] - 1)
    first, second = (
        _rays(points[:, 0].gather(2, drawn[:, None].expand(-1, 2, -1)).unflatten(2, _DRAWS.shape).transpose(1, 2), focal)
        for points in (seen.first, seen.second)
    )
    motion = _fitted(first, second, starts.repeat(1, _SAMPLES // starts.shape[1], 1, 1))
    cost, scale = _judged(judges, motion, focal)
    motion[..., :3, 3] *= scale[..., None]
    return motion.gather(1, cost.topk(count, largest=False).indices[..., None, None].expand(-1, -1, 4, 4))
