"""What the shape forests read: how a pair's flow departs from a plain shift.

Lengths are in units of the frame's typical side. Most values are divided by the flow's own size or spread, so that a
small step and a large one look alike.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from swipe_torch.compute.batches import upload
from swipe_torch.compute.matrices import inverted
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


def _mean(values: Tensor, weight: Tensor) -> Tensor:
    return (values * weight).sum(-1) / (weight.sum(-1) + 1e-6)


def _solve(design: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    """Weighted least squares for a (..., K, N) design."""
    weighted = design * weight[..., None, :]
    ridge = torch.eye(design.shape[-2], device=design.device) * (1e-5 * weight.sum(-1) + 1e-6)[..., None, None]
    return (inverted(weighted @ design.mT + ridge) @ (weighted @ target[..., None]))[..., 0]


def _plane_values(points: Points, firm_u: Tensor, firm_v: Tensor, size: Tensor) -> dict[str, Tensor]:
    """The motion of the one plane that explains most. A turn is all such a plane, with a perspective of its own."""
    x, y, one, zero = points.x, points.y, torch.ones_like(points.x), torch.zeros_like(points.x)
    for_u, for_v = [one, zero, x, y, zero, zero, x * x, x * y], [zero, one, zero, zero, x, y, x * y, y * y]
    design = torch.cat([torch.stack(for_u, 1), torch.stack(for_v, 1)], 2)
    target, firm = torch.cat([points.u, points.v], 1), torch.cat([firm_u, firm_v], 1)
    weight = firm
    for share in _NARROWING:
        fit = _solve(design, target, weight)
        miss = torch.hypot(*(target - (fit[:, None] @ design)[:, 0]).chunk(2, 1)).repeat(1, 2)
        weight = firm / (1 + (miss / (_NOISE + share * size[:, None])) ** 2) ** 2
    u, v, ux, uy, vx, vy, lean_x, lean_y = fit.unbind(1)
    travel = torch.hypot(u, v) + _NOISE
    cos, sin = u / travel, v / travel
    values = {
        name: part / size for name, part in zip(("u", "v", "ux", "uy", "vx", "vy", "lean_x", "lean_y"), fit.unbind(1))
    }
    return values | {
        "travel": travel / size,
        "perspective": (lean_x * cos + lean_y * sin) / travel,
        "cross_perspective": (lean_x * sin - lean_y * cos).abs() / travel,
        "zoom": (ux + vy).abs() / size,
        "roll": (vx - uy).abs() / size,
        "strain": torch.hypot(ux - vy, uy + vx) / size,
        "miss": _mean(miss.clamp(max=0.05), firm) / size,
        "inlier_miss": _mean(miss, weight) / size,
        "on_plane": weight.sum(1) / (firm.sum(1) + 1e-6),
        "near_plane": _mean((miss < 0.1 * size[:, None] + _NOISE).float(), firm),
    }


def _rigid_values(points: Points, spread: Tensor, middle: Tensor) -> dict[str, Tensor]:
    """How the camera turned, if the world stood still: across its line of travel, flow is free of depth."""
    x, y, u, v = (part[:, None] / _FOCAL for part in (points.x, points.y, points.u, points.v))
    down, ahead = upload(np.array(_HEADINGS, float), x.device).deg2rad().T[..., None]
    along_x, along_y = x * ahead.sin() - down.cos() * ahead.cos(), y * ahead.sin() - down.sin() * ahead.cos()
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
    for share in _NARROWING[::2]:
        turn = _solve(design, target, weight)
        miss = (target - (turn[:, :, None] @ design)[:, :, 0]) / (_NOISE + share * spread[:, None, None] / 2)
        weight = firm / (1 + miss**2) ** 2
    cost = _mean(torch.log1p(miss**2), firm)
    depth_flow = (u - (turn[:, :, None] @ turn_u)[:, :, 0]) * along_x + (
        v - (turn[:, :, None] @ turn_v)[:, :, 0]
    ) * along_y
    travel = _mean(depth_flow, points.trust[:, None]) / spread[:, None]
    nearness = _mean(depth_flow, (points.trust * middle)[:, None]) / spread[:, None]
    # Among headings that fit about equally, prefer a sideways one.
    likely = torch.softmax(-(cost / cost.amin(1, keepdim=True).clamp(min=1e-3) * 40 + 2 * (down**2 + ahead**2).T), 1)
    parts = dict(zip(("pitch", "yaw", "roll"), (turn / spread[:, None, None]).unbind(2)))
    parts |= {"cost": cost, "middle_travel_x": nearness * (down.cos() * ahead.cos()).T}
    parts |= {"travel_x": travel * (down.cos() * ahead.cos()).T, "travel_y": travel * (down.sin() * ahead.cos()).T}
    values = {f"sideways_{name}": part[:, 0] for name, part in parts.items() if name != "travel_y"}
    values |= {f"likely_{name}": (part * likely).sum(1) for name, part in parts.items()}
    values |= {"likely_ahead": (likely * ahead.T.abs()).sum(1), "likely_down": (likely * down.T.abs()).sum(1)}
    for kind in ("sideways", "likely"):
        yaw, sideways = values[f"{kind}_yaw"], values[f"{kind}_middle_travel_x"]
        # A camera that turns against its travel keeps something in view.
        values[f"{kind}_fixation"] = -2 * yaw * sideways / (yaw**2 + sideways**2 + 0.1)
        values[f"{kind}_turning"] = torch.hypot(yaw, values[f"{kind}_roll"])
        values[f"{kind}_yawing"] = yaw.abs()
        values[f"{kind}_travelling"] = sideways.abs()
        values[f"{kind}_turn_share"] = yaw.abs() / (yaw.abs() + sideways.abs() + 0.1)
    return values


def _layout_values(points: Points, firm_u: Tensor, firm_v: Tensor, spread: Tensor) -> dict[str, Tensor]:
    """Where in the picture things move faster. Nearer things move against the camera, and are central and low."""
    x, y = (axis - _mean(axis, firm_u)[:, None] for axis in (points.x, points.y))
    width, height = ((_mean(axis**2, firm_u) + 1e-4).sqrt() for axis in (x, y))
    x, y = x / width[:, None], y / height[:, None]
    u, v = (
        (part - _mean(part, firm)[:, None]) / spread[:, None] for part, firm in ((points.u, firm_u), (points.v, firm_v))
    )
    values = {"width": width, "height": height, "low": _mean(points.y, firm_u), "v_spread": _mean(v.abs(), firm_v)}
    forms = {"x": x, "y": y, "xy": x * y, "xx": x * x - 1, "yy": y * y - 1, "dome": torch.exp(-(x * x + y * y) / 2)}
    for name, form in forms.items():
        values[f"u_by_{name}"], values[f"v_by_{name}"] = (
            _mean(u.clamp(-4, 4) * form, firm_u),
            _mean(v.clamp(-4, 4) * form, firm_v),
        )
    # What a roll or zoom of the camera would explain shows in v. What is then left of u is depth alone.
    plane = torch.stack([torch.ones_like(x), points.x, points.y], 1)
    _, roll, zoom = _solve(plane, v, firm_v)[..., None].unbind(1)
    depth = u + roll * points.y - zoom * points.x
    depth = (depth - _mean(depth, firm_u)[:, None]).clamp(-4, 4)
    values |= {"depth_spread": _mean(depth.abs(), firm_u), "rolling": roll[:, 0].abs(), "zooming": zoom[:, 0].abs()}
    values |= {f"depth_by_{name}": _mean(depth * forms[name], firm_u) for name in ("y", "xx", "dome")}
    values["depth_slope"] = values["depth_by_y"].abs()
    values["u_skew"] = _mean(u.clamp(-4, 4) ** 3, firm_u)
    for row, band in (("top", y < -0.5), ("waist", y.abs() <= 0.5), ("bottom", y > 0.5)):
        for column, strip in (("centre", x.abs() < 0.7), ("sides", x.abs() >= 0.7)):
            values[f"u_{row}_{column}"] = _mean(u, firm_u * band * strip)
            values[f"speed_{row}_{column}"] = _mean(points.u.abs(), firm_u * band * strip) / spread
    return values


def describe(points: Points) -> dict[str, Tensor]:
    """(B,) values by name. "spread" is the unit in which the step forest answers."""
    trace, determinant = points.xx + points.yy, points.xx * points.yy - points.xy**2
    firm_u, firm_v = (
        points.trust * (determinant + 0.005 * own) / (trace - own + 0.005) for own in (points.xx, points.yy)
    )
    middle = torch.exp(-(points.x**2 + points.y**2) / (2 * _MIDDLE_RADIUS**2))
    size = _mean(torch.hypot(points.u, points.v), points.trust) + _NOISE
    mean_u, mean_v = _mean(points.u, firm_u), _mean(points.v, firm_v)
    spread = (
        _mean((points.u - mean_u[:, None]).abs(), firm_u)
        + _mean((points.v - mean_v[:, None]).abs(), firm_v)
        + _NOISE / 10
    )
    values = {
        "size": size,
        "spread": spread,
        "spread_of_size": spread / size,
        "trust": points.trust.mean(1),
        "detail": points.detail.mean(1),
        "trust_of_detail": _mean(points.trust, points.detail),
        "middle_trust": _mean(points.trust, points.detail * middle),
        "rim_detail": _mean(points.detail, (1 - middle) ** 4),
        "mean_u": mean_u / spread,
        "middle_u": _mean(points.u, firm_u * middle**2) / spread,
        "middle_v": _mean(points.v, firm_v * middle**2) / spread,
        "middle_speed": _mean(torch.hypot(points.u, points.v), points.trust * middle**2) / size,
        "still": _mean((torch.hypot(points.u, points.v) < _NOISE + 0.03 * size[:, None]).float(), points.trust),
    }
    values |= _plane_values(points, firm_u, firm_v, size) | _rigid_values(points, spread, middle)
    return values | _layout_values(points, firm_u, firm_v, spread)
