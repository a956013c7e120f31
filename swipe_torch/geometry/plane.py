"""How well one map of the plane explains each pair, in the same cost as a motion in depth."""

import numpy as np
import torch
from torch import Tensor

from swipe_torch.compute.batches import download, upload
from swipe_torch.features.homography import HomographyFit, carried, similarities

from .correspondences import Correspondences
from .two_view import TOLERANCE

# In frame sides: the fit narrows through these.
_NARROWING = (0.1, 0.04, 0.02, 0.01, 0.006, 0.004, 0.003)
# The stiffness that leaves a homography only its shift, rotation and scale.
_RIGID, _FREE = 1e6, 1e-3


class _PlaneFit:
    def __init__(self, matches: Correspondences, device: torch.device) -> None:
        parts = matches.first, matches.second, matches.weight, matches.whitening
        self.first, self.second, self.weight, self._whitening = (upload(part, device) for part in parts)
        none = torch.zeros_like(self.weight[:, 0])
        self.still = similarities(none + 1, none, torch.zeros_like(self.first[:, 0]))
        self._fit = HomographyFit(self.first, self.second)

    def narrowed(self, weight: Tensor, stiffness: float) -> Tensor:
        return self._fit.narrowed(self._fit.refitted(self.still, weight, _RIGID), weight, _NARROWING, stiffness, 1)

    def losses(self, maps: Tensor) -> Tensor:
        (xx, xy, yy), (x, y) = self._whitening.unbind(2), (carried(maps, self.first) - self.second).unbind(2)
        return TOLERANCE**2 * self.weight * (((xx * x + xy * y) ** 2 + (yy * y) ** 2) / TOLERANCE**2).log1p()


def plane_costs(matches: Correspondences, device: torch.device) -> tuple[np.ndarray, np.ndarray]:
    """(P,) each: the cost of the best similarity, and of the best homography."""
    fit = _PlaneFit(matches, device)
    similarity, homography = download(fit.losses(fit.narrowed(fit.weight, hold)).sum(1) for hold in (_RIGID, _FREE))
    return similarity, np.minimum(similarity, homography)


def homography_costs(matches: Correspondences, device: torch.device) -> np.ndarray:
    """(P,) the robust loss of each pair's best homography."""
    fit = _PlaneFit(matches, device)
    return download([fit.losses(fit.narrowed(fit.weight, _FREE)).sum(1)])[0]


def two_layers(matches: Correspondences, device: torch.device) -> tuple[np.ndarray, np.ndarray]:
    """For a scene that sweeps by as one plane, behind a thing that stays with the camera and never turns.

    The (P,) cost of that, and (P, POINTS) which points are that thing's.
    """
    fit = _PlaneFit(matches, device)
    speed = torch.hypot(*(fit.second - fit.first).unbind(2))
    stays = (
        speed < (speed**2 * fit.weight).sum(1, keepdim=True) / ((speed * fit.weight).sum(1, keepdim=True) + 1e-9) / 2
    )
    scene, thing = fit.narrowed(fit.weight * ~stays, _FREE), fit.narrowed(fit.weight * stays, _RIGID)
    cost, of_the_thing = download([torch.minimum(fit.losses(scene), fit.losses(thing)).sum(1), stays])
    return cost, of_the_thing
