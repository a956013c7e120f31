"""How well one map of the plane explains each pair, in the same cost as a motion in depth."""

import numpy as np
import torch

from swipe_torch.compute.batches import download, upload
from swipe_torch.features.homography import carried, misses, refitted, similarities

from .correspondences import Correspondences
from .two_view import TOLERANCE

# In frame sides: the fit narrows through these.
_NARROWING = (0.1, 0.04, 0.02, 0.01, 0.006, 0.004, 0.003)
# The stiffness that leaves a homography only its shift, rotation and scale.
_RIGID, _FREE = 1e6, 1e-3


def plane_costs(matches: Correspondences, device: torch.device) -> tuple[np.ndarray, np.ndarray]:
    """(P,) each: the cost of the best similarity, and of the best homography."""
    first, second, weight, whitening = (
        upload(part, device) for part in (matches.first, matches.second, matches.weight, matches.whitening)
    )
    (xx, xy, yy), costs = whitening.unbind(2), []
    for stiffness in (_RIGID, _FREE):
        maps = similarities(
            torch.ones_like(weight[:, 0]), torch.zeros_like(weight[:, 0]), torch.zeros_like(first[:, 0])
        )
        maps = refitted(maps, first, second, weight, _RIGID)
        for tolerance in _NARROWING:
            maps = refitted(
                maps, first, second, weight / (1 + (misses(maps, first, second) / tolerance) ** 2), stiffness
            )
        x, y = (carried(maps, first) - second).unbind(2)
        costs.append(TOLERANCE**2 * (weight * (((xx * x + xy * y) ** 2 + (yy * y) ** 2) / TOLERANCE**2).log1p()).sum(1))
    similarity, homography = download(costs)
    return similarity, np.minimum(similarity, homography)
