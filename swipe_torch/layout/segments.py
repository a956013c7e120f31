"""Hard cuts and unrelated photos: finding the parts of a clip that share nothing, and keeping them apart."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from swipe_torch.motion import Motions, Pose

from .record import Layout, runs

# In a video, a longer run of unrelated frames is noise or heavy blur, which the camera moves through.
_LONGEST_CUT = 3
# A lost step is only a cut if the steps around it were matched to within this many pixels.
_FIRM = 0.15
# The gap between parts on the map, as a share of a frame's width.
_CLEARANCE = 0.25


def linked_groups(links: np.ndarray, count: int) -> np.ndarray:
    """(count,) numbers in order of first appearance, equal for frames that the (P, 2) links join."""
    return connected_components(coo_array((np.ones(len(links)), links.T), (count, count)), directed=False)[1]


def find_cuts(motions: Motions, count: int, photos: bool) -> np.ndarray:
    """(count - 1,) True for steps that the camera did not travel. Other pairs may still join their two sides."""
    steps = motions[motions.are_steps]
    sigma, cut = np.full(count - 1, np.inf), np.zeros(count - 1, bool)
    sigma[steps.first], cut[steps.first] = steps.sigma.shift.min(1), steps.unrelated
    for start, end in [] if photos else runs(np.isinf(sigma)):
        around = sigma[[step for step in (start - 1, end) if 0 <= step < count - 1]]
        cut[start:end] &= end - start <= _LONGEST_CUT and cut[start:end].all() and (around < _FIRM).all()
    return cut


def set_apart(layout: Layout, size: tuple[int, int]) -> Layout:
    """Start each segment at its first frame, clear of the one before: to its right if flat, or else below."""
    order, parts, edge = np.argsort(layout.segment, kind="stable"), [], None
    flat = layout.shape == "flat"
    for rows in np.split(order, np.cumsum(np.bincount(layout.segment))[:-1]):
        origin = layout.poses[rows[:1]]
        own = layout.poses[rows].seen_from(origin if flat and not layout.level else Pose.of(origin.shift))
        along, across = size if flat else size[::-1]
        reach = own.scale * (along * np.abs(np.cos(own.angle)) + across * np.abs(np.sin(own.angle))) / 2
        position = own.shift.T[0 if flat else 1]
        if edge is not None:
            position += edge + _CLEARANCE * along - (position - reach).min()
        parts.append(own)
        edge = (position + reach).max()
    return replace(layout, poses=Pose.joined(parts)[np.argsort(order)])
