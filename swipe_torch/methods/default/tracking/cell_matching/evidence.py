"""What the default method's forests read: a short description of how well a pose fits a pair.

No value depends on the frame's shape, so one model serves portrait, landscape and square frames.
"""

from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.means import mean_of, means_of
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
# Added to each count of cells, so that none divides by zero.
_FLOOR = 1e-3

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
        cells, total = fit.inside.sum(1) + _FLOOR, support.sum(1) + _FLOOR
        (cell_xx, cell_xy, cell_yy), (flow_x, flow_y) = peaks.curvature, fit.flow.unbind(1)
        x, y = self._x.expand_as(support), self._y.expand_as(support)
        of_support = {
            "curvature_x": cell_xx,
            "curvature_xy": cell_xy,
            "curvature_y": cell_yy,
            "x": x,
            "y": y,
            "xx": x * x,
            "yy": y * y,
            "misfit_x": (peaks.x - flow_x).abs(),
            "misfit_y": (peaks.y - flow_y).abs(),
            "inlier_height": peaks.height,
            "cell_roundness": (cell_xx * cell_yy - cell_xy**2) / (cell_xx + cell_yy) ** 2,
        }
        of_all = {
            "all_x": x,
            "all_y": y,
            "strong": fit.agreement * (peaks.height > _STRONG),
            "very_strong": fit.agreement * (peaks.height > _VERY_STRONG),
            "detail": detail,
            "matched": matched,
        }
        values = means_of(of_support, support, _FLOOR) | means_of(of_all, fit.inside, _FLOOR)
        values |= means_of({"rim_support": support, "rim_matched": matched}, fit.inside * self._rim, _FLOOR)
        xx, xy, yy = values["curvature_x"] + 1e-5, values["curvature_xy"], values["curvature_y"] + 1e-5
        largest = steepest_curvature(xx, xy, yy)
        rival_weight, rival = self._rival(fit, matched * (1 - fit.agreement) ** 2)
        rival = state.shift + (rotation_matrices(state.angle) @ rival[..., None])[..., 0]
        mean_response = ((fit.inside / cells[:, None])[:, None] @ peaks.responses.flatten(2)).view(
            -1, 1, SHIFTS, SHIFTS
        )
        gabor = F.conv2d(mean_response, self._gabor, padding=self._gabor.shape[-1] // 2 - RADIUS).flatten(1)
        sigma = State.unpacked(fit.covariance.diagonal(dim1=1, dim2=2).abs().sqrt())

        values |= dict(zip(("shift_x", "shift_y"), state.shift.abs().unbind(1)))
        values |= dict(zip(("fit_sigma_x", "fit_sigma_y"), sigma.shift.unbind(1)))
        values |= {
            "shift": state.shift.norm(dim=1),
            "overlap": fit.inside.mean(1),
            "distortion": state.skew.norm(dim=1),
            "moved": fit.moved,
            "fit_sigma_turn": sigma.angle,
            "support": total / cells,
            "support_of_matched": mean_of(fit.agreement, matched, _FLOOR),
            "support_cells": total,
            "clear_cells": (support * detail).sum(1),
            "support_of_detail": total / (detail.sum(1) + 1),
            "detail_unmatched": mean_of(peaks.height < _WEAK, detail, _FLOOR),
            "mean_response": mean_response.flatten(1).amax(1),
            "rival": rival_weight / cells,
            "rival_ratio": rival_weight / total,
            "rival_distance": (rival - state.shift).norm(dim=1),
            "still_rival": rival.norm(dim=1),
            "middle_support": mean_of(support, fit.inside * (1 - self._rim), _FLOOR),
            "spread_x": values["xx"] - values["x"] ** 2,
            "spread_y": values["yy"] - values["y"] ** 2,
            "off_centre": torch.hypot(values["x"] - values["all_x"], values["y"] - values["all_y"]),
            "curvature_x": xx,
            "curvature_y": yy,
            "roundness": (xx + yy) / largest - 1,
        }
        values |= {f"gabor_{number}": response for number, response in enumerate(gabor.unbind(1))}
        for side, grid in zip(_GRIDS, self._grids):
            present = fit.inside @ grid
            held = (support @ grid) / (present + 1e-3)
            values[f"grid{side}_min"] = (held + (present == 0)).amin(1)
            values[f"grid{side}_max"] = held.amax(1)
            values[f"grid{side}_held"] = mean_of(held > _HELD, (present > 0).float(), _FLOOR)
        features = torch.stack([values[name] for name in FIT_NAMES], 1).nan_to_num(0, 0, 0)
        return Evidence(features, rival, torch.stack([xx, xy, yy], 1) / largest[:, None])
