"""What the pair forest reads. Every cue is the same for a pair and for its left-right reflection."""

import numpy as np
import torch

from swipe_torch.geometry.correspondences import centrality
from swipe_torch.geometry.epipolar import way_of
from swipe_torch.geometry.two_view import TwoView

from ..matching import Matches
from ..wide_baseline.correspondences import FIRST_KEYPOINT

VERSION = 2
_OF_POINTS = ("points", "share", "keypoints", "keypoint_share", "flow_share", "central", "area", "height", "relief")
_OF_MOTION = ("angle", "pitch_share", "looks_down", "travel", "turned_back", "ahead", "down")
_OF_BOTH = ("cost", "margin", "opposed", "rightwards", "step")
NAMES = (*_OF_POINTS, *_OF_MOTION, *(f"rival_{name}" for name in _OF_MOTION), *_OF_BOTH)


def _of_points(matches: Matches, fit: TwoView) -> list[np.ndarray]:
    found = matches.there
    agreeing, is_keypoint = found.weight * fit.agreement + 1e-9, found.point >= FIRST_KEYPOINT
    middle = np.average(found.first, 1, agreeing[..., None].repeat(2, 2), keepdims=True)
    spread = np.average((found.first - middle) ** 2, 1, agreeing[..., None].repeat(2, 2))
    return [
        agreeing.sum(1),
        agreeing.sum(1) / (found.weight.sum(1) + 1),
        (agreeing * is_keypoint).sum(1),
        *((agreeing * kind).sum(1) / ((found.weight * kind).sum(1) + 1) for kind in (is_keypoint, ~is_keypoint)),
        np.average(centrality((found.first**2).sum(2)), 1, agreeing),
        np.sqrt(spread.prod(1)),
        middle[:, 0, 1],
        fit.relief(found.weight),
    ]


def _of_motion(fit: TwoView) -> list[np.ndarray]:
    (pitch, yaw, roll), (right, down, ahead) = fit.turn.T, way_of(torch.from_numpy(fit.motion)).numpy().T
    angle = np.linalg.norm(fit.turn, axis=1) + 1e-9
    return [
        angle,
        np.abs(pitch) / angle,
        # People look down on a subject, and going round it then rolls the picture the way that it tilts.
        roll * np.sign(yaw),
        # Distant points fix a rotation, and near ones trade it against the travel.
        np.linalg.norm(fit.motion[:, :3, 3], axis=1) / angle,
        (down * pitch - right * yaw) / angle,
        np.abs(ahead),
        np.abs(down),
    ]


def cues_of(matches: Matches, best: TwoView, rival: TwoView) -> np.ndarray:
    """(P, len(NAMES))."""
    angle = np.linalg.norm(best.turn, axis=1) + 1e-9
    of_both = [
        best.cost / (matches.there.weight.sum(1) + 1),
        np.log((rival.cost + 1) / (best.cost + 1)),
        best.opposes(rival),
        matches.rightwards * best.turn[:, 1] / angle,
        matches.step / angle,
    ]
    cues = np.column_stack([*_of_points(matches, best), *_of_motion(best), *_of_motion(rival), *of_both])
    return np.nan_to_num(cues, nan=0, posinf=0, neginf=0).astype(np.float32)
