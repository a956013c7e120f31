"""An animated WebP, which FFmpeg does not read. Each frame builds on the last, so it is streamed like a video."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from swipe_torch.errors import Notice

from .frame import MAX_VIDEO_PIXELS, Frame, Selection, Size, check_count, check_size, fitted_into, selected
from .stills import opened, to_srgb
from .transparency import on_colour

# Browsers show a frame that states no duration for this long.
_USUAL_MILLISECONDS = 100


@dataclass(frozen=True)
class _Drawn:
    image: Image.Image

    def cut_out(self, size: Size) -> Image.Image:
        return fitted_into(self.image, size)

    def rgb(self, size: Size) -> Image.Image:
        return on_colour(self.cut_out(size))

    def gray(self, size: Size) -> np.ndarray:
        return np.asarray(self.rgb(size).convert("L"))


class Animation:
    def __init__(self, path: Path, selection: Selection) -> None:
        self.path, self._selection = path, selection
        self.notices: list[Notice] = []
        with opened(path) as image:
            self.size: Size = image.size
            self._count: int = getattr(image, "n_frames", 1)
        self.count_hint: int | None = self._count // selection.stride
        check_size(path, self.size, MAX_VIDEO_PIXELS)
        check_count(path, self._count // selection.stride)

    def _all_frames(self) -> Iterator[tuple[float, _Drawn]]:
        with opened(self.path) as image:
            milliseconds = 0
            for index in range(self._count):
                image.seek(index)
                yield milliseconds / 1000, _Drawn(to_srgb(image, self.path))
                milliseconds += image.info.get("duration") or _USUAL_MILLISECONDS

    def frames(self) -> Iterator[Frame]:
        yield from selected(self.path, self._all_frames(), self._selection)
