"""Working frames that are resampled as they are read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from .frame import Size
from .working import WorkingFrames

# From a uint8 stack of pictures to one of the given size.
Resample = Callable[[np.ndarray, Size], np.ndarray]


@dataclass(kw_only=True)
class _Resampled(WorkingFrames):
    original: WorkingFrames
    resample: Resample

    def read(self, rows: Sequence[int] | np.ndarray) -> np.ndarray:
        return self.resample(self.original.read(rows), self.size)

    def read_detailed(self, rows: np.ndarray) -> np.ndarray:
        return self.resample(self.original.read_detailed(rows), self.detailed_size)

    @property
    def focal(self) -> float | None:
        widening = float(np.hypot(*self.source_size) / np.hypot(*self.original.source_size))
        return self.original.focal and self.original.focal / widening


def resampled(frames: WorkingFrames, resample: Resample, size: Size, source_size: Size) -> WorkingFrames:
    """`source_size` is what they would have at the source's scale: larger than its own, if the view is wider."""
    ignore = None if frames.ignore is None else resample(np.uint8(255) * frames.ignore[None], size)[0] > 0
    view = _Resampled(**frames.shared(), original=frames, resample=resample)
    return replace(view, size=size, source_size=source_size, ignore=ignore, source=None)


def shrunk_frames(frames: WorkingFrames, size: Size) -> WorkingFrames:
    def shrunk(pictures: np.ndarray, size: Size) -> np.ndarray:
        return np.array([Image.fromarray(picture).resize(size, Image.Resampling.BILINEAR) for picture in pictures])

    return resampled(frames, shrunk, size, frames.source_size)


def transposed_frames(frames: WorkingFrames) -> WorkingFrames:
    return resampled(frames, lambda pictures, _: pictures.mT.copy(), frames.size[::-1], frames.source_size[::-1])


def cropped_frames(frames: WorkingFrames, wanted: np.ndarray) -> WorkingFrames:
    """Cut down about their centres, at the same scale, as far as spares a (height, width) mask of `wanted` pixels."""
    rows, columns = np.nonzero(wanted | wanted[::-1, ::-1])
    share = np.array([np.ptp(columns) + 1, np.ptp(rows) + 1]) / frames.size

    def cut(pictures: np.ndarray, size: Size) -> np.ndarray:
        box = tuple((np.array([1 - share, 1 + share]) * pictures.shape[:0:-1] / 2).round(6).flat)
        return np.array([Image.fromarray(one).resize(size, Image.Resampling.BILINEAR, box) for one in pictures])

    def smaller(size: Size) -> Size:
        return round(size[0] * share[0]), round(size[1] * share[1])

    return resampled(frames, cut, smaller(frames.size), smaller(frames.source_size))
