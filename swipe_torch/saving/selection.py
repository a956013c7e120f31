"""Choosing the frames to save as they pass, before there is any layout.

A run of frames ends when time is up or the picture has changed, and its sharpest frame stands for it. In doubt the run
ends, because `pruning` can drop a frame later but nothing can bring one back.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import fft

from swipe_torch.features.halving import halved
from swipe_torch.media import Frame

# The viewer gets one frame for each move of this share of a frame's side, or wait this long.
NAVIGATION_STEP, PLAYBACK_SECONDS = 0.04, 0.095
# A glance has roughly this many pixels to a side.
_SIDE = 96
# Its spectrum is divided by its own strength to this power, which sharpens the peak.
_WHITENING = 0.8
# Apart from its shift, the middle or a third of the picture may move by about this share of a side within a run.
_LEFT_OVER, _BLOCKS = 0.016, 3
# A guess at the shift is taken if it leaves less than this.
_PLAIN_FIT = 0.008
# The slope, in grey levels a pixel, that noise alone gives.
_NOISE_SLOPE = 1.5


@dataclass(frozen=True)
class Run:
    """Frame numbers from `first` to `last`, and the sharpest frame among them."""

    first: int
    last: int
    sharpest: Frame
    sharpness: float


@cache
def _taper(shape: tuple[int, ...]) -> np.ndarray:
    return np.sqrt(np.outer(*(np.hanning(side) for side in shape))).astype(np.float32)


class _Glance:
    """A tiny copy of a frame, for a rough idea of how far the view has moved."""

    def __init__(self, gray: np.ndarray) -> None:
        self._gray = gray

    @cached_property
    def picture(self) -> np.ndarray:
        picture = self._gray.astype(np.float32)
        while picture.size > 2 * _SIDE**2:
            picture = halved(picture)
        return picture

    @cached_property
    def spectrum(self) -> np.ndarray:
        spectrum = fft.rfft2((self.picture - self.picture.mean()) * _taper(self.picture.shape))
        return spectrum * np.exp(-_WHITENING * np.log(np.abs(spectrum) + 1))

    def _shift_to(self, other: "_Glance") -> np.ndarray:
        shape = np.array(self.picture.shape)
        peak = np.unravel_index(fft.irfft2(self.spectrum * other.spectrum.conj(), self.picture.shape).argmax(), shape)
        return (peak + shape // 2) % shape - shape // 2

    def _left_over(self, other: "_Glance", shift: np.ndarray) -> float:
        """What a shift leaves unexplained, as a share of the side."""
        own, others = (
            halved(picture[tuple(map(slice, np.maximum(way, 0), picture.shape + np.minimum(way, 0)))])
            for picture, way in ((self.picture, shift), (other.picture, -shift))
        )
        return 2 * _left_over_move(own, others) / self.picture.size**0.5

    def slight_shift(self, other: "_Glance", likely: np.ndarray | None) -> np.ndarray | None:
        """The shift to `other`, or None if more has changed than a run allows. The `likely` one spares a search."""
        if likely is not None and self._left_over(other, likely) < _PLAIN_FIT:
            return likely
        shift = self._shift_to(other)
        slight = np.hypot(*shift) < NAVIGATION_STEP * self.picture.size**0.5
        return shift if slight and self._left_over(other, shift) < _LEFT_OVER else None


def _left_over_move(first: np.ndarray, second: np.ndarray) -> float:
    """In pixels: a small move changes a block by its slope times the distance."""
    difference, mean = (first - second)[1:, 1:], (first + second) / 2
    slope = (mean[1:, 1:] - mean[:-1, 1:]) ** 2 + (mean[1:, 1:] - mean[1:, :-1]) ** 2
    rows, columns = (side // _BLOCKS for side in slope.shape)
    both = np.stack([(difference - difference.mean()) ** 2, slope / 2 + _NOISE_SLOPE**2])
    change, detail = both[:, : rows * _BLOCKS, : columns * _BLOCKS].reshape(2, _BLOCKS, rows, _BLOCKS, -1).sum((2, 4))
    moves = np.sqrt(change / detail).ravel()
    return float(max(moves[len(moves) // 2], np.sort(moves)[-_BLOCKS]))


def runs_of(passing: Iterable[tuple[Frame, np.ndarray, float]]) -> Iterator[Run]:
    """From frames with their grey copies and sharpness. Each photo, and a video's first and last frame, stands alone.

    Only two full frames are held: the run's sharpest, and the latest, which may prove to be the last.
    """
    stream = iter(passing)
    if (opening := next(stream, None)) is None:
        return
    yield Run(opening[0].index, opening[0].index, opening[0], opening[2])
    latest, run, began, glance = next(stream, None), None, 0.0, _Glance(opening[1])
    del opening
    # The shift that was last seen this many frames into a run.
    likely: dict[int, np.ndarray | None] = {}
    while latest is not None:
        (frame, gray, sharpness), latest = latest, next(stream, None)
        seen = _Glance(gray)
        soon = latest is not None and frame.time is not None and frame.time - began < PLAYBACK_SECONDS
        if run and soon:
            lag = frame.index - run.first
            likely[lag] = glance.slight_shift(seen, likely.get(lag))
            if likely[lag] is not None:
                run = Run(run.first, frame.index, frame, sharpness) if sharpness > run.sharpness else run
                run = replace(run, last=frame.index)
                continue
        yield from [run] if run else []
        run, began, glance = Run(frame.index, frame.index, frame, sharpness), frame.time or 0, seen
    yield from [run] if run else []
