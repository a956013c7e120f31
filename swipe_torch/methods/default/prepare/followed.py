"""A first look may hold on to a subject that the camera follows. It is then hidden, so that the scene is followed."""

import numpy as np
from scipy import ndimage

from swipe_torch.geometry.correspondences import Correspondences
from swipe_torch.layout import Layout
from swipe_torch.media.frame import Size

# The layout keeps to the subject if it usually moves by under this share of what the scene does.
_HELD_BACK = 0.5
# In frame sides: how far a point speaks for its surroundings, and the margin round the subject.
_REACH, _MARGIN = 0.04, 0.03
# A place is the subject's if it has this share of its densest part's points, and more of them than of the scene's.
_OUTSKIRTS = 0.05


def subject_to_hide(found: Correspondences, stays: np.ndarray, flat: Layout, size: Size) -> np.ndarray | None:
    """(height, width) bool, round the points that `stays` marks. None if `flat` follows the scene."""
    side = np.sqrt(np.prod(size))
    subject, scene = found.weight * stays + 1e-9, found.weight * ~stays + 1e-9
    sweep = ((found.first - found.second) * scene[..., None]).sum(1) / scene.sum(1)[:, None]
    kept_up = (flat.poses.between(found.pairs).shift / side * sweep).sum(1) / ((sweep**2).sum(1) + 1e-9)
    # Where it is the rim that stays, that is the scene, and what sweeps by is traffic.
    own_radius, scene_radius = (np.average((found.first**2).sum(2), weights=weight) for weight in (subject, scene))
    if np.median(kept_up) > _HELD_BACK or own_radius > scene_radius:
        return None
    x, y = (found.first * side + np.divide(size, 2)).reshape(-1, 2).T
    edges = np.arange(size[1] + 1), np.arange(size[0] + 1)
    own, other = (
        ndimage.gaussian_filter(np.histogram2d(y, x, edges, weights=weight.ravel())[0], _REACH * side)
        for weight in (subject, scene)
    )
    return ndimage.binary_dilation(own > np.maximum(other, _OUTSKIRTS * own.max()), iterations=round(_MARGIN * side))
