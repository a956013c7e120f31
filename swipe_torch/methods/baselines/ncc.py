"""The peak of whole-image NCC, normalised over each shift's overlap (Szeliski 2006, direct methods)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .pairwise import Match, PairwiseEstimator, parabola_peak


@dataclass(frozen=True)
class _Description:
    spectrum: np.ndarray
    padded: list[int]
    # For each shift: the overlap's area, and the mean and standard deviation within it.
    area: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray


def _overlap_sums(image: np.ndarray) -> np.ndarray:
    for axis, side in enumerate(image.shape):
        shifts = np.arange(-(side // 2), side // 2 + 1)
        running = np.insert(image.cumsum(axis), 0, 0, axis)
        image = running.take((side + shifts).clip(max=side), axis) - running.take(shifts.clip(0), axis)
    return image


class NccEstimator(PairwiseEstimator):
    def describe(self, frame: np.ndarray) -> _Description:
        image = frame - frame.mean()
        area, total, squares = (_overlap_sums(image**power) for power in range(3))
        padded = [fft.next_fast_len(side + side // 2, real=True) for side in image.shape]
        deviation = np.sqrt((squares / area - (total / area) ** 2).clip(0.01))
        return _Description(fft.rfft2(image.astype(np.float32), padded), padded, area, total / area, deviation)

    def compare(self, first: _Description, second: _Description) -> Match | None:
        rows, columns = first.area.shape
        product = np.roll(
            fft.irfft2(first.spectrum * second.spectrum.conj(), first.padded), (rows // 2, columns // 2), (0, 1)
        )
        covariance = product[:rows, :columns] / first.area - first.mean * np.flip(second.mean)
        response = covariance / (first.deviation * np.flip(second.deviation))
        row, column = np.add(np.unravel_index(response[1:-1, 1:-1].argmax(), (rows - 2, columns - 2)), 1)
        if response[row, column] < 1e-3:
            return None
        x = column - columns // 2 + parabola_peak(*response[row, column - 1 : column + 2])
        return Match(x, row - rows // 2 + parabola_peak(*response[row - 1 : row + 2, column]))
