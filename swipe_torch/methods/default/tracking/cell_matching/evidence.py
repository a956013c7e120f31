"""What the default method's forests read: a short description of how well a pose fits a pair.

No value depends on the frame's shape, so one model serves portrait, landscape and square frames.
"""

from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.features.cells import RADIUS, SHIFTS, steepest_curvature
from swipe_torch.features.gabor import gabor_kernels
from swipe_torch.features.warp import centred_steps, rotation_matrices

from .alignment import Aligner, Alignment
from .state import State

# Raise this whenever a value here, or in what feeds it, changes meaning.
VERSION = 1
_GRIDS = (2, 4)
_GABOR_SCALE = 1 / 3
# Cuts that turn peak heights, support and squared distance from the middle into counts. The forests weigh them.
_WEAK, _STRONG, _VERY_STRONG, _HELD, _RIM = 0.6, 0.7, 0.9, 0.3, 0.6

FIT_NAMES = [
    *("shift_x", "shift_y", "shift", "overlap", "distortion", "moved"),
    *("fit_sigma_x", "fit_sigma_y", "fit_sigma_turn", "misfit_x", "misfit_y"),
    *(
        "support",
        "matched",
        "support_of_matched",
        "support_cells",
        "clear_cells",
        "strong",
        "very_strong",
        "inlier_height",
    ),
    *("detail", "support_of_detail", "detail_unmatched", "mean_response"),
    *("rival", "rival_ratio", "rival_distance", "still_rival"),
    *("middle_support", "rim_support", "rim_matched", "spread_x", "spread_y", "off_centre"),
    *("curvature_x", "curvature_y", "roundness", "cell_roundness"),
    *(f"grid{cells}_{summary}" for cells in _GRIDS for summary in ("min", "max", "held")),
    *(f"gabor_{number}" for number in range(17)),
]


@dataclass(frozen=True)
class Evidence:
    features: Tensor  # (B, len(FIT_NAMES))
    rival: Tensor  # (B, 2): the shift that most of the dissenting cells would prefer
    firmness: Tensor  # (B, 3): xx, xy, yy; 1 in the direction the cells pin best, less in the other


