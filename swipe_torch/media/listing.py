"""What a folder holds: its photos, what looks like one but is left out, and what to run if there are none."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from swipe_torch.errors import explain_os_errors
from swipe_torch.helpers.signature import OUTPUT_FILES, is_ours
from swipe_torch.helpers.storage import display_name, shell_word

from .stills import photo_suffixes

RAW_SUFFIXES = {
    *(".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".sr2", ".raf", ".orf", ".rw2", ".rwl", ".pef", ".srw"),
    *(".x3f", ".3fr", ".iiq", ".gpr", ".raw"),
}
_OTHER_PICTURES = {
    *(".jxl", ".jxr", ".exr", ".hdr", ".svg", ".eps", ".xcf"),
    *(".dcm", ".czi", ".nd2", ".lif", ".svs", ".insp"),
}
_VIDEO_SUFFIXES = {
    *(".mp4", ".mov", ".m4v", ".mkv", ".webm", ".avi"),
    *(".mts", ".m2ts", ".ts", ".3gp", ".mpg", ".wmv", ".mjpeg"),
}
# A camera's thumbnails of its videos are JPEGs, but nobody's photos.
_THUMBNAIL_SUFFIXES = {".thm"}
_PICTURE_STARTS = (b"\xff\xd8\xff", b"\x89PNG", b"II*\0", b"MM\0*")
_NAMED = 3


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """IMG_2 comes before IMG_10, whatever the letter case."""
    # Only a folder pays for this import.
    from natsort import natsorted

    return natsorted(sorted(paths), lambda path: path.stem.casefold())


def _visible(folder: Path) -> list[Path]:
    with explain_os_errors(folder, "list the folder"):
        return in_natural_order(path for path in folder.iterdir() if not path.name.startswith("."))


def _is_output(path: Path) -> bool:
    """A folder may be its own `out`."""
    with suppress(OSError):
        return path.name in OUTPUT_FILES and is_ours(path)
    return False


def list_photos(folder: Path) -> list[Path]:
    """In natural order. A link that leads nowhere is listed too, so that it is reported."""
    with explain_os_errors(folder, "list the folder"):
        named = [path for path in _visible(folder) if path.suffix.lower() in photo_suffixes()]
        return [path for path in named if (path.is_file() or not path.exists()) and not _is_output(path)]


def list_videos(folder: Path) -> list[Path]:
    return [path for path in _visible(folder) if path.suffix.lower() in _VIDEO_SUFFIXES and path.is_file()]


def _is_only_output(folder: Path) -> bool:
    return _is_output(folder / "index.html") and not list_photos(folder) and not list_videos(folder)


def list_products(folder: Path) -> list[Path]:
    """The subfolders and the videos. What swipe-torch made there is none."""
    videos = set(list_videos(folder))
    return [
        path
        for path in _visible(folder)
        if path in videos or (path.is_dir() and path.suffix != ".swipe" and not _is_only_output(path))
    ]


def _starts_like_a_picture(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(4).startswith(_PICTURE_STARTS)
    return False


def left_out(folder: Path, photos: list[Path]) -> list[tuple[str, str]]:
    """The name of each picture-like file that is not among `photos` in some other form, and why."""
    # A developed copy starts with its original's name, which may itself go on after a dot.
    names = [photo.name.casefold() for photo in photos]
    developed = {name[: mark.start()] for name in names for mark in re.finditer(r"[^a-z0-9]", name)}
    found = []
    for path in _visible(folder):
        suffix, name = path.suffix.lower(), path.name.casefold()
        if (
            suffix in photo_suffixes() | _THUMBNAIL_SUFFIXES
            or re.split(r"\.(?![0-9])", name)[0] in developed
            or not path.is_file()
        ):
            continue
        if suffix in RAW_SUFFIXES:
            found.append((path.name, "camera raw files are not supported"))
        elif suffix in _OTHER_PICTURES:
            found.append((path.name, f"{suffix} files are not supported; export it as JPEG, PNG or TIFF"))
        elif suffix in _VIDEO_SUFFIXES:
            found.append((path.name, "a folder with photos is read as photos; to use the videos, list them"))
        elif _starts_like_a_picture(path):
            found.append((path.name, "it is a picture, but its name does not say so; give it the right suffix"))
    return found


def _some(paths: list[Path]) -> str:
    return display_name(", ".join(path.name for path in paths[:_NAMED]) + ", ..." * (len(paths) > _NAMED))


def _option(path: Path) -> str:
    return display_name(shell_word(f"video={path}"))


def advice_for(folder: Path) -> str:
    """For a folder with no photos: what it does hold, and what to do about that."""
    entries, advice = _visible(folder), []
    if raws := [path for path in entries if path.suffix.lower() in RAW_SUFFIXES]:
        advice.append(f"It holds camera raw files ({_some(raws)}): export them as JPEG or TIFF, and give that folder.")
    if subfolders := [path for path in entries if path.is_dir()]:
        advice.append(
            f"It holds subfolders ({_some(subfolders)}): give one, as {_option(subfolders[0])}, or merge them."
        )
        advice.append(f"For a mosaic of each, run: swipe-mosaic batch {display_name(shell_word(f'folder={folder}'))}")
    return " ".join(advice)
