"""The pictures that go with exported cameras: the source's own frames if it can be found, or else the folder's."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.parallel import image_workers, threaded_map
from swipe_torch.helpers.progress import Progress
from swipe_torch.media import Selection, open_sources
from swipe_torch.media.frame import Frame
from swipe_torch.media.photos import Photos
from swipe_torch.mosaic.author import read_author_file
from swipe_torch.mosaic.records import Contents, PlacedFrame
from swipe_torch.pins.pictures import Pictures
from swipe_torch.pins.recognising import difference

from .drawing import saved_picture

_QUALITY = 95
# A source frame is still the one that was saved if the two differ by less than this, in one less their correlation.
_SAME = 0.03


@dataclass(frozen=True)
class Shot:
    frame: PlacedFrame
    file: Path
    size: tuple[int, int]
    matrix: np.ndarray  # (3, 3) from the source frame's pixels to the file's, both from their centres


def _written(picture: Image.Image, frame: PlacedFrame, matrix: np.ndarray, folder: Path) -> Shot:
    """Numbered from 1, as FFmpeg would, so that `poses=` fits them to the video too."""
    file = folder / f"{frame.index + 1:06d}.{'png' if picture.mode == 'RGBA' else 'jpg'}"
    (picture if picture.mode == "RGBA" else picture.convert("RGB")).save(file, quality=_QUALITY)
    return Shot(frame, file, picture.size, matrix)


def _from_the_source(
    mosaic: Contents, frames: list[PlacedFrame], paths: list[str], folder: Path, progress: Progress
) -> list[Shot]:
    """Raises `SwipeError` if it is not the footage that the mosaic was made from."""
    source = open_sources([Path(path) for path in paths], Selection(end_frame=frames[-1].index + 1))
    if isinstance(source, Photos):
        source = source.without(source.names.keys() - {frame.index for frame in mosaic.frames})
    wanted, saved = {frame.index: frame for frame in frames}, Pictures(mosaic, mosaic.folder or Path())
    changed = SwipeError(f"{source.path}: it has changed")
    if source.size != (mosaic.width, mosaic.height):
        raise changed

    def shot(own: Frame) -> Shot:
        frame, picture = wanted[own.index], own.picture.cut_out(source.size)
        if (known := saved.rough(frame)) and difference(known, saved.on_background(picture)) > _SAME:
            raise changed
        return _written(picture, frame, np.eye(3), folder)

    shots = threaded_map(shot, (own for own in source.frames() if own.index in wanted), image_workers(source.size))
    if len(written := list(progress.each(shots, "Reading", len(frames), "frames"))) < len(frames):
        raise changed
    return written


def write_shots(mosaic: Contents, folder: Path, progress: Progress) -> tuple[list[Shot], bool]:
    """A picture for each frame that has a camera, and whether they are the source's."""
    posed, author = [frame for frame in mosaic.frames if frame.camera], read_author_file(mosaic.folder or Path())
    saved = [frame for frame in posed if frame.image and not frame.replay]
    # The source shows what the folder hides.
    if not mosaic.hidden and author and author.source and all(Path(path).exists() for path in author.source):
        # A steadied video's keyframes lie close beside its saved frames, and would add nothing.
        frames = saved if len(saved) > len(posed) / 2 and posed[0].time is not None else posed
        with suppress(SwipeError):
            return _from_the_source(mosaic, frames, author.source, folder, progress), True
        progress.warn(
            f"{author.source[0]}: it is no longer the footage of this mosaic, so the folder's pictures are used"
        )
        for file in folder.iterdir():
            file.unlink()

    def shot(frame: PlacedFrame) -> Shot:
        picture = saved_picture(mosaic, frame)
        return _written(
            picture, frame, np.diag([*np.divide(picture.size, mosaic.window_size), 1]) @ frame.to_window, folder
        )

    shots = threaded_map(shot, saved, image_workers(mosaic.window_size))
    return list(progress.each(shots, "Copying", len(saved), "frames")), False
