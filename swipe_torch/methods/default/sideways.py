"""Cameras are measured as if held upright. Footage that lies on its side is therefore also tried transposed."""

from dataclasses import replace

from swipe_torch.layout import Layout
from swipe_torch.methods.placing import Placement
from swipe_torch.motion import Pose

# Radians: a flat map counts as rolling this much, and any other as rolling this much more than it does.
_FLAT_ROLL, _HAND_ROLL = 0.5, 0.04
# The transposed map must roll under this share as much.
_LEVELLER = 0.5


def _roll(layout: Layout) -> float:
    return _FLAT_ROLL if layout.shape == "flat" and layout.orbiting is None else layout.poses.angle.std() + _HAND_ROLL


def is_leveller(one: Placement, other: Placement) -> bool:
    return _roll(one.layout) < _LEVELLER * _roll(other.layout)


def _transposed(layout: Layout) -> Layout:
    return replace(
        layout,
        poses=Pose(layout.poses.shift[:, ::-1].copy(), -layout.poses.angle, layout.poses.log_scale),
        step_sigma=layout.step_sigma[:, ::-1].copy(),
        subject=None if layout.subject is None else layout.subject[:, ::-1].copy(),
        wrap_x=layout.wrap_y,
        wrap_y=layout.wrap_x,
    )


def transposed_back(placement: Placement) -> Placement:
    """The placement of the frames themselves, from that of their transposes."""
    return replace(
        placement,
        layout=_transposed(placement.layout),
        before_loops=_transposed(placement.before_loops),
        survey=placement.survey and placement.survey.transposed(),
    )
