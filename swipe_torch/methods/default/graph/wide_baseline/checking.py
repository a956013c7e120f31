"""Laying one frame over the other by a proposed map: refine the map, and describe how well the pictures agree."""

from functools import partial

import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.means import mean_of
from swipe_torch.features.cells import CELL, RADIUS, CellPeaks, cell_peaks, cell_responses
from swipe_torch.features.homography import HomographyFit, carried, misses, nearest_pose
from swipe_torch.features.warp import centred_steps

from .proposals import Matches

# Raise this whenever a value here, in the proposals or in the keypoints changes meaning.
VERSION = 1
NAMES = [
    *("agreeing_points", "close_points", "near_points", "points_of_all", "points_of_overlap", "point_spread"),
    *("overlap", "correlation", "significance", "detail", "matched", "support", "support_cells", "firm_cells"),
    *("strong", "unmatched", "roundness", "support_spread", "miss", "shift", "scale", "distortion"),
]
# In units of a frame's side.
_TOLERANCES = (0.012, 0.006, 0.004)
_CLOSE, _NEAR = 0.006, 0.03
_WEAK, _STRONG = 0.45, 0.75
_mean = partial(mean_of, floor=1e-3)


def _grid(rows: int, columns: int, spacing: float, device: torch.device) -> Tensor:
    y, x = torch.meshgrid(centred_steps(rows, device, spacing), centred_steps(columns, device, spacing), indexing="ij")
    return torch.stack([x, y], 2).view(1, -1, 2)


def _spread(points: Tensor, weight: Tensor) -> Tensor:
    return sum(
        (_mean((axis - _mean(axis, weight)[:, None]) ** 2, weight) for axis in points.unbind(2)),
        1e-6 + 0 * weight[:, 0],
    ).sqrt()


class Checker:
    def __init__(self, size: tuple[int, int], device: torch.device) -> None:
        self._size, self._unit = size, (size[0] * size[1]) ** 0.5
        # Cells cover the frame to its very edges, where a thin overlap lies.
        rows, columns = -(-size[1] // CELL), -(-size[0] // CELL)
        self._shape = rows * CELL, columns * CELL
        self._cells = _grid(rows, columns, CELL / self._unit, device)
        self._pixels = _grid(rows * CELL + 2 * RADIUS, columns * CELL + 2 * RADIUS, 1 / self._unit, device)
        self._to_sampling = torch.stack([self._cells.new_full((), 2 * self._unit / side) for side in size])

    def _inside(self, points: Tensor) -> Tensor:
        return ((points * self._to_sampling).abs().amax(2) < 1).float()

    def _laid_over(self, first: Tensor, second: Tensor, maps: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The first frame in the second's pixels, the second padded to whole cells, and the cells' centres."""
        (height, width), count = self._shape, len(maps)
        spare_x, spare_y = width - self._size[0], height - self._size[1]
        template = F.pad(second, (spare_x // 2, spare_x - spare_x // 2, spare_y // 2, spare_y - spare_y // 2))
        # An odd margin puts the padded frame's middle half a pixel off.
        off = torch.stack([maps.new_full((), spare % 2 / 2 / self._unit) for spare in (spare_x, spare_y)])
        grid = (carried(maps, self._pixels + off) * self._to_sampling).view(count, height + 2 * RADIUS, -1, 2)
        search = F.grid_sample(first[:, None], grid, align_corners=False)[:, 0]
        return search, template, (self._cells + off).expand(count, -1, -1)

    def _seen_at(self, maps: Tensor, cells: Tensor, peaks: CellPeaks) -> Tensor:
        return carried(maps, cells + torch.stack([peaks.x, peaks.y], 2) / self._unit)

    def cells(self, first: Tensor, second: Tensor, maps: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The second frame's (B, C, 2) cells, where the first shows them, how surely, and the peaks' curvature."""
        search, template, cells = self._laid_over(first, second, maps)
        peaks = cell_peaks(*cell_responses(search, template))
        weight = self._inside(carried(maps, cells)) * peaks.height**4
        return cells, self._seen_at(maps, cells, peaks), weight, torch.stack(peaks.curvature, 1)

    def __call__(self, first: Tensor, second: Tensor, maps: Tensor, matches: Matches) -> tuple[Tensor, ...]:
        """For texture images: the shift in frame sides, angle, log scale, refined map, and description by NAMES."""
        search, template, cells = self._laid_over(first, second, maps)
        peaks, inside = cell_peaks(*cell_responses(search, template)), self._inside(carried(maps, cells))
        xx, xy, yy = peaks.curvature
        roundness = 4 * (xx * yy - xy**2) / (xx + yy) ** 2
        matched, detail = inside * peaks.height**2, inside * (2 * peaks.energy).clamp(max=1)

        seen = self._seen_at(maps, cells, peaks)
        source, target = torch.cat([cells, matches.second], 1), torch.cat([seen, matches.first], 1)
        agreeing = matches.valid * (misses(maps, matches.second, matches.first) < _NEAR)
        maps = HomographyFit(source, target).narrowed(
            maps, torch.cat([matched**2 * roundness, agreeing], 1), _TOLERANCES
        )
        cell_miss, point_miss = misses(maps, cells, seen), misses(maps, matches.second, matches.first)
        support, near = matched / (1 + (cell_miss / _CLOSE) ** 2) ** 2, matches.valid * (point_miss < _NEAR)
        laid = search[:, RADIUS:-RADIUS, RADIUS:-RADIUS]
        product, energies = (
            (laid * template).sum((1, 2)),
            [(own.square() * (other != 0)).sum((1, 2)) for own, other in ((laid, template), (template, laid))],
        )
        correlation = product * (energies[0] * energies[1] + 1).rsqrt()
        shift, angle, log_scale, distortion = nearest_pose(maps)
        values = {
            "agreeing_points": (near / (1 + (point_miss / _CLOSE) ** 2)).sum(1),
            "close_points": (near * (point_miss < _CLOSE)).sum(1),
            "near_points": near.sum(1),
            "points_of_all": _mean(near, matches.valid),
            "points_of_overlap": _mean(near, matches.valid * self._inside(carried(maps, matches.second))),
            "point_spread": _spread(matches.second, near),
            "overlap": inside.mean(1),
            "correlation": correlation,
            "significance": correlation * inside.sum(1).sqrt(),
            "detail": _mean(detail, inside),
            "matched": _mean(matched, detail),
            "support": _mean(support, detail),
            "support_cells": support.sum(1),
            "firm_cells": (support * roundness * detail).sum(1),
            "strong": _mean((peaks.height > _STRONG).float(), detail),
            "unmatched": _mean((peaks.height < _WEAK).float(), detail),
            "roundness": _mean(roundness, support),
            "support_spread": _spread(cells, support),
            "miss": _mean(cell_miss.clamp(max=_NEAR), matched**2 * roundness),
            "shift": torch.hypot(*shift.unbind(1)),
            "scale": log_scale.abs(),
            "distortion": distortion,
        }
        return shift, angle, log_scale, maps, torch.stack([values[name] for name in NAMES], 1).nan_to_num(0, 0, 0)
