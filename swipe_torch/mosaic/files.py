"""A mosaic's own files. Its folder may also hold the user's, and a mosaic.json from elsewhere could name any."""

from pathlib import Path

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.signature import OUTPUT_FILES

from .records import Contents


def files_of(mosaic: Contents) -> set[str]:
    """The paths within its folder that may be its own."""
    images = [name for frame in mosaic.frames for name in (frame.image, frame.medium, frame.preview)]
    return {*OUTPUT_FILES, *filter(None, [*images, mosaic.motion, mosaic.overview.image if mosaic.overview else None])}


def file_in(mosaic: Contents, name: str) -> Path:
    """One that must be there."""
    folder = (mosaic.folder or Path()).resolve()
    if not (path := (folder / name).resolve()).is_relative_to(folder) or not path.is_file():
        raise SwipeError(f"{folder / name}: this file of the mosaic is missing; run infer again")
    return path
