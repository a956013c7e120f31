"""Cameras put right what parallax does to a flat layout: its roll, its scale and its pace."""

from dataclasses import replace

import numpy as np

from swipe_torch.geometry.mapping import STEEP, headings
from swipe_torch.geometry.walking import travel_and_turn
from swipe_torch.layout import Layout
from swipe_torch.layout.record import running_total
from swipe_torch.motion import Pose

from ..cameras.reconstruction import Solved
from ..graph.keyframes import Keyframes
from ..graph.pairing import neighbours_in

# Parallax changes the log scale by less than this for each frame side travelled. More is a zoom.
_SCALE_DRIFT = 0.5
# A slide is left alone if it is within this share of its length of where the cameras put it.
_UNEVEN = 0.02


def true_roll(flat: Layout, keys: Keyframes, solved: Solved, side: float) -> Pose | None:
    """The flat layout's poses, without the drift in angle and scale that the parallax of near ground gave them."""
    if solved.part.any() or flat.segment.any() or np.median(np.abs(solved.headings().dip)) > STEEP:
        return None
    roll, own = np.unwrap(headings(solved.found.cameras.axes).roll), flat.poses[keys.rows]
    growth, travel = np.diff(own.log_scale), np.diff(flat.travelled()[keys.rows]) / side
    drifts = own.angle - roll, running_total(growth * (np.abs(growth) < _SCALE_DRIFT * travel))
    angle, log_scale = (np.interp(keys.progress, np.arange(len(roll)), drift) for drift in drifts)
    return Pose.of(flat.poses.shift, flat.poses.angle - angle, flat.poses.log_scale - log_scale)


def at_one_depth(layout: Layout, keys: Keyframes, solved: Solved, side: float) -> Layout:
    """A slide's layout, as if it had followed one depth throughout. It changes pace wherever it changed layer."""
    found, count = solved.found, len(keys.rows)
    travel, turn = travel_and_turn(replace(found, distance=np.ones(count)), neighbours_in(np.arange(count)))
    travel, turn = (np.vstack([[0, 0], steps.cumsum(0)]) for steps in (travel, turn))
    sliding = layout.poses.shift[keys.rows] - turn * found.focal * side
    sliding, travel = sliding - sliding.mean(0), travel - travel.mean(0)
    miss = travel * (travel * sliding).sum() / ((travel**2).sum() + 1e-12) - sliding
    if np.linalg.norm(miss.std(0)) < _UNEVEN * np.ptp(sliding, axis=0).max():
        return layout
    change = np.column_stack([np.interp(keys.progress, np.arange(count), axis) for axis in miss.T])
    return replace(layout, poses=replace(layout.poses, shift=layout.poses.shift + change))
