"""The prior that holds each pair of an adjustment near the rotation that it started with.

What misleads a fit is common to all its points: an outline that slides round a subject, or the parallax of an arm.
The first guess has been held against the other pairs and the path, so it counts many times over.
"""

from dataclasses import replace

import numpy as np
import torch
import torch.nn.functional as F
from scipy.spatial.transform import Rotation
from torch import Tensor

from swipe_torch.compute.batches import upload_exactly

from .reprojection import Linearised, rotations

# A rotation is known to this many radians, plus this share of its angle.
_SIGMA, _SHARE = 0.02, 0.25
_TIMES_IN_DEPTH, _TIMES_IN_A_TURN = 100, 1000


class FirstGuess:
    def __init__(self, axes: np.ndarray, others: np.ndarray, focal: float, travels: bool, device: torch.device) -> None:
        """From each of the (N, 3, 3) cameras to its (N, D) `others`."""
        turns = Rotation.from_matrix((axes[others].mT @ axes[:, None]).reshape(-1, 3, 3)).as_rotvec()
        self._turns, self._focal = upload_exactly(turns, device).view(*others.shape, 3), focal
        self._tilts = F.pad(self._turns[..., :2], (0, 1))
        sigma = _SIGMA + _SHARE * self._turns.norm(dim=2, keepdim=True)
        times = _TIMES_IN_DEPTH if travels else _TIMES_IN_A_TURN
        self._stiffness = self._by_unknown(times / sigma.expand(-1, -1, 3) ** 2)
        # Through a longer lens the same pictures mean a wider step round a subject, but a smaller turn.
        self._power = 1 if travels else -1

    @staticmethod
    def _by_unknown(rotations: Tensor) -> Tensor:
        return F.pad(rotations, (3, 0)).flatten(1)

    def added_to(self, fit: Linearised, relative: Tensor, focal: float) -> Linearised:
        gain = (focal / self._focal) ** self._power
        change = relative[..., :3, :3] @ rotations(self._turns.add(self._tilts, alpha=gain - 1)).mT
        sine = (change - change.mT) / 2
        miss = self._by_unknown(torch.stack([sine[..., 2, 1], sine[..., 0, 2], sine[..., 1, 0]], 2))
        by_focal = -self._power * gain * self._by_unknown(self._tilts)
        slopes = torch.cat([torch.ones_like(miss).diag_embed(), by_focal[..., None]], 2)
        weighted = slopes.mT * self._stiffness[:, None]
        return replace(
            fit,
            hessian=fit.hessian + weighted @ slopes,
            gradient=fit.gradient + (weighted @ miss[..., None])[..., 0],
            cost=fit.cost + (self._stiffness * miss**2).sum(1),
        )
