"""The second reading of the source: saving the frames that the viewer needs, and the overview."""

from collections.abc import Iterator
from dataclasses import replace

from PIL import Image

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.parallel import image_workers, threaded_map
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import SIGNATURE
from swipe_torch.media import Frame, Source
from swipe_torch.media.frame import within
from swipe_torch.settings import InferSettings

from .describe import frames_to_export
from .document import Mosaic, PlacedFrame
from .folder import Staging
from .overview import OverviewPainter, Tile

_PREVIEW_SIDE, _PREVIEW_QUALITY = 480, 72
# Frames much larger than a screen also get a screen-sized copy, so that only zooming in loads them.
_MEDIUM_SIDE = 1920


def _shrunk(image: Image.Image, longest_side: int) -> Image.Image:
    return image.reduce(-(-max(image.size) // longest_side))


def write_images(
    mosaic: Mosaic, source: Source, staging: Staging, options: InferSettings, progress: Progress
) -> Mosaic:
    """Write the frames and overview.jpg. Returns the mosaic with its images named."""
    folder, frames_name = staging.folder, staging.frames_name
    size = within(source.size, options.max_size or max(source.size))
    wanted = {frame.index: frame for frame in frames_to_export(mosaic.frames, source.size)}
    painter = OverviewPainter(list(wanted.values()), mosaic)

    def save(frame: Frame) -> tuple[PlacedFrame, list[Tile]]:
        def saved(image: Image.Image, suffix: str, quality: int) -> str:
            name = f"{frames_name}/{frame.index:06d}{suffix}.jpg"
            image.save(folder / name, quality=quality)
            return name

        picture = frame.picture.rgb(size)
        placed = replace(wanted[frame.index], image=saved(picture, "", options.quality))
        if max(size) > 1.5 * _MEDIUM_SIDE:
            picture = _shrunk(picture, _MEDIUM_SIDE)
            placed = replace(placed, medium=saved(picture, "-medium", options.quality))
        if max(size) > _PREVIEW_SIDE:
            placed = replace(placed, preview=saved(_shrunk(picture, _PREVIEW_SIDE), "-preview", _PREVIEW_QUALITY))
        return placed, painter.tiles(frame.index, picture)

    def needed() -> Iterator[Frame]:
        return (frame for frame in source.frames() if frame.index in wanted)

    done = {}
    for placed, tiles in progress.each(
        threaded_map(save, needed(), image_workers(source.size)), "Saving", len(wanted), "frames"
    ):
        done[placed.index] = placed
        for tile in tiles:
            painter.image.paste(*tile)
    if len(done) < len(wanted):
        raise SwipeError(f"{source.path}: it changed while it was being read; run again")
    painter.image.save(folder / painter.area.image, quality=85, comment=SIGNATURE)
    return replace(mosaic, frames=[done.get(frame.index, frame) for frame in mosaic.frames], overview=painter.area)
