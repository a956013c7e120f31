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

# Raise this whenever a value here, or in what feeds it, changes meaning.
VERSION = 1
_GRIDS = (2, 4)
_GABOR_SCALE = 1 / 3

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
        self._rim = (self._x**2 + self._y**2 > 0.6).float()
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
        rival = state[:, :2] + (rotation_matrices(state[:, 2]) @ rival[..., None])[..., 0]
        centre_x, centre_y = share(self._x, support), share(self._y, support)
        mean_response = ((fit.inside / cells[:, None])[:, None] @ peaks.responses.flatten(2)).view(
            -1, 1, SHIFTS, SHIFTS
        )
        gabor = F.conv2d(mean_response, self._gabor, padding=self._gabor.shape[-1] // 2 - RADIUS).flatten(1)
        sigma = fit.covariance.diagonal(dim1=1, dim2=2).abs().sqrt()

        values = [state[:, 0].abs(), state[:, 1].abs(), state[:, :2].norm(dim=1), fit.inside.mean(1)]
        values += [state[:, 4:].norm(dim=1), fit.moved, *sigma[:, :3].unbind(1)]
        values += [share((peaks.x - fit.flow[:, 0]).abs(), support), share((peaks.y - fit.flow[:, 1]).abs(), support)]
        values += [total / cells, matched.sum(1) / cells, share(fit.agreement, matched), total]
        values += [(support * detail).sum(1)]
        values += [share(fit.agreement * (peaks.height > level)) for level in (0.7, 0.9)]
        values += [share(peaks.height, support), share(detail), total / (detail.sum(1) + 1)]
        values += [share(peaks.height < 0.6, detail), mean_response.flatten(1).amax(1)]
        values += [rival_weight / cells, rival_weight / total, (rival - state[:, :2]).norm(dim=1), rival.norm(dim=1)]
        values += [share(support, fit.inside * (1 - self._rim)), share(support, fit.inside * self._rim)]
        values += [share(matched, fit.inside * self._rim)]
        values += [share(self._x**2, support) - centre_x**2, share(self._y**2, support) - centre_y**2]
        values += [torch.hypot(centre_x - share(self._x), centre_y - share(self._y)), xx, yy, (xx + yy) / largest - 1]
        values += [share((cell_xx * cell_yy - cell_xy**2) / (cell_xx + cell_yy) ** 2, support)]
        for grid in self._grids:
            present = fit.inside @ grid
            held = (support @ grid) / (present + 1e-3)
            values += [(held + (present == 0)).amin(1), held.amax(1), share(held > 0.3, (present > 0).float())]
        features = torch.cat([torch.stack(values, 1), gabor], 1).nan_to_num(0, 0, 0)
        return Evidence(features, rival, torch.stack([xx, xy, yy], 1) / largest[:, None])
