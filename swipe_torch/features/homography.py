"""Batched (B, 3, 3) homographies between points that are counted from the centre, in units of a frame's side."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import upload
from swipe_torch.compute.matrices import inverted

# A thin overlap cannot pin stretch and perspective, so those are drawn to zero with the weight of this many points.
_STIFFNESS = 1e-3
# With too few points, the rest stays where it was.
_INERTIA = 1e-4
# How each parameter adds to a matrix: the four of a similarity, then stretch, shear and the two of perspective.
_PARTS = np.array(
    [
        [1, 0, 0, 0, 1, 0, 0, 0, 0],
        [0, -1, 0, 1, 0, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 1, 0, 0, 0],
        [1, 0, 0, 0, -1, 0, 0, 0, 0],
        [0, 1, 0, 1, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 0, 1, 0, 0],
        [0, 0, 0, 0, 0, 0, 0, 1, 0],
    ],
    float,
)
_OF_A_SIMILARITY = np.arange(8) < 4
_TO_SIMILARITY = np.linalg.pinv(_PARTS) * _OF_A_SIMILARITY


def carried(maps: Tensor, points: Tensor) -> Tensor:
    """Where each map sends its (B, N, 2) points."""
    (across, down, start), (x, y) = maps[..., None].unbind(2), points[:, None].unbind(3)
    landing = start.addcmul(across, x).addcmul_(down, y)
    return (landing[:, :2] / landing[:, 2:].clamp_(min=0.05)).mT


def similarities(cos: Tensor, sin: Tensor, shift: Tensor) -> Tensor:
    """`cos` and `sin` are multiplied by the scale."""
    (x, y), zero = shift.unbind(1), torch.zeros_like(cos)
    return torch.stack([cos, -sin, x, sin, cos, y, zero, zero, zero + 1], 1).view(-1, 3, 3)


def misses(maps: Tensor, source: Tensor, target: Tensor) -> Tensor:
    """(B, N) distances from where the maps send the source points to their targets."""
    return torch.hypot(*(carried(maps, source) - target).unbind(2))


class HomographyFit:
    """Least squares for the maps that carry (B, N, 2) source points to their targets, under any weights."""

    def __init__(self, source: Tensor, target: Tensor) -> None:
        (x, y), (to_x, to_y), device = source.unbind(2), target.unbind(2), source.device
        one, zero, minus_x, minus_y = torch.ones_like(x), torch.zeros_like(x), -x, -y
        for_x = torch.stack([x, minus_y, one, zero, x, y, minus_x * to_x, minus_y * to_x], 1)
        for_y = torch.stack([y, x, zero, one, minus_y, x, minus_x * to_y, minus_y * to_y], 1)
        self._design, self._wanted = torch.stack([for_x, for_y], 2), torch.cat([to_x, to_y], 1)[..., None]
        self._source, self._target = source, target
        self._parts, self._to_similarity = upload(_PARTS, device), upload(_TO_SIMILARITY, device)
        self._corner = upload(np.eye(9)[8], device)

    def refitted(self, maps: Tensor, weight: Tensor, stiffness: float = _STIFFNESS) -> Tensor:
        """The best maps for (B, N) weights."""
        design, weighted = self._design.flatten(2), (self._design * weight[:, None, None]).flatten(2)
        start = (maps.flatten(1) @ self._to_similarity)[..., None]
        hold = upload(np.diag(np.where(_OF_A_SIMILARITY, _INERTIA, stiffness)), maps.device)
        left_over = self._wanted.baddbmm(design.mT, start, alpha=-1)
        found = start.baddbmm(inverted(hold.baddbmm(weighted, design.mT)), weighted @ left_over)
        return self._corner.addmm(found[..., 0].nan_to_num(0, 0, 0), self._parts).view(-1, 3, 3)

    def narrowed(
        self, maps: Tensor, worth: Tensor, tolerances: tuple[float, ...], stiffness: float = _STIFFNESS, power: int = 2
    ) -> Tensor:
        """Refitted at each tolerance in turn. The loss is Geman-McClure's, or Cauchy's with a `power` of one."""
        for tolerance in tolerances:
            misfit = misses(maps, self._source, self._target).div_(tolerance).square_().add_(1)
            maps = self.refitted(maps, worth / misfit**power, stiffness)
        return maps


def nearest_pose(maps: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The shift, angle and log scale that agree with each map at the middle of its overlap, and the distortion left.

    Parallax stretches and shears along the line of travel. So the angle is that line's, and the scale is across it.
    """
    nudge = 0.01
    steps = F.pad(torch.eye(2, device=maps.device) * nudge, (0, 0, 1, 0))
    middle = torch.zeros_like(maps[:, :2, 2])
    for _ in range(5):
        landing, *nudged = carried(maps, middle[:, None] + steps).unbind(1)
        slopes = (torch.stack(nudged, 2) - landing[..., None]) / nudge
        (xx, xy), (yx, yy) = (row.unbind(1) for row in slopes.unbind(1))
        area = (xx * yy - xy * yx).clamp(min=1e-3)
        at, (x, y) = middle, landing.unbind(1)
        # The middle is as far short of one frame's centre as it is beyond the other's.
        middle = ((middle - torch.stack([yy * x - xy * y, xx * y - yx * x], 1) / area[:, None]) / 2).clamp(-1, 1)
    heading = torch.atan2(at[:, 1], at[:, 0])
    x, y = (slopes @ torch.stack([heading.cos(), heading.sin()], 1)[..., None])[..., 0].unbind(1)
    angle, scale = torch.atan2(y, x) - heading, area / (torch.hypot(x, y) + 1e-6)
    cos, sin = scale * angle.cos(), scale * angle.sin()
    shift = landing - carried(similarities(cos, sin, torch.zeros_like(at)), at[:, None])[:, 0]
    return shift, torch.atan2(sin, cos), scale.log(), torch.hypot(xx - yy, xy + yx) / area.sqrt()
