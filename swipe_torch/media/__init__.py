"""A path in, upright sRGB frames out, one at a time."""

from pathlib import Path

from .frame import Frame, Selection, Source
from .photos import PhotoFolder
from .video import VideoFile

__all__ = ["Frame", "Selection", "Source", "open_source"]


def open_source(path: Path, selection: Selection | None = None) -> Source:
    return (PhotoFolder if path.is_dir() else VideoFile)(path, selection or Selection())
