"""NCC of small cells between two aligned crops, and the sub-pixel peak of each response."""

from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor

CELL = 16
RADIUS = 4
SHIFTS = 2 * RADIUS + 1
_ENERGY_FLOOR = 0.01 * CELL * CELL
# Before macOS 15.1, MPS refuses a convolution with more than 65,536 channels.
_MAX_CHANNELS = 2**15


@dataclass(frozen=True)
class CellPeaks:
    """For B pairs of C cells."""

    responses: Tensor  # (B, C, SHIFTS, SHIFTS)
    height: Tensor  # (B, C)
    x: Tensor  # (B, C): how far the cell's content lies from where the alignment put it
    y: Tensor
    curvature: tuple[Tensor, Tensor, Tensor]  # (B, C) each: xx, xy and yy, positive semi-definite
    energy: Tensor  # (B, C): mean square of the fainter of the two cells


def steepest_curvature(xx: Tensor, xy: Tensor, yy: Tensor) -> Tensor:
    """The larger eigenvalue."""
    return (xx + yy) / 2 + (((xx - yy) / 2) ** 2 + xy**2).sqrt()


def _shifted_sums(images: Tensor) -> Tensor:
    """(B, C, SHIFTS, SHIFTS): the sum over each cell at each shift, of images that are RADIUS larger on every side."""
    side = CELL + 2 * RADIUS
    offset = torch.arange(side, device=images.device) - torch.arange(SHIFTS, device=images.device)[:, None]
    box = ((offset >= 0) & (offset < CELL)).float()
    strips = (box @ images.unfold(1, side, CELL).mT).unfold(3, side, CELL)
    sums = (box @ strips.reshape(-1, side).T).view(SHIFTS, *strips.shape[:4])
    return sums.permute(1, 2, 4, 3, 0).flatten(1, 2)


def cell_responses(search: Tensor, template: Tensor) -> tuple[Tensor, Tensor]:
    """NCC of each cell of `template` against `search`, which is RADIUS larger on every side.

    Texture images have no local mean, so none is subtracted. Also returns the cells' energy.
    """
    count, height, width = template.shape
    rows, columns, side = height // CELL, width // CELL, CELL + 2 * RADIUS
    kernels = template.view(count, rows, CELL, columns, CELL).transpose(2, 3).reshape(-1, 1, CELL, CELL)
    windows = search.unfold(1, side, CELL).unfold(2, side, CELL).reshape(1, -1, side, side)
    groups = zip(windows.split(_MAX_CHANNELS, 1), kernels.split(_MAX_CHANNELS))
    products = [F.conv2d(window, kernel, groups=len(kernel))[0] for window, kernel in groups]
    product = (products[0] if len(products) == 1 else torch.cat(products)).view(count, -1, SHIFTS, SHIFTS)
    search_energy, template_energy = _shifted_sums(search.square()), kernels.square().sum((1, 2, 3)).view(count, -1)
    energy = torch.minimum(search_energy[..., RADIUS, RADIUS], template_energy) / CELL**2
    both = (search_energy + _ENERGY_FLOOR).mul_((template_energy + _ENERGY_FLOOR)[..., None, None])
    return product.mul_(both.rsqrt_()), energy


def cell_peaks(responses: Tensor, energy: Tensor) -> CellPeaks:
    steps = torch.arange(1 - RADIUS, RADIUS, device=responses.device)
    # Along a ridge every point is as high as the next; the slight pull picks the one nearest the alignment.
    pull = 0.002 * (steps**2 + steps[:, None] ** 2)
    best = (responses[..., 1:-1, 1:-1] - pull).flatten(2).argmax(2)
    row, column = best // (SHIFTS - 2), best % (SHIFTS - 2)
    three = torch.arange(3, device=responses.device)
    block = (row * SHIFTS + column)[..., None] + (three[:, None] * SHIFTS + three).flatten()
    around = responses.flatten(2).gather(2, block).permute(2, 0, 1).contiguous()
    up_left, up, up_right, left, middle, right, down_left, down, down_right = around.unbind()
    slope_x, slope_y = (right - left) / 2, (down - up) / 2
    xx, yy = (2 * middle - left - right).clamp(min=1e-5), (2 * middle - up - down).clamp(min=1e-5)
    limit = 0.999 * (xx * yy).sqrt()
    xy = torch.clamp((up_right + down_left - up_left - down_right) / 4, -limit, limit)
    damping = 0.01 * (xx + yy)
    determinant = (xx + damping) * (yy + damping) - xy**2
    step_x = (((yy + damping) * slope_x - xy * slope_y) / determinant).clamp(-1.5, 1.5)
    step_y = (((xx + damping) * slope_y - xy * slope_x) / determinant).clamp(-1.5, 1.5)
    height = (middle + (slope_x * step_x + slope_y * step_y) / 2).clamp(0, 1)
    return CellPeaks(responses, height, column + 1 - RADIUS + step_x, row + 1 - RADIUS + step_y, (xx, xy, yy), energy)
