"""An orbit in three dimensions: points, and a camera for every saved frame."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from scipy.spatial.transform import Rotation, Slerp

from swipe_torch.geometry.cameras import Cameras
from swipe_torch.geometry.correspondences import Correspondences
from swipe_torch.geometry.survey import Survey
from swipe_torch.geometry.triangulation import resected, triangulated
from swipe_torch.helpers.progress import Progress
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.default.graph.flow_matching import match_by_flow

# Between keyframes, a hand strays from the straight line by about this share of their usual step.
_STRAY = 0.15
_FEWEST_POINTS = 30
# A point's number within its host is below this.
_HOST = 2**32


@dataclass(frozen=True)
class Scene:
    survey: Survey
    points: np.ndarray  # (P, POINTS, 3) behind the survey's matches
    sound: np.ndarray  # (P, POINTS) which of them to use
    cameras: Cameras  # of the saved frames
    known: np.ndarray  # (N,) which of those lie in the main part of the survey
    keys: np.ndarray  # (N, 2) the survey's cameras before and after each saved frame


def _with_points(scene: Scene, found: Correspondences, hosts: np.ndarray) -> tuple[np.ndarray, Correspondences]:
    """(M, POINTS, 3) the points that matches from the survey's `hosts` are of, and those matches that have one."""
    matches = scene.survey.matches
    names, first = np.unique((matches.pairs[:, :1] * _HOST + matches.point)[scene.sound], return_index=True)
    wanted = hosts[:, None] * _HOST + found.point
    at = np.searchsorted(names, wanted).clip(max=len(names) - 1)
    return scene.points[scene.sound][first][at], found.weighted(found.weight * (names[at] == wanted))


def _between(survey: Survey, keys: np.ndarray, later: np.ndarray) -> Cameras:
    """Cameras this share of the way from each first key to the second."""
    along, steps = keys[:, 0] + later * np.diff(keys)[:, 0], np.arange(len(survey.rows))
    centres = np.column_stack([np.interp(along, steps, axis) for axis in survey.cameras.centres.T])
    return Cameras(centres, Slerp(steps, Rotation.from_matrix(survey.cameras.axes))(along).as_matrix())


def scene_of(
    survey: Survey, rows: np.ndarray, frames: WorkingFrames, device: torch.device, progress: Progress
) -> Scene | None:
    """For the saved frames in these rows. None if too little of the scene was measured."""
    main = survey.part == np.bincount(survey.part).argmax()
    points, sound = triangulated(survey)
    sound &= main[survey.matches.pairs[:, :1]]
    if sound.sum() < _FEWEST_POINTS:
        return None
    keys = np.column_stack([np.searchsorted(survey.rows, rows, "right") - 1, np.searchsorted(survey.rows, rows)])
    keys = keys.clip(0, len(survey.rows) - 1)
    before, after = survey.rows[keys].T
    later = (rows - before) / (after - before).clip(1)
    scene = Scene(survey, points, sound, _between(survey, keys, later), main[keys].all(1), keys)
    if not (lacking := np.flatnonzero(scene.known & (before < after))).size:
        return scene

    hosts = keys[lacking, later[lacking].round().astype(int)]
    pairs = np.column_stack([survey.rows[hosts], rows[lacking]])
    found = match_by_flow(frames, pairs, np.full(pairs.shape, np.nan), device, progress).there
    slack = _STRAY * np.median(np.linalg.norm(np.diff(survey.cameras.centres[main], axis=0), axis=1)) + 1e-9
    own = resected(scene.cameras.take(lacking), *_with_points(scene, found, hosts), survey.focal, slack)
    centres, axes = scene.cameras.centres.copy(), scene.cameras.axes.copy()
    centres[lacking], axes[lacking] = own.centres, own.axes
    return replace(scene, cameras=Cameras(centres, axes))
