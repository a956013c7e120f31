"""What the shape forests read: how a pair's flow departs from a plain shift.

Lengths are in units of the frame's typical side. Most values are divided by the flow's own size or spread, so that a
small step and a large one look alike.
"""

import re
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import torch
from torch import Tensor

from swipe_torch.compute.batches import upload
from swipe_torch.compute.matrices import inverted
from swipe_torch.compute.means import mean_of, means_of
from swipe_torch.features.flow import STRIDE, Flow
from swipe_torch.features.warp import centred_steps

# Raise this whenever a value here, or in the flow, changes meaning.
VERSION = 1
# Every other point of the flow is enough for sums over the frame.
_THINNING = 2
# A typical phone's focal length. The fits only need it roughly.
_FOCAL = 1.2
# Flow is good to about this much, and robust fits narrow down to it.
_NOISE = 0.0012
_NARROWING = (0.5, 0.25, 0.12, 0.06, 0.03)
# Directions of travel to try, in degrees from the x axis: towards y, and towards the line of sight.
_HEADINGS = [(0, 0)] + [(down, ahead) for down in (-45, -15, 0, 15, 45, 90) for ahead in (-25, 0, 25)] + [(0, 90)]
_MIDDLE_RADIUS = 0.25
# Values that change sign when the frames are swapped or mirrored, and those that do so only when they are swapped.
RIGHTWARD_VALUES = re.compile(
    r"(mean_|middle_)?u|uy|vx|lean_x|\w+_(yaw|roll|travel_x)|(u|depth)_by_(y|xx|yy|dome)|v_by_(x|xy)|u_(skew|\w+_centre|\w+_sides)"
)
DOWNWARD_VALUES = re.compile(r"(middle_)?v|ux|vy|lean_y|\w+_(pitch|travel_y)|u_by_(x|xy)|v_by_(y|xx|yy|dome)")


@dataclass(frozen=True)
class Points:
    """(B, N) each. A point is placed midway between its two sightings, which makes swapping the frames symmetric."""

    x: Tensor
    y: Tensor
    u: Tensor
    v: Tensor
    xx: Tensor
    xy: Tensor
    yy: Tensor
    trust: Tensor
    detail: Tensor

    @classmethod
    def of(cls, flow: Flow, unit: float) -> "Points":
        """From the flow there and back."""
        rows, columns = flow.trust.shape[1:]
        y, x = torch.meshgrid(
            *(centred_steps(side, flow.trust.device, STRIDE / unit) for side in (rows, columns)), indexing="ij"
        )
        u, v = (flow.offset / unit).unbind(1)
        maps = [x + u / 2, y + v / 2, u, v, *flow.slopes.unbind(1), flow.trust, flow.detail]
        there, back = zip(*(part[:, ::_THINNING, ::_THINNING].flatten(1).chunk(2) for part in maps))
        return cls(*(torch.cat(both, 1) for both in zip(there, vars(cls(*back).reversed()).values())))

    def reversed(self) -> "Points":
        return replace(self, u=-self.u, v=-self.v)


