"""Points for exported cameras, from keypoints in the very pictures that go with them."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from PIL import Image
from scipy.spatial import KDTree

from swipe_torch.geometry.bundle import Reconstruction, adjust
from swipe_torch.geometry.cameras import Focal
from swipe_torch.geometry.correspondences import Correspondences
from swipe_torch.geometry.survey import Survey
from swipe_torch.geometry.triangulation import in_camera, triangulated
from swipe_torch.helpers.progress import Progress
from swipe_torch.layout.pairs import unique_pairs
from swipe_torch.media.frame import within
from swipe_torch.methods.default.graph.wide_baseline.correspondences import keypoint_correspondences
from swipe_torch.methods.default.graph.wide_baseline.views import Views
from swipe_torch.steady.aim import carried

from .shots import Shot

_LONGEST_SIDE = 800
# Each camera is matched with those that are nearest by these ranks. Among many, the ranks grow in step.
_RANKS, _FEW = np.array([1, 2, 3, 5]), 60
_FOCAL_SIGMA, _FEWEST = 0.05, 15
# Cameras that lie within this of one another only turned, and give no depth.
_STILL = 1e-2


@dataclass(frozen=True)
class Points:
    places: np.ndarray  # (P, 3)
    colours: np.ndarray  # (P, 3) uint8
    # Their sightings: (S,) of which point, (S,) in which shot, and (S, 2) where, in its pixels from the top left.
    point: np.ndarray
    shot: np.ndarray
    pixel: np.ndarray

    @classmethod
    def none(cls) -> "Points":
        return cls(np.zeros((0, 3)), np.zeros((0, 3), np.uint8), np.zeros(0, int), np.zeros(0, int), np.zeros((0, 2)))


def _picture(shot: Shot, mode: str, size: tuple[int, int]) -> np.ndarray:
    with Image.open(shot.file) as picture:
        picture.draft(mode, size)
        return np.asarray(picture.convert(mode).resize(size, Image.Resampling.BICUBIC))


def _matches(shots: list[Shot], survey: Survey, device: torch.device, progress: Progress) -> Correspondences:
    """Both ways between neighbours, in the sides of the shots' own pictures."""
    size, centres = within(shots[0].size, _LONGEST_SIDE), survey.cameras.centres
    ranks = np.unique((_RANKS * max(1, len(shots) // _FEW)).clip(max=len(shots) - 1))
    near = KDTree(centres).query(centres, ranks + 1)[1]
    pairs = unique_pairs(np.column_stack([np.arange(len(shots)).repeat(len(ranks)), near.ravel()]))
    views = Views(
        lambda rows: np.array([_picture(shots[row], "L", size) for row in rows]), len(shots), size, device, progress
    )
    found = keypoint_correspondences(views, pairs, progress, False)
    return found.there + found.back


def _refined(survey: Survey, device: torch.device) -> Survey:
    """The cameras after bundle adjustment on the survey's matches. They came from smaller pictures."""
    points, sound = triangulated(survey)
    depths = in_camera(survey.cameras.take(survey.matches.pairs[:, 0]), points)[..., 2]
    if not sound.any():
        return survey
    start = Reconstruction(survey.cameras, np.full(len(survey.rows), np.median(depths[sound])), survey.focal)
    # Neighbours that nothing links keep the motion that they have.
    weak = survey.matches.weight.sum(1) < _FEWEST
    found = adjust(
        survey.matches[~weak], survey.matches.pairs[weak], start, Focal(survey.focal, _FOCAL_SIGMA), True, device
    )
    return replace(survey, cameras=found.cameras, focal=found.focal)


def with_points(
    shots: list[Shot], survey: Survey, side: float, device: torch.device, progress: Progress
) -> tuple[Survey, Points]:
    """The survey of these shots' source frames, refined, and its points. `side` is a source frame's."""
    if not np.ptp(survey.cameras.centres, axis=0).max() > _STILL:
        return survey, Points.none()
    found, size = _matches(shots, survey, device, progress), np.array(shots[0].size)
    pixels = [places * np.sqrt(size.prod()) for places in (found.first, found.second)]
    to_source = np.linalg.inv([shot.matrix for shot in shots])
    first, second = (
        carried(to_source[rows], own).astype(np.float32) / side for rows, own in zip(found.pairs.T, pixels)
    )
    survey = _refined(
        replace(survey, matches=replace(found, first=first, second=second).undistorted(survey.barrel)), device
    )
    places, sound = triangulated(survey)
    hosts, others = (np.broadcast_to(rows[:, None], sound.shape)[sound] for rows in found.pairs.T)
    _, own, point = np.unique(
        np.column_stack([hosts, found.point[sound]]), axis=0, return_index=True, return_inverse=True
    )
    middles = np.column_stack([np.bincount(point, axis) for axis in places[sound].T]) / np.bincount(point)[:, None]
    in_host, colours = pixels[0][sound][own] + size / 2, np.zeros((len(own), 3), np.uint8)
    for row in np.unique(hosts):
        x, y = in_host[hosts[own] == row].astype(int).clip(0, size - 1).T
        colours[hosts[own] == row] = _picture(shots[row], "RGB", shots[row].size)[y, x]
    sightings = (
        np.append(np.arange(len(own)), point),
        np.append(hosts[own], others),
        np.vstack([in_host, pixels[1][sound] + size / 2]),
    )
    return survey, Points(middles, colours, *sightings)
