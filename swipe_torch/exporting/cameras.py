"""Cameras that describe exactly the pictures that are exported with them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from scipy.linalg import rq
from scipy.spatial.transform import Rotation

from swipe_torch.errors import SwipeError
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.geometry.correspondences import Correspondences
from swipe_torch.geometry.distortion import magnification
from swipe_torch.geometry.survey import Survey
from swipe_torch.helpers.progress import Progress
from swipe_torch.mosaic.records import Contents

from .points import Points, with_points
from .shots import Shot, write_shots


@dataclass(frozen=True)
class View:
    """One exported picture's camera, in COLMAP's conventions."""

    file: Path
    size: tuple[int, int]
    lens: list[float]  # fx, fy, cx and cy in its pixels; then, if it bows straight lines, OpenCV's four for a fisheye
    axes: np.ndarray  # (3, 3) its right, down and forward in the world
    centre: np.ndarray


def check_has_cameras(mosaic: Contents) -> None:
    """Refuse a mosaic that has none, and say why."""
    if sum(frame.camera is not None for frame in mosaic.frames) >= 2:
        return
    if "steady" not in mosaic.settings:
        cause = "an earlier release made it, and kept none; run infer again"
    elif mosaic.settings.get("method", {}).get("name") != "default":
        cause = "only method=default measures them"
    elif mosaic.is_orbit:
        cause = "the camera stood still before a turntable, whose angles were read without measuring it"
    else:
        cause = "it was mapped as a flat picture. If you walked round something, run infer with shape=orbit"
    raise SwipeError(f"{mosaic.folder}: this mosaic has no measured cameras: {cause}")


def _fisheye_terms(barrel: float, focal: float, reach: float) -> list[float]:
    """OpenCV's k1 to k4 for a division model, out to this radius. Lengths are in frame sides."""
    radius = np.linspace(0, reach, 200)[1:]
    angle = np.arctan(radius * magnification(radius**2, barrel) / focal)
    return np.linalg.lstsq(angle[:, None] ** [3, 5, 7, 9], radius / focal - angle)[0].tolist()


def _view(mosaic: Contents, shot: Shot, survey: Survey, row: int) -> View:
    """A homography of a pinhole's picture is another pinhole's, turned about the same centre."""
    side = np.sqrt(mosaic.width * mosaic.height)
    # Only in a turn is a frame's scale its lens's zoom.
    focal = survey.focal / (shot.frame.scale if mosaic.shape == "turn" and shot.frame.orbiting is None else 1)
    lens, turn = rq(shot.matrix * [focal * side, focal * side, 1])
    signs = np.sign(np.diag(lens))
    (across, _, left), (_, down, top), _ = lens * signs / abs(lens[2, 2])
    terms = [across, down, left + shot.size[0] / 2, top + shot.size[1] / 2]
    if survey.barrel:
        terms += _fisheye_terms(survey.barrel, focal, np.hypot(mosaic.width, mosaic.height) / side / 2)
    return View(shot.file, shot.size, terms, survey.cameras.axes[row] @ turn.T * signs, survey.cameras.centres[row])


def posed_pictures(
    mosaic: Contents, folder: Path, device: torch.device, progress: Progress
) -> tuple[list[View], Points, bool]:
    """Write the pictures into the folder. Returns their cameras, the points, and whether they are source frames."""
    shots, are_source = write_shots(mosaic, folder, progress)
    cameras, side = [shot.frame.camera for shot in shots if shot.frame.camera], np.sqrt(mosaic.width * mosaic.height)
    if len(cameras) < 2 or not mosaic.lens:
        raise SwipeError(
            f"{mosaic.folder}: the frames whose cameras were measured are not saved, and the source is gone"
        )
    axes = Rotation.from_quat([camera.rotation for camera in cameras]).as_matrix()
    rows, found = np.arange(len(shots)), Cameras(np.array([camera.position for camera in cameras]), axes)
    no_matches = Correspondences.blank(np.zeros((0, 2), int))
    survey = Survey(rows, found, mosaic.lens.focal / side, 0 * rows, no_matches, mosaic.lens.barrel)
    survey, points = with_points(shots, survey, side, device, progress)
    return [_view(mosaic, shot, survey, row) for row, shot in enumerate(shots)], points, are_source
