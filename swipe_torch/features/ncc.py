"""The paper's NCC pyramid: each cell of five grids against the cells around it in another frame.

Correlation is a convolution with the template. These templates are large, so it is done by FFT.
Beyond its edges a frame is taken to have its mean grey, so partial overlaps are scored as in
MATLAB's normxcorr2.
"""

import math
from dataclasses import dataclass

import torch
import torch.nn.functional as F
from scipy.fft import next_fast_len
from torch import Tensor

GRIDS = (1, 2, 4, 6, 8)
# A patch whose standard deviation is below this many grey levels fades towards no response.
FLAT = 1.0


@dataclass(frozen=True)
class Level:
    """One grid. Sizes are (rows, columns)."""

    grid: int
    cell: tuple[int, int]
    radius: tuple[int, int]

    @property
    def window(self) -> tuple[int, int]:
        return self.cell[0] + 2 * self.radius[0], self.cell[1] + 2 * self.radius[1]

    @property
    def shifts(self) -> tuple[int, int]:
        return 2 * self.radius[0] + 1, 2 * self.radius[1] + 1

    @property
    def fft_size(self) -> tuple[int, int]:
        # Lengths with few factors of two are slow even when they are smooth.
        rows, columns = (8 * next_fast_len(-(-side // 8)) for side in self.window)
        return rows, columns


def pyramid(size: tuple[int, int]) -> list[Level]:
    """The search reaches one cell in each direction, but no more than a quarter of the frame."""
    width, height = size
    return [
        Level(grid, (height // grid, width // grid), (height // max(grid, 4), width // max(grid, 4))) for grid in GRIDS
    ]


def _tiles(images: Tensor, level: Level, shape: tuple[int, int]) -> Tensor:
    """(B, grid, grid, *shape): a view of the patch that starts at each cell's corner."""
    tiles = images.unfold(1, shape[0], level.cell[0]).unfold(2, shape[1], level.cell[1])
    return tiles[:, : level.grid, : level.grid]


def template_spectra(frames: Tensor, level: Level) -> Tensor:
    """A frame's share of the work as the template: (B, grid, grid, ...) conjugate spectra of its unit cells."""
    cells = _tiles(frames.float(), level, level.cell)
    cells = cells - cells.mean((3, 4), keepdim=True)
    # The inverse transform's own scale is applied here, once for each frame and not for each pair.
    scale = math.prod(level.cell) * math.prod(level.fft_size)
    cells = cells / (scale * cells.square().mean((3, 4), keepdim=True).sqrt().clamp(min=FLAT))
    # Transforming the rows before padding the columns skips the rows that are all zero.
    rows = torch.fft.rfft(cells, level.fft_size[1], dim=4)
    return torch.fft.fft(rows.mT, level.fft_size[0], dim=4).conj_physical_().contiguous()


class SearchFrames:
    """A frame's share of the work as the image searched. One integral image serves every level."""

    def __init__(self, frames: Tensor, levels: list[Level]) -> None:
        self._margin = max(level.radius[0] for level in levels), max(level.radius[1] for level in levels)
        centred = frames.int() - frames.float().mean((1, 2), keepdim=True).round().int()
        padded = F.pad(centred, (self._margin[1], self._margin[1], self._margin[0], self._margin[0]))
        self._padded = padded.float()
        # Integer sums are exact, so the variance of a flat window is exactly zero on any device.
        self._integrals = F.pad(torch.stack([padded, padded * padded]), (1, 0, 1, 0)).cumsum(3).cumsum_(2)

    def level(self, level: Level) -> tuple[Tensor, Tensor]:
        """The spectra of each cell's search window, and one over the deviation at each shift."""
        top, left = self._margin[0] - level.radius[0], self._margin[1] - level.radius[1]
        (height, width), area = level.cell, level.cell[0] * level.cell[1]
        bottom, right = (
            start + (level.grid - 1) * side + count for start, side, count in zip((top, left), level.cell, level.shifts)
        )
        strips = self._integrals[..., top + height : bottom + height, :] - self._integrals[..., top:bottom, :]
        total, squares = strips[..., left + width : right + width] - strips[..., left:right]
        variance = squares.mul_(area).addcmul_(total, total, value=-1).float().div_(float(area) ** 2)
        inverse = _tiles(variance.clamp_(min=FLAT**2).rsqrt_(), level, level.shifts)
        # Windows in one column of cells overlap by two thirds, so their rows are transformed once.
        columns = self._padded[:, top : bottom + height - 1, left:].unfold(2, level.window[1], width)[
            :, :, : level.grid
        ]
        rows = torch.fft.rfft(columns, level.fft_size[1], dim=3).unfold(1, level.window[0], height)
        return torch.fft.fft(rows, level.fft_size[0], dim=4).contiguous(), inverse


def correlate(templates: Tensor, spectra: Tensor, inverse_deviation: Tensor, level: Level) -> Tensor:
    """(..., *level.shifts) NCC responses. The middle of each is no shift."""
    responses = inverse_deviation.new_empty(inverse_deviation.shape)
    # On the CPU, one row of cells at a time stays in the cache through all three passes.
    step = 1 if spectra.device.type == "cpu" else level.grid
    for template, spectrum, inverse, out in zip(
        *(part.split(step, 1) for part in (templates, spectra, inverse_deviation, responses))
    ):
        rows = torch.fft.ifft(spectrum * template, dim=-1, norm="forward")[..., : level.shifts[0]].mT.contiguous()
        torch.mul(
            torch.fft.irfft(rows, level.fft_size[1], dim=-1, norm="forward")[..., : level.shifts[1]], inverse, out=out
        )
    return responses


def ncc_responses(first: Tensor, second: Tensor) -> list[Tensor]:
    """For (B, H, W) uint8 frames, the (B, grid, grid, rows, columns) responses of each level."""
    levels = pyramid((first.shape[2], first.shape[1]))
    search = SearchFrames(second, levels)
    return [correlate(template_spectra(first, level), *search.level(level), level) for level in levels]
