"""Batched (B, 3, 3) homographies between points that are counted from the centre, in units of a frame's side."""

import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.matrices import inverted

# A thin overlap cannot pin stretch and perspective, so those are drawn to zero with the weight of this many points.
_STIFFNESS = 1e-3
# With too few points, the rest stays where it was.
_INERTIA = 1e-4


def carried(maps: Tensor, points: Tensor) -> Tensor:
    """Where each map sends its (B, N, 2) points."""
    x, y, depth = (maps[:, :, :2] @ points.mT + maps[:, :, 2:]).unbind(1)
    return torch.stack([x, y], 2) / depth.clamp(min=0.05)[..., None]


def _matrices(parameters: Tensor) -> Tensor:
    cos, sin, x, y, stretch, shear, lean_x, lean_y = parameters.unbind(1)
    rows = [cos + stretch, shear - sin, x, sin + shear, cos - stretch, y, lean_x, lean_y, torch.ones_like(x)]
    return torch.stack(rows, 1).view(-1, 3, 3)


def similarities(cos: Tensor, sin: Tensor, shift: Tensor) -> Tensor:
    """`cos` and `sin` are multiplied by the scale."""
    return _matrices(F.pad(torch.stack([cos, sin, *shift.unbind(1)], 1), (0, 4)))


def refitted(maps: Tensor, source: Tensor, target: Tensor, weight: Tensor, stiffness: float = _STIFFNESS) -> Tensor:
    """The maps that best carry (B, N, 2) source points to their targets."""
    (x, y), (to_x, to_y) = source.unbind(2), target.unbind(2)
    one, zero = torch.ones_like(x), torch.zeros_like(x)
    for_x = torch.stack([x, -y, one, zero, x, y, -x * to_x, -y * to_x], 1)
    for_y = torch.stack([y, x, zero, one, -y, x, -x * to_y, -y * to_y], 1)
    design = torch.cat([for_x, for_y], 2)
    weighted = design * weight.repeat(1, 2)[:, None]
    cos, sin = (maps[:, 0, 0] + maps[:, 1, 1]) / 2, (maps[:, 1, 0] - maps[:, 0, 1]) / 2
    start = F.pad(torch.stack([cos, sin, maps[:, 0, 2], maps[:, 1, 2]], 1), (0, 4))
    hold = torch.cat([start.new_full((4,), _INERTIA), start.new_full((4,), stiffness)])
    left_over = torch.cat([to_x, to_y], 1)[..., None] - design.mT @ start[..., None]
    step = inverted(weighted @ design.mT + hold.diag_embed()) @ (weighted @ left_over)
    return _matrices((start + step[..., 0]).nan_to_num(0, 0, 0))


def misses(maps: Tensor, source: Tensor, target: Tensor) -> Tensor:
    return torch.hypot(*(carried(maps, source) - target).unbind(2))


def robustly_refitted(
    maps: Tensor, source: Tensor, target: Tensor, worth: Tensor, tolerances: tuple[float, ...]
) -> Tensor:
    for tolerance in tolerances:
        maps = refitted(maps, source, target, worth / (1 + (misses(maps, source, target) / tolerance) ** 2) ** 2)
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
