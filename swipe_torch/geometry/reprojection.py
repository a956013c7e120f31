"""How far a host's points land from where other frames show them, and how that changes with the cameras.

A point on the host's ray r = (x / f, y / f, 1), at inverse depth d, lies at R r + d t in another camera. A change of
(R, t) is six numbers: a translation and then a rotation vector, both applied on the left.
"""

from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor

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

    def whitened(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        xx, xy, yy = self.whitening.unbind(2)
        return torch.addcmul(xx * x, xy, y), yy * y


@dataclass(frozen=True)
class Linearised:
    """The normal equations with the depths eliminated. Unknowns: each other frame's six, and the log focal length."""

    hessian: Tensor  # (H, 6 D + 1, 6 D + 1) float64
    gradient: Tensor  # (H, 6 D + 1) float64
    cost: Tensor  # (H,)
    inverse_depth: Tensor  # (H, P)
    agreement: Tensor  # (H, D, P) 0 to 1


def _sinc(x: Tensor) -> Tensor:
    """As `torch.sinc` for x >= 0. On CUDA that one is compiled at run time, which needs NVRTC."""
    angle = (torch.pi * x).clamp(min=1e-20)
    return angle.sin() / angle


def motions(change: Tensor) -> Tensor:
    """(..., 4, 4) rigid motions from (..., 6) changes."""
    translation, vector = change.split(3, -1)
    angle, turn = vector.norm(dim=-1)[..., None, None], skew(vector)
    rotation = _sinc(angle / torch.pi) * turn + _sinc(angle / (2 * torch.pi)) ** 2 / 2 * turn @ turn
    identity = torch.eye(4, dtype=change.dtype, device=change.device)
    return F.pad(torch.cat([rotation, translation[..., None]], -1), (0, 0, 0, 1)) + identity


def skew(vector: Tensor) -> Tensor:
    """The matrices of the cross product."""
    (x, y, z), zero = vector.unbind(-1), torch.zeros_like(vector[..., 0])
    return torch.stack([zero, -z, y, z, zero, -x, -y, x, zero], -1).unflatten(-1, (3, 3))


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
    relative, focal = relative.float(), focal.float()[:, None, None]
    sideways = relative[..., :3, :2] @ (seen.first / focal[..., None])
    ray_x, ray_y, ray_z = (sideways + relative[..., :3, 2:3]).unbind(2)
    move_x, move_y, move_z = relative[..., :3, 3:].unbind(2)
    to_x, to_y = (seen.second / focal[..., None]).unbind(2)

    trust = seen.weight * agreement
    known = trust.sum(1) + 1e-9
    usual = ((known * inverse_depth).sum(1) / known.sum(1))[:, None]
    hold = stiffness * (seen.weight.amax(1) + 1e-3) / usual**2
    gain = trust * (focal / torch.addcmul(ray_z, inverse_depth[:, None], move_z).clamp_(min=NEAREST)).square_()
    far_x, far_y = seen.whitened(ray_x - to_x * ray_z, ray_y - to_y * ray_z)
    near_x, near_y = seen.whitened(move_x - to_x * move_z, move_y - to_y * move_z)
    pull = hold * usual - (gain * (far_x * near_x + far_y * near_y)).sum(1)
    inverse_depth = (pull / ((gain * (near_x.square() + near_y.square())).sum(1) + hold)).clamp(min=_FARTHEST * usual)

    depth = inverse_depth[:, None]
    nearness = torch.addcmul(ray_z, depth, move_z).clamp_(min=NEAREST).reciprocal_()
    x, y = (torch.addcmul(ray, depth, move).mul_(nearness) for ray, move in ((ray_x, move_x), (ray_y, move_y)))
    miss_x, miss_y = x - to_x, y - to_y
    whitened_x, whitened_y = seen.whitened(miss_x, miss_y)
    misfit = (whitened_x.square() + whitened_y.square()).mul_((focal / tolerance) ** 2)
    agreement, relief = (1 + misfit).reciprocal_(), inverse_depth - usual
    cost = tolerance**2 * (seen.weight * misfit.log1p_()).sum((1, 2)) + (hold * relief**2).sum(1)

    side_x, side_y, side_z = sideways.unbind(2)
    parallax, zero, xy = depth * nearness, torch.zeros_like(x), x * y
    by_focal = x - (side_x - x * side_z) * nearness, y - (side_y - y * side_z) * nearness
    by_depth = (move_x - x * move_z) * nearness, (move_y - y * move_z) * nearness
    for_x = torch.stack([parallax, zero, -parallax * x, -xy, 1 + x * x, -y, by_focal[0], miss_x, by_depth[0]], 2)
    for_y = torch.stack([zero, parallax, -parallax * y, -1 - y * y, xy, x, by_focal[1], miss_y, by_depth[1]], 2)
    xx, cross, yy = (seen.whitening * (focal * (seen.weight * agreement).sqrt())[:, :, None]).split(1, 2)
    rows = torch.cat([for_x.mul_(xx).addcmul_(for_y, cross), for_y.mul_(yy)], 3).double()
    system = _without_depths(rows, hold.double(), relief.double())
    return Linearised(system[:, :-1, :-1], system[:, :-1, -1], cost, inverse_depth, agreement)


def _without_depths(rows: Tensor, hold: Tensor, relief: Tensor) -> Tensor:
    """The Schur complement of (H, D, 9, 2 P) rows: six for the motion, the focal length, the miss and the depth."""
    hosts, others = rows.shape[:2]
    own = rows[:, :, :8] @ rows[:, :, :8].mT
    coupling = (rows * rows[:, :, 8:]).unflatten(3, (2, -1)).sum(3)
    focal, miss, depth = coupling[:, :, 6:].sum(1).split(1, 1)
    shared = torch.cat([coupling[:, :, :6].flatten(1, 2), focal, miss + (hold * relief)[:, None]], 1)
    system = -(shared / (depth + hold[:, None])) @ shared.mT
    apart = torch.eye(others, dtype=rows.dtype, device=rows.device)[:, None, :, None]
    system[:, :-2, :-2] += (own[:, :, :6, None, :6] * apart).reshape(hosts, 6 * others, -1)
    system[:, :-2, -2:] += own[:, :, :6, 6:].flatten(1, 2)
    system[:, -2:, :-2] += own[:, :, :6, 6:].flatten(1, 2).mT
    system[:, -2:, -2:] += own[:, :, 6:, 6:].sum(1)
    return system
