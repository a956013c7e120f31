"""Saving frames while the source is read, each with smaller copies."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from PIL import Image

from swipe_torch.helpers.parallel import image_workers, queue_length, threaded_map
from swipe_torch.media.copies import Copies, Developer
from swipe_torch.media.frame import Size
from swipe_torch.media.planar import Planar

from .encoding import Encoding
from .selection import Run

_PREVIEW_SIDE, _PREVIEW_QUALITY = 480, 42
# Frames much larger than a screen also get a screen-sized copy, so that only zooming in loads them.
_MEDIUM_SIDE = 1920


@dataclass(frozen=True)
class Copy:
    name: str
    width: int
    bytes: int


@dataclass(frozen=True)
class SavedFrame:
    """The frame with number `index`, which stands for those from `first` to `last`."""

    index: int
    first: int
    last: int
    sharpness: float
    copies: dict[str, Copy]  # largest first, by the field of `PlacedFrame` that names each

    @property
    def smallest(self) -> Copy:
        return list(self.copies.values())[-1]


def smaller_sides(size: Size) -> dict[str, int]:
    """The longest side that each further copy of a picture may have."""
    sides = {}
    if max(size) > 1.5 * _MEDIUM_SIDE:
        sides["medium"] = _MEDIUM_SIDE
    if max(size) > _PREVIEW_SIDE:
        sides["preview"] = _PREVIEW_SIDE
    return sides


def save_copies(
    folder: Path, index: int, images: dict[str, Image.Image | Planar], encoding: Encoding
) -> dict[str, Copy]:
    """Write the copies of one frame, by their kinds."""
    rough, copies = replace(encoding, quality=min(encoding.quality, _PREVIEW_QUALITY)), {}
    for kind, image in images.items():
        path = folder / f"{index:06d}{'' if kind == 'image' else f'-{kind}'}{encoding.suffix}"
        with path.open("wb") as file:
            (rough if kind == "preview" else encoding).save(image, file)
        copies[kind] = Copy(path.name, image.width, path.stat().st_size)
    return copies


class SavedFrames:
    """They wait for the layout in the output's `scratch` folder, or else in one that lasts as long as this does."""

    def __init__(self, scratch: Path | None, encoding: Encoding) -> None:
        self.encoding = encoding
        if scratch is None:
            self._temporary = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            scratch = Path(self._temporary.name)
        self.folder = scratch / "saved"
        self.folder.mkdir(exist_ok=True)
        self.frames: list[SavedFrame] = []

    def save(self, runs: Iterable[Run], developer: Developer, source_size: Size) -> list[SavedFrame]:
        def work(job: tuple[Run, Copies]) -> SavedFrame:
            run, develop = job
            copies = save_copies(self.folder, run.sharpest.index, dict(zip(kinds, develop())), self.encoding)
            return SavedFrame(run.sharpest.index, run.first, run.last, run.sharpness, copies)

        kinds = ["image", *developer.sides]
        jobs = developer.each(runs, lambda run: run.sharpest.picture)
        return list(threaded_map(work, jobs, image_workers(source_size), queue_length(source_size) - 1))
