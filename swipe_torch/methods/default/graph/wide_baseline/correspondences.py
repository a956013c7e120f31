"""Correspondences across wide steps: from keypoints at any depth, and from cells under a link's map."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import download, run_blocks, upload
from swipe_torch.features.halving import halved
from swipe_torch.features.keypoints import Keypoints
from swipe_torch.features.local_affine import belief_by_neighbours, inverted_2x2
from swipe_torch.features.lucas_kanade import box_mean, gradient
from swipe_torch.features.warp import rotation_matrices
from swipe_torch.geometry.correspondences import BothWays, Correspondences, whitening_of
from swipe_torch.helpers.progress import Progress

from .checking import Checker
from .proposals import match
from .views import Views

# For each view of a frame.
_CANDIDATES = 256
# In the pixels that each is found in.
_KEYPOINT_SIGMA, _CELL_SIGMA = 1.2, 0.5
# A host's keypoints and cells are numbered after the points of its flow.
FIRST_KEYPOINT, _FIRST_CELL = 10**6, 2 * 10**6
_CPU_BATCH, _PAIR_BYTES = 4, 20 * 10**6


def _structure_at(textures: Tensor, points: Tensor) -> Tensor:
    """(B, 3, M) structure tensors. A blob on an edge may have slid along it."""
    (x, y), (height, width) = gradient(textures), textures.shape[1:]
    products = box_mean(halved(torch.stack([x * x, x * y, y * y], 1)), 3)
    grid = torch.stack([points[..., 0] * (height / width) ** 0.5, points[..., 1] * (width / height) ** 0.5], 2)
    return F.grid_sample(products, 2 * grid[:, None], align_corners=False)[:, :, 0]


def _patch_axes(points: Keypoints, chosen: Tensor, pixels: Tensor) -> Tensor:
    """(B, M, 2, 2) for the `chosen` points. Each view has an equal share of all, and a row of (V, 2) `pixels`."""
    view = chosen * len(pixels) // points.angle.shape[1]
    turned = rotation_matrices(points.angle.gather(1, chosen).flatten()).unflatten(0, chosen.shape)
    return turned * (pixels[view] * points.size.gather(1, chosen)[..., None])[..., None]


def keypoint_correspondences(views: Views, pairs: np.ndarray, progress: Progress, with_ground: bool) -> BothWays:
    """The matched keypoints of (P, 2) pairs, each believed as far as its neighbours move with it."""
    sharpness = np.sqrt(np.prod(views.size)) / _KEYPOINT_SIGMA
    pixels = upload(np.array([[1.0, 1], *[views.ground.pixel] * with_ground]), views.device)
    if with_ground:
        views.ground.describe(pairs.ravel(), progress)

    def work(span: slice) -> BothWays:
        one, other = (views.keypoints(rows, with_ground) for rows in pairs[span].T)
        found = match(one, other, _CANDIDATES * len(pixels))
        axes, other_axes = _patch_axes(one, found.first_point, pixels), _patch_axes(other, found.second_point, pixels)
        belief = belief_by_neighbours(found.first, found.second, axes @ inverted_2x2(other_axes), found.valid)
        structure = _structure_at(views.textures(pairs[span, 1]), found.second)
        weight, first, second, first_point, second_point, whitening = download(
            [
                belief,
                found.first,
                found.second,
                found.first_point,
                found.second_point,
                whitening_of(structure) * sharpness,
            ]
        )
        return BothWays(
            Correspondences.drawn_from(pairs[span], first_point + FIRST_KEYPOINT, first, second, weight, whitening),
            Correspondences.drawn_from(
                pairs[span, ::-1], second_point + FIRST_KEYPOINT, second, first, weight, whitening
            ),
        )

    larger = len(pixels) ** 2
    blocks = run_blocks(work, len(pairs), _CPU_BATCH // larger, views.device, _PAIR_BYTES * larger)
    return BothWays.joined(progress.spans(blocks, "Matching keypoints", len(pairs), "pairs", brief=True))


def cell_correspondences(views: Views, pairs: np.ndarray, maps: np.ndarray) -> BothWays:
    """For linked pairs, with their (P, 3, 3) maps from the second frame to the first."""
    check, sharpness = Checker(views.texture_size, views.device), np.sqrt(np.prod(views.texture_size)) / _CELL_SIGMA

    def work(span: slice) -> BothWays:
        both_ways = np.concatenate([pairs[span], pairs[span, ::-1]])
        onward = upload(np.concatenate([np.linalg.pinv(maps[span]), maps[span]]), views.device)
        *found, curvature = check.cells(views.textures(both_ways[:, 1]), views.textures(both_ways[:, 0]), onward)
        first, second, weight, whitening = download([*found, whitening_of(curvature) * sharpness])
        point = np.broadcast_to(np.arange(weight.shape[1]) + _FIRST_CELL, weight.shape)
        return BothWays.halves_of(Correspondences.drawn_from(both_ways, point, first, second, weight, whitening))

    return BothWays.joined(part for _, part in run_blocks(work, len(pairs), _CPU_BATCH, views.device, _PAIR_BYTES))