class EvidenceGatherer:
    def __init__(self, aligner: Aligner, device: torch.device) -> None:
        self._aligner = aligner
        y, x = torch.meshgrid(*(centred_steps(side, device, 2 / side) for side in aligner.grid), indexing="ij")
        self._x, self._y = x.flatten(), y.flatten()
        self._rim = (self._x**2 + self._y**2 > _RIM).float()
        self._grids = [
            F.one_hot(((self._y + 1) / 2 * cells).long() * cells + ((self._x + 1) / 2 * cells).long(), cells**2).float()
            for cells in _GRIDS
        ]
        self._gabor = gabor_kernels(_GABOR_SCALE).to(device)
        self._steps = centred_steps(SHIFTS, device)

    def _rival(self, fit: Alignment, dissent: Tensor) -> tuple[Tensor, Tensor]:
        """The dissenting cells' vote: its (B,) weight and (B, 2) offset from the fit."""
        offsets = fit.peaks.x - fit.flow[:, 0], fit.peaks.y - fit.flow[:, 1]
        near_x, near_y = (torch.exp(-((offset[..., None] - self._steps) ** 2)) for offset in offsets)
        away = self._steps**2 + self._steps[:, None] ** 2 > 1
        weight, where = (((near_y * dissent[..., None]).mT @ near_x) * away).flatten(1).max(1)
        return weight, torch.stack([where % SHIFTS, where // SHIFTS], 1).float() - RADIUS

    def __call__(self, fit: Alignment) -> Evidence:
        peaks, state = fit.peaks, fit.state
        matched = fit.inside * peaks.height**2
        support, detail = matched * fit.agreement, fit.inside * peaks.energy.clamp(max=0.5) * 2
        cells, total = fit.inside.sum(1) + 1e-3, support.sum(1) + 1e-3

        def share(values: Tensor, of: Tensor = fit.inside) -> Tensor:
            return (values * of).sum(1) / (of.sum(1) + 1e-3)

        xx, xy, yy = (share(part, support) + floor for part, floor in zip(peaks.curvature, (1e-5, 0, 1e-5)))
        largest = steepest_curvature(xx, xy, yy)
        cell_xx, cell_xy, cell_yy = peaks.curvature
        rival_weight, rival = self._rival(fit, matched * (1 - fit.agreement) ** 2)
        rival = state.shift + (rotation_matrices(state.angle) @ rival[..., None])[..., 0]
        centre_x, centre_y = share(self._x, support), share(self._y, support)
        mean_response = ((fit.inside / cells[:, None])[:, None] @ peaks.responses.flatten(2)).view(
            -1, 1, SHIFTS, SHIFTS
        )
        gabor = F.conv2d(mean_response, self._gabor, padding=self._gabor.shape[-1] // 2 - RADIUS).flatten(1)
        sigma = State.unpacked(fit.covariance.diagonal(dim1=1, dim2=2).abs().sqrt())

        values = dict(zip(("shift_x", "shift_y"), state.shift.abs().unbind(1)))
        values |= dict(zip(("fit_sigma_x", "fit_sigma_y"), sigma.shift.unbind(1)))
        flow_x, flow_y = fit.flow.unbind(1)
        values |= {
            "shift": state.shift.norm(dim=1),
            "overlap": fit.inside.mean(1),
            "distortion": state.skew.norm(dim=1),
            "moved": fit.moved,
            "fit_sigma_turn": sigma.angle,
            "misfit_x": share((peaks.x - flow_x).abs(), support),
            "misfit_y": share((peaks.y - flow_y).abs(), support),
            "support": total / cells,
            "matched": matched.sum(1) / cells,
            "support_of_matched": share(fit.agreement, matched),
            "support_cells": total,
            "clear_cells": (support * detail).sum(1),
            "strong": share(fit.agreement * (peaks.height > _STRONG)),
            "very_strong": share(fit.agreement * (peaks.height > _VERY_STRONG)),
            "inlier_height": share(peaks.height, support),
            "detail": share(detail),
            "support_of_detail": total / (detail.sum(1) + 1),
            "detail_unmatched": share(peaks.height < _WEAK, detail),
            "mean_response": mean_response.flatten(1).amax(1),
            "rival": rival_weight / cells,
            "rival_ratio": rival_weight / total,
            "rival_distance": (rival - state.shift).norm(dim=1),
            "still_rival": rival.norm(dim=1),
            "middle_support": share(support, fit.inside * (1 - self._rim)),
            "rim_support": share(support, fit.inside * self._rim),
            "rim_matched": share(matched, fit.inside * self._rim),
            "spread_x": share(self._x**2, support) - centre_x**2,
            "spread_y": share(self._y**2, support) - centre_y**2,
            "off_centre": torch.hypot(centre_x - share(self._x), centre_y - share(self._y)),
            "curvature_x": xx,
            "curvature_y": yy,
            "roundness": (xx + yy) / largest - 1,
            "cell_roundness": share((cell_xx * cell_yy - cell_xy**2) / (cell_xx + cell_yy) ** 2, support),
        }
        values |= {f"gabor_{number}": response for number, response in enumerate(gabor.unbind(1))}
        for side, grid in zip(_GRIDS, self._grids):
            present = fit.inside @ grid
            held = (support @ grid) / (present + 1e-3)
            values[f"grid{side}_min"] = (held + (present == 0)).amin(1)
            values[f"grid{side}_max"] = held.amax(1)
            values[f"grid{side}_held"] = share(held > _HELD, (present > 0).float())
        features = torch.stack([values[name] for name in FIT_NAMES], 1).nan_to_num(0, 0, 0)
        return Evidence(features, rival, torch.stack([xx, xy, yy], 1) / largest[:, None])
