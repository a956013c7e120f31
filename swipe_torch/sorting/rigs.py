"""Cameras that fire in turn at each stop: each photo is then most like the one that its own camera took last."""

import numpy as np

from .glance import Glance, colours, standardised

_SIDE = 24
_MOST_CAMERAS, _FEWEST_STOPS = 12, 6
# The cameras' mean pictures vary this many times as much as by chance. This share of a camera's photos are more like
# its next than the one after that.
_BEYOND_CHANCE, _IN_ORDER = 1.8, 0.8


def _spread(looks: np.ndarray, cameras: int) -> float:
    """How far the mean pictures of the cameras lie apart, over how far chance would put them."""
    means = np.array([looks[camera::cameras].mean(0) for camera in range(cameras)])
    return float(means.var(0, ddof=1).sum() * len(looks) / cameras / (looks.var(0).sum() + 1e-9))


def camera_by_camera(glances: list[Glance]) -> list[Glance]:
    """The photos, which are in the order that they were taken, as one run for each camera."""
    looks = standardised(colours(glances, _SIDE))
    counts = [count for count in range(2, _MOST_CAMERAS + 1) if len(glances) // count >= _FEWEST_STOPS]

    def is_a_rig(cameras: int) -> bool:
        own, one_on, two_on = looks[: -2 * cameras], looks[cameras:-cameras], looks[2 * cameras :]
        in_order = (own * one_on).sum(1) > (own * two_on).sum(1)
        # Each camera sees a backdrop and a height of its own, which stay when the turns are averaged out.
        return bool(in_order.mean() > _IN_ORDER and _spread(looks, cameras) > _BEYOND_CHANCE)

    cameras = max(filter(is_a_rig, counts), key=lambda count: _spread(looks, count), default=1)
    return [one for camera in range(cameras) for one in glances[camera::cameras]]
