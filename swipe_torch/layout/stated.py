"""What an author says of a map, over what was measured: that its circle is closed or open, or that it is even rings."""

from dataclasses import replace

import numpy as np

from swipe_torch.motion import Pose

from .record import ORBIT_RADIUS, Layout

# Radians: between rings whose heights were not measured, the least between those that were, and an angle's sigma.
_USUAL_RISE, _DISTINCT_RINGS, _SIGMA = np.radians(20), np.radians(7), 0.01


def opened(layout: Layout) -> Layout:
    return replace(layout, wrap_x=None, wrap_y=None)


def closed(layout: Layout, side: float) -> Layout:
    """Its ends become a step apart. An orbit is stretched to a full circle; `side` is a frame's, in working pixels."""
    if layout.wrap_x or layout.wrap_y:
        return layout
    axis, shift = layout.main_axis, layout.poses.shift.copy()
    along = shift[layout.segment == np.bincount(layout.segment).argmax(), axis]
    gaps = np.diff(np.sort(along))
    # Weighted by length, so that frames at one place do not count.
    lap = np.ptp(along) + (gaps**2).sum() / (gaps.sum() + 1e-9) + 1e-6
    circle = 2 * np.pi * ORBIT_RADIUS * side if layout.is_orbit else lap
    shift[:, axis] *= circle / lap
    layout = replace(layout, poses=replace(layout.poses, shift=shift))
    return replace(layout, wrap_y=circle) if axis else replace(layout, wrap_x=circle)


def as_rings(layout: Layout, rings: np.ndarray, side: float, full: bool) -> Layout:
    """Even rings of the (rings, photos) rows. Only their direction and heights are taken from the measured `layout`.

    Unless they are `full` circles, so is the size of a step.
    """
    unit, axis = ORBIT_RADIUS * side, layout.main_axis * layout.is_orbit
    steps = layout.offsets(np.stack([rings[:, :-1], rings[:, 1:]], 2).reshape(-1, 2))[:, axis]
    way, step = np.sign(np.median(steps)) or 1, 2 * np.pi * unit / rings.shape[1]
    step = step if full or not layout.is_orbit else min(step, np.median(np.abs(steps)) or step)
    heights = np.median(layout.poses.shift[rings, 1 - axis], 1)
    if not layout.is_orbit or (np.diff(np.sort(heights)) < _DISTINCT_RINGS * unit).any():
        heights = (1 if heights[-1] > heights[0] else -1) * _USUAL_RISE * unit * np.arange(len(rings))
    shift = np.zeros((len(layout), 2))
    shift[rings, axis], shift[rings, 1 - axis] = way * step * np.arange(rings.shape[1]), heights[:, None]
    wrap = {"wrap_y" if axis else "wrap_x": 2 * np.pi * unit if full else None}
    sigma, segment = np.full(len(layout), _SIGMA * unit), np.zeros(len(layout), int)
    return Layout.unordered(Pose.of(shift), sigma, segment, shape="orbit", **wrap)
