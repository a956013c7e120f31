"""How far a host's points land from where other frames show them, and how that changes with the cameras.

A point on the host's ray r = (x / f, y / f, 1), at inverse depth d, lies at R r + d t in another camera. A change of
(R, t) is six numbers: a translation and then a rotation vector, both applied on the left.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import upload_exactly

# Points stay in front of their host, and this far in front of the other camera.
_FARTHEST, NEAREST = 0.01, 0.05


@dataclass(frozen=True)
class Sightings:
    """H hosts with P points each, as seen from D other frames."""

    first: Tensor  # (H, 1, 2, P)
    second: Tensor  # (H, D, 2, P)
    weight: Tensor  # (H, D, P)
    whitening: Tensor  # (H, D, 3, P)

    def __getitem__(self, hosts: slice) -> "Sightings":
        return Sightings(*(part[hosts] for part in vars(self).values()))

    def whitened(self, misses: Tensor) -> Tensor:
        """(H, D, 2, P) misses, in sigmas."""
        result = self.whitening[:, :, ::2] * misses
        result[:, :, 0].addcmul_(self.whitening[:, :, 1], misses[:, :, 1])
        return result

    def off_the_ray(self, vectors: Tensor, to: Tensor) -> Tensor:
        """(H, D, 2, P) how far (H, D, 3, P or 1) vectors pass from the rays through the points `to`, whitened."""
        return self.whitened(vectors[:, :, :2].addcmul(to, vectors[:, :, 2:], value=-1))


@dataclass(frozen=True)
class Linearised:
    """The normal equations with the depths eliminated. Unknowns: each other frame's six, and the log focal length."""

    hessian: Tensor  # (H, 6 D + 1, 6 D + 1) float64
    gradient: Tensor  # (H, 6 D + 1) float64
    cost: Tensor  # (H,)
    inverse_depth: Tensor  # (H, P)
    agreement: Tensor  # (H, D, P) 0 to 1


def rotations(vector: Tensor) -> Tensor:
    """(..., 3, 3) from (..., 3) rotation vectors, by Rodrigues' formula."""
    angle = vector.norm(dim=-1, keepdim=True).clamp_(min=1e-15)
    identity, turn = torch.eye(3, dtype=vector.dtype, device=vector.device), skew(vector / angle)
    return identity.addcmul(angle.sin()[..., None], turn).addcmul_((1 - angle.cos())[..., None], turn @ turn)


def motions(change: Tensor) -> Tensor:
    """(..., 4, 4) rigid motions from (..., 6) changes."""
    motion = F.pad(torch.cat([rotations(change[..., 3:]), change[..., :3, None]], -1), (0, 0, 0, 1))
    motion[..., 3, 3].fill_(1)
    return motion


def skew(vector: Tensor) -> Tensor:
    """The matrices of the cross product."""
    axes = torch.eye(3, dtype=vector.dtype, device=vector.device)
    return torch.linalg.cross(axes.expand(*vector.shape[:-1], 3, 3), vector[..., None, :])


