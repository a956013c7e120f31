"""Telling what a path holds, by its content and not its name."""

import re
from itertools import islice
from pathlib import Path

from swipe_torch.errors import SwipeError, explain_os_errors

from .animation import Animation
from .clips import Clips, in_recorded_order
from .frame import Selection, Source
from .listing import RAW_SUFFIXES, list_photos, list_videos
from .photos import Photos, full_pages
from .stills import UnreadablePhoto, opened
from .video import VideoFile

_ARCHIVE = re.compile(rb"PK\x03\x04|7z\xbc\xaf|Rar!|\x1f\x8b\x08|.{257}ustar", re.S)
_ONE_PHOTO = "this is a single photo; put it in a folder with the others, and give that folder as video="
# These may also be the start of something that FFmpeg plays.
_MAY_MOVE = ("JPEG", "GIF", "PNG", "AVIF")


def _pictures_in(path: Path) -> tuple[str | None, bool]:
    """The file's picture format, if it has one, and whether it holds more than one picture."""
    try:
        with opened(path) as image:
            return image.format, image.format not in ("MPO", "PSD") and len(list(islice(full_pages(image), 2))) > 1
    except UnreadablePhoto:
        return None, False


def open_sources(paths: list[Path], selection: Selection) -> Source:
    if len(paths) == 1:
        return open_source(paths[0], selection)
    for path in paths:
        if path.is_dir() or _pictures_in(path) in (("JPEG", False), ("PNG", False)):
            raise SwipeError(f"{path}: a list takes only videos; put photos in one folder, and give that as video=")
    return Clips(paths[0], paths, selection)


def open_source(path: Path, selection: Selection | None = None) -> Source:
    selection = selection or Selection()
    if path.is_dir():
        # One picture among videos is a poster. With more, the videos are likely those of Live Photos.
        videos = list_videos(path) if len(list_photos(path)) < 2 else []
        return Clips(path, in_recorded_order(videos), selection) if videos else Photos(path, selection)
    with explain_os_errors(path, "read it"), path.open("rb") as file:
        if _ARCHIVE.match(file.read(512)):
            raise SwipeError(f"{path}: this is an archive; unpack it, and give the folder or video that comes out")
    if path.suffix.lower() in RAW_SUFFIXES - {".raw"}:
        raise SwipeError(f"{path}: this is a camera raw file; export the photos as JPEG or TIFF, and give that folder")
    kind, several = _pictures_in(path)
    if several and kind not in _MAY_MOVE:
        return (Animation if kind == "WEBP" else Photos)(path, selection)
    if kind and not several and kind != "JPEG":
        raise SwipeError(f"{path}: {_ONE_PHOTO}")
    video = VideoFile(path, selection)
    if kind == "JPEG" and not video.has_several_frames():
        raise SwipeError(f"{path}: {_ONE_PHOTO}")
    return video
