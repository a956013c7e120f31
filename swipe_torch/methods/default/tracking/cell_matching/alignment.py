"""Geometry: from a rough pose to a sub-pixel one, by a robust fit to the cells' NCC peaks."""

from dataclasses import dataclass

import numpy as np
import torch
import torch.nn.functional as F
from scipy import ndimage
from torch import Tensor

from swipe_torch.compute.batches import in_pieces, upload
from swipe_torch.compute.matrices import inverted
from swipe_torch.features.cells import CELL, RADIUS, CellPeaks, cell_peaks, cell_responses, steepest_curvature
from swipe_torch.features.warp import centred_steps, monomials, resample, rigid_maps, rotation_matrices

from .state import State

# The robust fit narrows through these tolerances, in pixels.
_TOLERANCES = (1.2, 0.8, 0.5, 0.35, 0.3, 0.3)
# A cell holds about this many independent samples of texture.
_SAMPLES_PER_CELL = 8
# Distortions start with this share of their prior variance.
_FLAT_WORLD = 0.01
# For each part of a state: how many pixels it may be from its start, and how many more for each pixel of travel.
_LEEWAY = {
    "x": (6, 0),
    "y": (6, 0),
    "angle": (1.5, 0.02),
    "zoom": (0.5, 0.05),
    "stretch": (0.005, 0.04),
    "shear": (0.005, 0.15),
    "perspective": (0.005, 0.04),
}
# Even a perfect peak is this far short of certain, and no cell is located better than this variance in pixels.
_PEAK_DOUBT, _LEAST_VARIANCE = 0.02, 0.004


@dataclass(frozen=True)
class Alignment:
    """The fit for B pairs, and what it saw in each of their C cells."""

    packed: Tensor  # (B, 7), see `State.unpacked`
    covariance: Tensor  # (B, 7, 7), as the fit itself reckons it
    moved: Tensor  # (B,) the mean distance by which the fit moved the cells
    peaks: CellPeaks
    inside: Tensor  # (B, C) 1 where the cell is in both frames
    agreement: Tensor  # (B, C) 0 to 1: how well the cell's peak fits the state
    flow: Tensor  # (B, 2, C) the fitted offset of each cell

    @property
    def state(self) -> State[Tensor]:
        return State.unpacked(self.packed)


class Aligner:
    """Lengths inside are in units of `self.unit` pixels, which keeps the equations well scaled."""

    def __init__(self, size: tuple[int, int], device: torch.device, ignore: np.ndarray | None = None) -> None:
        self.size, self.unit = size, (size[0] * size[1]) ** 0.5 / 2
        self.grid = size[1] // CELL, size[0] // CELL
        self._shape = self.grid[0] * CELL, self.grid[1] * CELL
        self._corner = (size[1] - self._shape[0]) // 2, (size[0] - self._shape[1]) // 2
        # An odd margin puts the middle of the cells half a pixel off the middle of the frame.
        off_y, off_x = (
            corner + (side - whole) / 2 for corner, side, whole in zip(self._corner, self._shape, size[::-1])
        )

        def terms(rows: int, columns: int, spacing: int) -> Tensor:
            x, y = (centred_steps(columns, device, spacing) + off_x, centred_steps(rows, device, spacing) + off_y)
            return monomials(x / self.unit, y / self.unit)

        self._search_shape = self._shape[0] + 2 * RADIUS, self._shape[1] + 2 * RADIUS
        self._pixel_terms = terms(*self._search_shape, 1).T.contiguous().T
        self.cell_terms = terms(*self.grid, CELL)
        self._clear = None
        if ignore is not None and ignore.any():
            # The edge of a mask is the same in both frames, and pulls any cell it crosses towards no motion.
            covered = ndimage.uniform_filter(ignore.astype(np.float32), CELL + 4)
            self._clear = upload((1 - covered).clip(0) ** 6, device)[None]
            unmoved = rigid_maps(self._clear.new_zeros(1, 2), self._clear.new_zeros(1)) * self.unit
            self._clear_cells = resample(self._clear, unmoved, self.cell_terms, self.grid)

    def _inside(self, maps: Tensor) -> Tensor:
        landing = (maps @ self.cell_terms.T).abs() + CELL / 2 + 1
        inside = ((landing[:, 0] < self.size[0] / 2) & (landing[:, 1] < self.size[1] / 2)).float()
        if self._clear is None:
            return inside
        there = resample(self._clear.expand(len(maps), -1, -1), maps, self.cell_terms, self.grid)
        return inside * (there * self._clear_cells).flatten(1)

    def _basis(self, state: State[Tensor]) -> Tensor:
        """(B, 7, 2, 6): the flow that each part of the state causes, as coefficients of `monomials`."""
        travel = (rotation_matrices(-state.angle) @ state.shift[..., None])[..., 0] / self.unit
        heading = torch.atan2(travel[:, 1], travel[:, 0])
        along, across = rotation_matrices(heading).unbind(2)
        identity = torch.eye(2, device=travel.device).expand(len(state), 2, 2)
        # Distortions vanish at the middle of the overlap, so swapping the frames inverts the pose.
        from_middle = F.pad(torch.cat([travel[..., None] / 2, identity], 2), (0, 3))
        ahead, aside = (along[:, None] @ from_middle), (across[:, None] @ from_middle)
        constant, x, y = ahead[..., :3].unbind(2)
        zero = torch.zeros_like(x)
        times_x, times_y = (
            torch.cat([zero, constant, zero, x, y, zero], 1),
            torch.cat([zero, zero, constant, zero, x, y], 1),
        )
        perspective = torch.stack([times_x, times_y], 1) + travel[..., None] / 2 * ahead
        shifts = F.pad(identity[..., None], (0, 5))
        turn = F.pad(torch.stack([-identity[:, 1], identity[:, 0]], 1), (1, 3))
        others = [turn, from_middle, along[..., None] * ahead, along[..., None] * aside, perspective]
        return torch.cat([shifts, torch.stack(others, 1)], 1)

    def _prior_variance(self, state: State[Tensor]) -> Tensor:
        """(B, 7), for the state in pixels at one unit from the centre."""
        travel = state.shift.norm(dim=1)
        still, share = upload(np.array([*_LEEWAY.values()]).T, travel.device)
        return still.addcmul(share, travel[:, None]).square_()

    def _responses(self, first: Tensor, second: Tensor, maps: Tensor) -> tuple[Tensor, Tensor]:
        (top, left), (height, width) = self._corner, self._shape
        search = resample(first, maps, self._pixel_terms, self._search_shape)
        return cell_responses(search, second[:, top : top + height, left : left + width].contiguous())

    def __call__(self, first: Tensor, second: Tensor, packed: Tensor) -> Alignment:
        """Refine (B, 7) packed states between (B, H, W) texture images."""
        state = State.unpacked(packed)
        basis, turn = self._basis(state), rotation_matrices(state.angle)
        distortions = torch.cat([state.zoom[:, None], state.skew], 1)
        bend = (distortions[..., None, None] * basis[:, -distortions.shape[1] :]).sum(1)
        maps = (rigid_maps(state.shift / self.unit, state.angle) + turn @ bend) * self.unit
        peaks = cell_peaks(*in_pieces(self._responses, first, second, maps))
        inside = self._inside(maps)

        design = basis @ self.cell_terms.T
        # Pose and zoom are held near their start; the other distortions are held near zero.
        so_far = F.pad(state.skew * self.unit, (4, 0))
        step, covariance, flow, agreement = _robust_fit(design, peaks, inside, self._prior_variance(state), so_far)
        along_second, others = step.split([2, 5], 1)
        change = torch.cat([(turn @ along_second[..., None])[..., 0], others / self.unit], 1)
        moved = (flow.norm(dim=1) * inside).sum(1) / (inside.sum(1) + 1e-6)
        return Alignment(packed + change, covariance, moved, peaks, inside, agreement, flow)


