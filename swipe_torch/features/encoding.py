"""The paper's feature vector (its figure "Pseudocode to extract a feature vector").

Each of the 121 responses gives 18 values, and each of the first five gives 33 x 4 Gabor statistics.
"""

from collections.abc import Callable

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import upload

from .gabor import BANK_FROM_DISTINCT, gabor_kernels
from .ncc import GRIDS, Level, SearchFrames, correlate, pyramid, template_spectra

# Raise this whenever a value changes meaning.
VERSION = 1
PAPER_WIDTH = 768
_LAPLACE_STEPS = (10, 20)
_DIRECTIONS = ((0, 1), (1, 1), (1, 0), (1, -1))
_BIN_EDGES = (-0.6, -0.2, 0.2, 0.6)
# Responses are smooth, so the Gabor bank runs on them pooled to the scale of a frame about this wide.
_GABOR_WIDTH = 256
_CPU_PIXELS = 80_000
# GPU memory for a pair that shares no frame with the rest of its batch.
_PAIR_BYTES_PER_PIXEL = 1100
_PER_CELL = 18
_PER_GABOR_CELL = _PER_CELL + 4 * len(BANK_FROM_DISTINCT)

# For each feature, the grid and the cell within it that it describes.
FEATURE_CELLS = [
    (grid, cell)
    for grid in GRIDS
    for cell in range(grid**2)
    for _ in range(_PER_GABOR_CELL if grid <= 2 else _PER_CELL)
]


def _peak_coordinates(responses: Tensor, row_maxima: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    highest, row = row_maxima.max(1)
    column = responses.gather(1, row[:, None, None].expand(-1, 1, responses.shape[2]))[:, 0].argmax(1)
    # A flat response has no peak; it must not seem to have one in the corner.
    flat = highest < 1e-3
    return (highest, row.masked_fill(flat, responses.shape[1] // 2), column.masked_fill(flat, responses.shape[2] // 2))


def _median(values: Tensor) -> Tensor:
    """The lower median of each row."""
    if values.device.type != "cpu":
        return values.sort(1).values[:, (values.shape[1] - 1) // 2]
    # NumPy selects with vector instructions, several times faster than torch does on the CPU.
    middle = (values.shape[1] - 1) // 2
    return torch.from_numpy(np.partition(values.numpy(), middle, axis=1)[:, middle].copy())


class _Shares:
    """Each frame's share of the work: done once, when first needed, and dropped after its last use."""

    def __init__(self, prepare: Callable[[Tensor], list[Tensor]], frames: Tensor, uses: np.ndarray) -> None:
        self._prepare, self._frames, self._uses = prepare, frames, uses.tolist()
        self._ready: dict[int, list[Tensor]] = {}

    def take(self, rows: slice) -> list[Tensor]:
        wanted, later = self._uses[rows], set(self._uses[rows.stop :])
        if missing := sorted(set(wanted) - set(self._ready)):
            parts = self._prepare(self._frames.index_select(0, upload(np.array(missing), self._frames.device)))
            self._ready.update(zip(missing, map(list, zip(*(part.split(1) for part in parts)))))
        taken = [
            torch.cat(parts) if len(parts) > 1 else parts[0] for parts in zip(*(self._ready[row] for row in wanted))
        ]
        self._ready = {row: parts for row, parts in self._ready.items() if row in later}
        return taken


class PaperFeatures:
    """Feature vectors for pairs among (N, height, width) uint8 frames of one size."""

    def __init__(self, size: tuple[int, int], device: torch.device) -> None:
        self._levels, self._device = pyramid(size), device
        self.pair_bytes = _PAIR_BYTES_PER_PIXEL * size[0] * size[1]
        scale = size[0] / PAPER_WIDTH
        self.pooling = max(1, round(size[0] / _GABOR_WIDTH))
        self._gabor = gabor_kernels(scale / self.pooling).to(device)
        steps = [max(1, round(step * scale)) for step in _LAPLACE_STEPS]
        self._slices = upload(np.array([np.multiply(way, step) for step in steps for way in _DIRECTIONS]), device)
        self._bank = upload(np.array(BANK_FROM_DISTINCT), device)

    def encode(self, responses: Tensor, level: Level) -> Tensor:
        """(R, rows, columns) responses to (R, 18), or (R, 150) on the two coarsest grids."""
        _, rows, columns = responses.shape
        flat = responses.flatten(1)
        highest, row, column = _peak_coordinates(responses, responses.amax(2))
        offset = [(column - level.radius[1]) / level.cell[1], (row - level.radius[0]) / level.cell[0]]

        def along_slices(sign: int) -> Tensor:
            y = (row[:, None] + sign * self._slices[:, 0]).clamp(0, rows - 1)
            return flat.gather(1, y * columns + (column[:, None] + sign * self._slices[:, 1]).clamp(0, columns - 1))

        laplace = (along_slices(1) + along_slices(-1) - 2 * along_slices(0)) / 4
        scratch = torch.empty_like(flat)
        above = torch.stack([torch.ge(flat, edge, out=scratch).sum(1) for edge in _BIN_EDGES], 1) / flat.shape[1]
        histogram = F.pad(above, (1, 0), value=1) - F.pad(above, (0, 1))
        parts = [torch.stack([flat.amin(1), highest, flat.mean(1), *offset], 1), laplace, histogram]
        return torch.cat([*parts, self._gabor_statistics(responses)] if level.grid <= 2 else parts, 1)

    def _gabor_statistics(self, responses: Tensor) -> Tensor:
        pooled = F.avg_pool2d(responses[:, None], self.pooling) if self.pooling > 1 else responses[:, None]
        filtered = F.conv2d(pooled, self._gabor, padding=self._gabor.shape[-1] // 2).flatten(2).flatten(0, 1)
        statistics = torch.stack([filtered.amin(1), filtered.amax(1), filtered.mean(1), _median(filtered)], 1)
        return statistics.view(len(responses), -1, 4).index_select(1, self._bank).flatten(1)

    def _as_template(self, frames: Tensor) -> list[Tensor]:
        return [template_spectra(frames, level) for level in self._levels]

    def _as_searched(self, frames: Tensor) -> list[Tensor]:
        search = SearchFrames(frames, self._levels)
        return [part for level in self._levels for part in search.level(level)]

    def __call__(self, frames: Tensor, pairs: np.ndarray) -> Tensor:
        """(P, 2838) for (P, 2) positions in `frames`: template first, searched frame second."""
        # The CPU is fastest on what fits its cache, so it takes the pairs a few at a time.
        pixels = frames.shape[1] * frames.shape[2]
        batch = max(1, _CPU_PIXELS // pixels) if self._device.type == "cpu" else len(pairs)
        templates, searched = (
            _Shares(self._as_template, frames, pairs[:, 0]),
            _Shares(self._as_searched, frames, pairs[:, 1]),
        )
        features = []
        for start in range(0, len(pairs), batch):
            rows = slice(start, start + batch)
            cells, windows = templates.take(rows), searched.take(rows)
            levels = zip(cells, windows[0::2], windows[1::2], self._levels)
            encoded = [self.encode(correlate(*level).flatten(0, 2), level[-1]) for level in levels]
            features.append(torch.cat([part.view(len(pairs[rows]), -1) for part in encoded], 1))
        return torch.cat(features)
