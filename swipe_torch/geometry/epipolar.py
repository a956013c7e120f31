"""RANSAC for two views, in batches: a motion is fitted to each of many small samples, and judged on the other points.

A point's miss is its distance from its epipolar line, which needs no depth.
"""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import upload
from swipe_torch.compute.linear import newton_steps

from .reprojection import NEAREST, Sightings, rotations, skew

_SAMPLES, _SAMPLE_POINTS, _STEPS = 48, 6, 4
# Each sample's points, as shares of the way through a pair's weight.
_DRAWS = np.random.default_rng(0).random((_SAMPLES, _SAMPLE_POINTS), np.float32)
_DAMPING, _LONGEST_STEP = 1e-6, 0.4
# In sigmas.
_TOLERANCE = 2
# A step straight ahead, or straight down, has its cost raised by these shares.
_AHEAD, _DOWN = 1.0, 0.3


def way_of(motion: Tensor) -> Tensor:
    """(..., 3) the direction of (..., 4, 4) motions, as a camera midway would see it."""
    way = F.normalize(motion[..., :3, 3], dim=-1)
    return (way + (way[..., None, :] @ motion[..., :3, :3])[..., 0, :]) / 2


def strangeness(motion: Tensor) -> Tensor:
    """A factor on each one's cost. A plane fits two motions equally well, and people mostly step sideways."""
    _, down, ahead = way_of(motion).square().unbind(-1)
    return 1 + _AHEAD * ahead + _DOWN * down


def _rays(points: Tensor, focal: float) -> Tensor:
    return F.pad(points / focal, (0, 0, 0, 1), value=1)


def _fitted(first: Tensor, second: Tensor, starts: Tensor) -> Tensor:
    """Gauss-Newton steps on (B, S, 3, M) rays, from (B, S, 4, 4) motions. The translation has a length of one."""
    rotation, way = starts[..., :3, :3], F.normalize(starts[..., :3, 3:], dim=2)
    for _ in range(_STEPS):
        turned, across = rotation @ first, skew(way[..., 0])
        line = across @ turned
        by_way, by_turn = (torch.linalg.cross(turned, other, dim=2) for other in (second, -across @ second))
        rows = torch.cat([by_way, by_turn, (line * second).sum(2, keepdim=True)], 2)
        rows /= (line[:, :, :2].square().sum(2, keepdim=True) + 1e-4).sqrt()
        system = rows[:, :, :6] @ rows.mT
        system[..., :3, :3] += way @ way.mT
        system.diagonal(0, 2, 3).add_(_DAMPING)
        change = newton_steps(system[..., :6], system[..., 6], _LONGEST_STEP)
        rotation, way = rotations(change[..., 3:]) @ rotation, F.normalize(way + change[..., :3, None], dim=2)
    return torch.cat([torch.cat([rotation, way], 3), starts[..., 3:, :]], 2)


def _judged(seen: Sightings, motion: Tensor, focal: float) -> tuple[Tensor, Tensor]:
    """Each motion's cost, and the factor on its translation that puts the points at an inverse depth of about one."""
    ray, move, to = motion[..., :3, :3] @ _rays(seen.first, focal), motion[..., :3, 3:], seen.second / focal
    far, near = seen.off_the_ray(ray, to), seen.off_the_ray(move, to)
    depth = -(far * near).sum(2) / (near.square().sum(2) + 1e-9)
    # The sign of the translation is that which puts most points in front.
    depth *= depth * (seen.weight * depth.sign()).sum(2, keepdim=True) > 0
    miss = far.addcmul_(depth[:, :, None], near).square_().sum(2)
    misfit = miss * (focal / _TOLERANCE / ray[:, :, 2].addcmul(depth, move[:, :, 2]).clamp(min=NEAREST)).square()
    trust = seen.weight / (1 + misfit)
    return (seen.weight * misfit.log1p()).sum(2).nan_to_num(torch.inf), (trust * depth).sum(2) / (trust.sum(2) + 1e-9)


def likeliest_motions(seen: Sightings, judges: Sightings, starts: Tensor, focal: float, count: int) -> Tensor:
    """(B, count, 4, 4), the best first. The samples take turns at the (B, S, 4, 4) starts."""
    total = seen.weight[:, 0].square().cumsum(1)
    drawn = torch.searchsorted(total, upload(_DRAWS.ravel(), total.device) * total[:, -1:])
    drawn = drawn.clamp(max=total.shape[1] - 1)[:, None].expand(-1, 2, -1)
    first, second = (
        _rays(points[:, 0].gather(2, drawn).unflatten(2, _DRAWS.shape).transpose(1, 2), focal)
        for points in (seen.first, seen.second)
    )
    motion = _fitted(first, second, starts.repeat(1, _SAMPLES // starts.shape[1], 1, 1))
    cost, scale = _judged(judges, motion, focal)
    motion[..., :3, 3] *= scale[..., None]
    best = (cost * strangeness(motion)).topk(count, largest=False).indices
    return motion.gather(1, best[..., None, None].expand(-1, -1, 4, 4))