def _robust_fit(
    design: Tensor, peaks: CellPeaks, inside: Tensor, loosest: Tensor, so_far: Tensor
) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Reweighted least squares for a (B, 7, 2, C) design. Returns step, covariance, flow and agreement."""
    xx, xy, yy = peaks.curvature
    sharpness = steepest_curvature(xx, xy, yy)
    # A cell on an edge counts only across it.
    shape = torch.stack([xx, xy, xy, yy], 1).div_(sharpness[:, None]).unflatten(1, (2, 2))
    noise = (1 + _PEAK_DOUBT - peaks.height) / (_SAMPLES_PER_CELL * sharpness)
    worth, seen, flat = inside * peaks.height**3, torch.stack([peaks.x, peaks.y], 1), design.flatten(2)
    shaped = (design[:, :, :1] * shape[:, None, 0]).addcmul_(design[:, :, 1:], shape[:, None, 1])
    extended = torch.cat([flat, seen.flatten(1)[:, None]], 1).mT
    flow, step = torch.zeros_like(seen), torch.zeros_like(so_far)
    flat_world = loosest.clone()
    State.unpacked(flat_world).zoom.mul_(_FLAT_WORLD)
    State.unpacked(flat_world).skew.mul_(_FLAT_WORLD)
    for tolerance in _TOLERANCES:
        miss = seen - flow
        misfit = (shape * miss[:, None]).mul_(miss[:, :, None]).sum((1, 2))
        agreement = misfit.div_((4 * noise).add_(2 * tolerance**2)).add_(1).pow_(-2)
        # While the tolerance is wide, sharp cells must not outvote soft ones.
        weight = (worth * agreement).div_(noise + (0.1 * (tolerance - _TOLERANCES[-1]) ** 2 + _LEAST_VARIANCE))
        # Distortions start out small and grow only as far as the cells keep asking for them.
        total = so_far + step
        precision = loosest.minimum(flat_world.addcmul(total, total, value=4)).reciprocal_()
        sums = (shaped * weight[:, None, None]).flatten(2) @ extended
        sums.diagonal(0, 1, 2).add_(precision)
        covariance = inverted(sums[..., :-1])
        step = (covariance @ sums[..., -1].addcmul(precision, so_far, value=-1)[..., None])[..., 0]
        flow = (step[:, None] @ flat).view_as(flow)
    return step, covariance, flow, agreement
