"""How far a mosaic is from the truth."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from swipe_torch.errors import SwipeError
from swipe_torch.mosaic.document import Mosaic

from .truth import read_truth

# In degrees.
_HAS_HEIGHT = 30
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


def _centred(points: np.ndarray) -> np.ndarray:
    return points - points.mean(0)


def procrustes(points: np.ndarray, target: np.ndarray) -> np.ndarray:
    """`points` shifted, turned and scaled, but never mirrored, to lie nearest `target`."""
    x, y = _centred(points).T
    design = np.column_stack([np.column_stack([x, y]).ravel(), np.column_stack([-y, x]).ravel()])
    return (design @ np.linalg.lstsq(design, _centred(target).ravel())[0]).reshape(-1, 2) + target.mean(0)


def _mean_square(points: np.ndarray, target: np.ndarray) -> float:
    return float(((points - target) ** 2).sum(1).mean())


def percent_of_width(points: np.ndarray, target: np.ndarray, width: float, rescale: bool = False) -> Score:
    """RMS distance once the mean offset is removed."""
    own, scale = _centred(points), 1.0
    if rescale:
        scale = float(np.clip((own * _centred(target)).sum() / ((own**2).sum() + 1e-12), *_RESCALE_RANGE))
    aligned = scale * own + target.mean(0)
    return Score(100 * _mean_square(aligned, target) ** 0.5 / width, "% of frame width", aligned, target)


def _rising_miss(own: np.ndarray, true: np.ndarray) -> np.ndarray:
    """At the best scale that keeps the direction."""
    own, true = _centred(own), _centred(true)
    return own * max(0, own @ true) / (own @ own + 1e-12) - true


def percent_of_way_round(x: np.ndarray, target: np.ndarray, wrap_x: float | None, y: np.ndarray | None = None) -> Score:
    """RMS miss of x against (N, 2) bearings in degrees. A map that wraps says its own scale; any other may have any.

    The miss of `y` counts too, at its best scale, if the bearings rise far enough.
    """
    if wrap_x:
        apart = np.exp(2j * np.pi * (x / wrap_x - target[:, 0] / 360))
        across, extent = np.degrees(np.angle(apart / apart.mean())), 360.0
    else:
        across, extent = _rising_miss(x, target[:, 0]), max(np.ptp(target, axis=0).max(), 1e-9)
    down = 0 * across if y is None or np.ptp(target[:, 1]) <= _HAS_HEIGHT else _rising_miss(y, target[:, 1])
    aligned = target + np.column_stack([across, down])
    return Score(100 * _mean_square(aligned, target) ** 0.5 / extent, "% of the way round", aligned, target)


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