def linearise(
    seen: Sightings,
    relative: Tensor,
    focal: Tensor,
    inverse_depth: Tensor,
    agreement: Tensor,
    tolerance: float,
    stiffness: float,
) -> Linearised:
    """For (H, D, 4, 4) motions from each host, and (H,) focal lengths, under a Cauchy loss `tolerance` sigmas wide.

    The depths are first fitted anew, with the `agreement` found last time. Each is drawn to its host's mean with this
    `stiffness`, which fixes those that show no parallax.
    """
    relative, focal = relative.float(), focal.float()[:, None, None, None]
    sideways, move, to = relative[..., :3, :2] @ (seen.first / focal), relative[..., :3, 3:], seen.second / focal
    ray = sideways + relative[..., :3, 2:3]

    trust = seen.weight * agreement
    known = trust.sum(1).add_(1e-9)
    usual = (known * inverse_depth).sum(1, keepdim=True).div_(known.sum(1, keepdim=True))
    hold = seen.weight.amax(1).add_(1e-3).mul_(stiffness / usual**2)
    ahead = ray[:, :, 2].addcmul(inverse_depth[:, None], move[:, :, 2]).clamp_(min=NEAREST)
    far, near = seen.off_the_ray(ray, to), seen.off_the_ray(move, to)
    weighted = near * (focal[..., 0] / ahead).square_().mul_(trust)[:, :, None]
    pull = (hold * usual).sub_((weighted * far).sum((1, 2)))
    inverse_depth = pull.div_(weighted.mul_(near).sum((1, 2)).add_(hold)).clamp_(min=_FARTHEST * usual)

    depth = inverse_depth[:, None, None]
    point = ray.addcmul(depth, move)
    nearness = point[:, :, 2:].clamp_(min=NEAREST).reciprocal()
    point *= nearness
    miss = seen.whitened(point[:, :, :2] - to).mul_(focal)
    misfit = miss.square().sum(2).div_(tolerance**2)
    agreement, relief = (1 + misfit).reciprocal_(), inverse_depth - usual
    resistance = hold * relief
    cost = (resistance * relief).sum(1).add_(misfit.log1p_().mul_(seen.weight).sum((1, 2)), alpha=tolerance**2)

    say = (seen.weight * agreement).sqrt_()[:, :, None]
    rows = _slopes(seen.whitening * (focal * say), point, nearness, depth, sideways, move, miss.mul_(say))
    system = _without_depths(rows.double(), hold.double(), resistance)
    return Linearised(system[:, :-1, :-1], system[:, :-1, -1], cost, inverse_depth, agreement)


def _slopes(
    whitening: Tensor, point: Tensor, nearness: Tensor, depth: Tensor, sideways: Tensor, move: Tensor, miss: Tensor
) -> Tensor:
    """(H, D, 9, 2 P): how the two whitened misses change with the motion and the focal length; they; and with depth."""
    by_x, by_y = F.pad(whitening[:, :, :1], (0, 0, 0, 1)), whitening[:, :, 1:]
    seen_at = (by_x * point[:, :, :1]).addcmul_(by_y, point[:, :, 1:2])
    by_ray = torch.stack([by_x, by_y, -seen_at], 2)
    by_turn, by_point = torch.linalg.cross(point[:, :, :, None], by_ray, dim=2), by_ray * nearness[:, :, None]
    by_focal, by_depth = seen_at - (by_point * sideways[:, :, :, None]).sum(2), (by_point * move[..., None]).sum(2)
    singles = (part[:, :, None] for part in (by_focal, miss, by_depth))
    return torch.cat([by_point.mul_(depth[..., None, :]), by_turn, *singles], 2).flatten(3)


@cache
def _places(others: int) -> np.ndarray:
    """(D, 8, 6 D + 2): where each frame's six, the focal length and the miss lie among a host's unknowns."""
    own, shared = np.split(np.eye(6 * others + 2), [6 * others])
    return np.array([np.vstack([six, shared]) for six in np.split(own, others)])


def _without_depths(rows: Tensor, hold: Tensor, resistance: Tensor) -> Tensor:
    """The Schur complement of `_slopes`. Each depth has this (H, P) `hold`, which pulls with this `resistance`."""
    places = upload_exactly(_places(rows.shape[1]), rows.device)
    own = places.flatten(0, 1).T @ (rows[:, :, :8] @ rows[:, :, :8].mT @ places).flatten(1, 2)
    x, y = rows.chunk(2, 3)
    coupling = (x * x[:, :, 8:]).addcmul_(y, y[:, :, 8:])
    focal, miss, depth = coupling[:, :, 6:].sum(1).split(1, 1)
    shared = torch.cat([coupling[:, :, :6].flatten(1, 2), focal, miss + resistance[:, None]], 1)
    return own.baddbmm_(shared / (depth + hold[:, None]), shared.mT, alpha=-1)
