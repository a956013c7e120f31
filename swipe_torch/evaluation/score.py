"""How far a mosaic is from the truth."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from swipe_torch.errors import SwipeError
from swipe_torch.layout.scoring import bearing_misses, centred, procrustes
from swipe_torch.mosaic.document import Mosaic

from .truth import read_truth

_RESCALE_RANGE = 0.4, 2.0
_VIEW_METRES = 1.0


@dataclass(frozen=True)
class Score:
    error: float
    unit: str
    aligned: np.ndarray  # (N, 2) the mosaic's positions after alignment
    truth: np.ndarray  # (N, 2)
    # Frames of the truth file that the mosaic does not hold, and so were not scored.
    absent: int = 0
    # With camera poses: the error in the plane of each single camera.
    sweep: np.ndarray | None = None
    # With camera poses: the error against where the camera pointed, which is what a mosaic should show.
    view_error: float | None = None


def _mean_square(points: np.ndarray, target: np.ndarray) -> float:
    return float(((points - target) ** 2).sum(1).mean())


def percent_of_width(points: np.ndarray, target: np.ndarray, width: float, rescale: bool = False) -> Score:
    """RMS distance once the mean offset is removed."""
    own, scale = centred(points), 1.0
    if rescale:
        scale = float(np.clip((own * centred(target)).sum() / ((own**2).sum() + 1e-12), *_RESCALE_RANGE))
    aligned = scale * own + target.mean(0)
    return Score(100 * _mean_square(aligned, target) ** 0.5 / width, "% of frame width", aligned, target)


def percent_of_way_round(x: np.ndarray, target: np.ndarray, wrap_x: float | None, y: np.ndarray | None = None) -> Score:
    """The RMS of `bearing_misses`."""
    misses, extent = bearing_misses(x, target, wrap_x, y)
    return Score(100 * _mean_square(misses, 0 * misses) ** 0.5 / extent, "% of the way round", target + misses, target)


def score_mosaic(mosaic: Mosaic, truth_path: Path, rescale: bool = False) -> Score:
    truth, placed = (read_truth(truth_path, mosaic), {frame.index: (frame.x, frame.y) for frame in mosaic.frames})
    present = np.isin(truth.indices, list(placed))
    if present.sum() < 2:
        raise SwipeError(f"{truth_path}: fewer than two of its frames are in the mosaic")
    points, target = np.array([placed[index] for index in truth.indices[present]]), truth.positions[present]
    absent = int((~present).sum())
    if truth.angular and mosaic.wrap_y:
        score = percent_of_way_round(points[:, 1], target[:, ::-1], mosaic.wrap_y, points[:, 0])
        return replace(score, aligned=score.aligned[:, ::-1], truth=target, absent=absent)
    if truth.angular:
        return replace(percent_of_way_round(points[:, 0], target, mosaic.wrap_x, points[:, 1]), absent=absent)
    if not truth.metric:
        return replace(percent_of_width(points, target, mosaic.width, rescale), absent=absent)
    aligned, sweep, view_error = procrustes(points, target), None, None
    if truth.cameras:
        planes = (100 * truth.cameras.centres @ axes[:, :2] for axes in truth.cameras.axes)
        sweep = np.array([_mean_square(procrustes(points, plane), plane) for plane in planes])
        aims = 100 * truth.cameras.aim_points(_VIEW_METRES)
        view_error = _mean_square(procrustes(points, aims), aims)
    return Score(_mean_square(aligned, target), "cm^2", aligned, target, absent, sweep, view_error)