def _solve(design: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    """Weighted least squares for a (..., K, N) design."""
    sums = (design * weight[..., None, :]) @ torch.cat([design, target[..., None, :]], -2).mT
    sums.diagonal(0, -2, -1).add_(weight.sum(-1, keepdim=True).add_(0.1), alpha=1e-5)
    return (inverted(sums[..., :-1]) @ sums[..., -1:])[..., 0]


def _tolerances(shares: tuple[float, ...], size: Tensor) -> Tensor:
    """(len(shares), *size.shape): those shares of the size, beyond the noise."""
    return (size[..., None] * upload(np.array(shares), size.device) + _NOISE).movedim(-1, 0)


def _plane_values(points: Points, firm_u: Tensor, firm_v: Tensor, size: Tensor) -> dict[str, Tensor]:
    """The motion of the one plane that explains most. A turn is all such a plane, with a perspective of its own."""
    x, y, one, zero = points.x, points.y, torch.ones_like(points.x), torch.zeros_like(points.x)
    for_u, for_v = [one, zero, x, y, zero, zero, x * x, x * y], [zero, one, zero, zero, x, y, x * y, y * y]
    design = torch.cat([torch.stack(for_u, 1), torch.stack(for_v, 1)], 2)
    target, firm = torch.cat([points.u, points.v], 1), torch.cat([firm_u, firm_v], 1)
    weight = firm
    for tolerance in _tolerances(_NARROWING, size[:, None]):
        fit = _solve(design, target, weight)
        miss = torch.hypot(*target[:, None].baddbmm(fit[:, None], design, alpha=-1)[:, 0].chunk(2, 1)).repeat(1, 2)
        weight = firm / (1 + (miss / tolerance) ** 2) ** 2
    u, v, ux, uy, vx, vy, lean_x, lean_y = fit.unbind(1)
    travel = torch.hypot(u, v) + _NOISE
    cos, sin = u / travel, v / travel
    values = dict(zip(("u", "v", "ux", "uy", "vx", "vy", "lean_x", "lean_y"), (fit / size[:, None]).unbind(1)))
    return values | {
        "travel": travel / size,
        "perspective": (lean_x * cos + lean_y * sin) / travel,
        "cross_perspective": (lean_x * sin - lean_y * cos).abs() / travel,
        "zoom": (ux + vy).abs() / size,
        "roll": (vx - uy).abs() / size,
        "strain": torch.hypot(ux - vy, uy + vx) / size,
        "miss": mean_of(miss.clamp(max=0.05), firm) / size,
        "inlier_miss": mean_of(miss, weight) / size,
        "on_plane": weight.sum(1) / (firm.sum(1) + 1e-6),
        "near_plane": mean_of((miss < 0.1 * size[:, None] + _NOISE).float(), firm),
    }


def _rigid_values(points: Points, spread: Tensor, middle: Tensor) -> dict[str, Tensor]:
    """How the camera turned, if the world stood still: across its line of travel, flow is free of depth."""
    x, y, u, v = (part[:, None] / _FOCAL for part in (points.x, points.y, points.u, points.v))
    down, ahead = np.radians(_HEADINGS).T[..., None]
    headings = [np.cos(down) * np.cos(ahead), np.sin(down) * np.cos(ahead), np.sin(ahead), np.abs(down), np.abs(ahead)]
    way_x, way_y, way_z, how_down, how_ahead, oddness = upload(
        np.array([*headings, 2 * (down**2 + ahead**2)]), x.device
    )
    along_x, along_y = x * way_z - way_x, y * way_z - way_y
    length = torch.hypot(along_x, along_y) + 1e-3
    along_x, along_y = along_x / length, along_y / length
    # The flow from turning down, right and clockwise.
    turn_u, turn_v = torch.stack([-x * y, -1 - x * x, y], 2), torch.stack([-1 - y * y, -x * y, -x], 2)
    design, target = turn_v * along_x[:, :, None] - turn_u * along_y[:, :, None], v * along_x - u * along_y
    # An edge says nothing here unless it runs along the line of travel.
    xx, xy, yy = points.xx[:, None], points.xy[:, None], points.yy[:, None]
    along = xx * along_x**2 + 2 * xy * along_x * along_y + yy * along_y**2
    firm = points.trust[:, None] * (xx * yy - xy**2 + 0.005 * (xx + yy - along)) / (along + 0.005)
    weight = firm
    for tolerance in _tolerances(_NARROWING[::2], spread[:, None, None] / 2):
        turn = _solve(design, target, weight)
        miss = (target - (turn[:, :, None] @ design)[:, :, 0]) / tolerance
        weight = firm / (1 + miss**2) ** 2
    cost = mean_of(torch.log1p(miss**2), firm)
    depth_flow = (u - (turn[:, :, None] @ turn_u)[:, :, 0]) * along_x + (
        v - (turn[:, :, None] @ turn_v)[:, :, 0]
    ) * along_y
    travel = mean_of(depth_flow, points.trust[:, None]) / spread[:, None]
    nearness = mean_of(depth_flow, (points.trust * middle)[:, None]) / spread[:, None]
    # Among headings that fit about equally, prefer a sideways one.
    likely = torch.softmax(-(cost / cost.amin(1, keepdim=True).clamp(min=1e-3) * 40 + oddness.T), 1)
    parts = dict(zip(("pitch", "yaw", "roll"), (turn / spread[:, None, None]).unbind(2)))
    parts |= {"cost": cost, "middle_travel_x": nearness * way_x.T}
    parts |= {"travel_x": travel * way_x.T, "travel_y": travel * way_y.T}
    values = {f"sideways_{name}": part[:, 0] for name, part in parts.items() if name != "travel_y"}
    parts |= {"ahead": how_ahead.T.expand_as(cost), "down": how_down.T.expand_as(cost)}
    values |= means_of({f"likely_{name}": part for name, part in parts.items()}, likely, 0)
    kinds = "sideways", "likely"
    yaw, roll, sideways = (
        torch.stack([values[f"{kind}_{name}"] for kind in kinds]) for name in ("yaw", "roll", "middle_travel_x")
    )
    yawing, travelling = yaw.abs(), sideways.abs()
    of_each = {
        # A camera that turns against its travel keeps something in view.
        "fixation": -2 * yaw * sideways / (yaw**2 + sideways**2 + 0.1),
        "turning": torch.hypot(yaw, roll),
        "yawing": yawing,
        "travelling": travelling,
        "turn_share": yawing / (yawing + travelling + 0.1),
    }
    return values | {f"{kind}_{name}": own[row] for row, kind in enumerate(kinds) for name, own in of_each.items()}


def _layout_values(points: Points, firm_u: Tensor, firm_v: Tensor, spread: Tensor) -> dict[str, Tensor]:
    """Where in the picture things move faster. Nearer things move against the camera, and are central and low."""
    place, flow, firm = map(torch.stack, ((points.x, points.y), (points.u, points.v), (firm_u, firm_v)))
    place = place - (middle := mean_of(place, firm_u))[..., None]
    extent = (mean_of(place**2, firm_u) + 1e-4).sqrt()
    x, y = place / extent[..., None]
    u, v = flow = (flow - mean_of(flow, firm)[..., None]) / spread[:, None]
    values = {"width": extent[0], "height": extent[1], "low": middle[1], "v_spread": mean_of(v.abs(), firm_v)}
    forms = {"x": x, "y": y, "xy": x * y, "xx": x * x - 1, "yy": y * y - 1, "dome": torch.exp(-(x * x + y * y) / 2)}
    flow = flow.clamp(-4, 4)
    for name, (of_u, of_v) in zip(forms, mean_of(torch.stack([*forms.values()])[:, None] * flow, firm)):
        values |= {f"u_by_{name}": of_u, f"v_by_{name}": of_v}
    # What a roll or zoom of the camera would explain shows in v. What is then left of u is depth alone.
    plane = torch.stack([torch.ones_like(x), points.x, points.y], 1)
    _, roll, zoom = _solve(plane, v, firm_v)[..., None].unbind(1)
    depth = u + roll * points.y - zoom * points.x
    depth = (depth - mean_of(depth, firm_u)[:, None]).clamp(-4, 4)
    values |= {"depth_spread": mean_of(depth.abs(), firm_u), "rolling": roll[:, 0].abs(), "zooming": zoom[:, 0].abs()}
    values |= means_of({f"depth_by_{name}": depth * forms[name] for name in ("y", "xx", "dome")}, firm_u)
    values |= {"depth_slope": values["depth_by_y"].abs(), "u_skew": mean_of(flow[0] ** 3, firm_u)}
    bands, strips = torch.stack([y < -0.5, y.abs() <= 0.5, y > 0.5]), torch.stack([x.abs() < 0.7, x.abs() >= 0.7])
    zones = (firm_u * bands[:, None] * strips).flatten(0, 1)[:, None]
    in_zones = mean_of(torch.stack([u, points.u.abs() / spread[:, None]]), zones)
    for (row, column), (own, speed) in zip(product(("top", "waist", "bottom"), ("centre", "sides")), in_zones):
        values |= {f"u_{row}_{column}": own, f"speed_{row}_{column}": speed}
    return values


def describe(points: Points) -> dict[str, Tensor]:
    """(B,) values by name. "spread" is the unit in which the step forest answers."""
    trace, determinant = points.xx + points.yy, points.xx * points.yy - points.xy**2
    firm_u, firm_v = (
        points.trust * (determinant + 0.005 * own) / (trace - own + 0.005) for own in (points.xx, points.yy)
    )
    middle = torch.exp(-(points.x**2 + points.y**2) / (2 * _MIDDLE_RADIUS**2))
    speed, inner = torch.hypot(points.u, points.v), middle**2
    flow, firm = torch.stack([points.u, points.v]), torch.stack([firm_u, firm_v])
    size, usual = mean_of(speed, points.trust) + _NOISE, mean_of(flow, firm)
    spread = mean_of((flow - usual[..., None]).abs(), firm).sum(0) + _NOISE / 10
    middle_u, middle_v = mean_of(flow, firm * inner) / spread
    values = {
        "size": size,
        "spread": spread,
        "spread_of_size": spread / size,
        "trust": points.trust.mean(1),
        "detail": points.detail.mean(1),
        "trust_of_detail": mean_of(points.trust, points.detail),
        "middle_trust": mean_of(points.trust, points.detail * middle),
        "rim_detail": mean_of(points.detail, (1 - middle) ** 4),
        "mean_u": usual[0] / spread,
        "middle_u": middle_u,
        "middle_v": middle_v,
        "middle_speed": mean_of(speed, points.trust * inner) / size,
        "still": mean_of(speed < _NOISE + 0.03 * size[:, None], points.trust),
    }
    values |= _plane_values(points, firm_u, firm_v, size) | _rigid_values(points, spread, middle)
    return values | _layout_values(points, firm_u, firm_v, spread)
