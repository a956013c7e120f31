"""Paths as users type them, and files that appear whole or not at all."""

import json
import os
import re
import shlex
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from swipe_torch.errors import SwipeError, explain_os_errors

from .renaming import rename
from .signature import SIGNATURE

LIST_ITEM = re.compile(r"""(?:^|,)('[^']*'(?=,|$)|"[^"]*"(?=,|$)|\[[^]]*\](?=,|$)|[^,]*)""")


def shell_word(text: str) -> str:
    """Quoted for a command that we suggest. cmd.exe would pass single quotes on to the program."""
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w=:.\\/-]+", text):
        return text
    # Backslashes before the closing quote would escape it.
    return '"' + text + "\\" * (len(text) - len(text.rstrip("\\"))) + '"'


def local_path(value: str | os.PathLike[str]) -> Path:
    text = os.fspath(value)
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", text):
        raise SwipeError(f"{text}: URLs are not fetched; download the file and give its path")
    if not text or "\0" in text:
        raise SwipeError(f"{text!r} is not a path")
    return Path(os.path.expanduser(text))


def existing_path(value: str | os.PathLike[str]) -> Path:
    path = local_path(value)
    with explain_os_errors(path, "read it"):
        if not path.exists() and re.search(r"[*?]|%\d*d", path.name):
            advice = f"give the folder that holds the files, {shell_word(str(path.parent))}"
            raise SwipeError(f"{path}: no such file, and patterns are not expanded; {advice}")
        if not path.exists() and all(map(os.path.isfile, str(path).split(","))):
            advice = f"for one map write {shell_word(f'[{path}]')}, and for a map of each add --multirun"
            raise SwipeError(f"{path}: no such file; {advice}")
        if not path.exists():
            raise SwipeError(f"{path}: no such file or folder")
        if not path.is_dir() and not path.is_file():
            raise SwipeError(f"{path}: not a regular file or folder")
    return path


def listed(value: str) -> list[str]:
    """One item, or several as [a,b]. Within the brackets, a name that has a comma needs quotes."""
    if not (value.startswith("[") and value.endswith("]")):
        return [value]
    try:
        names = json.loads(value)
    except ValueError:
        names = None
    if isinstance(names, list) and all(isinstance(name, str) for name in names):
        return names
    return [re.sub(r"""^(['"])(.*)\1$""", r"\2", name.strip()) for name in LIST_ITEM.findall(value[1:-1])]


def listed_paths(value: str) -> list[Path]:
    """Those of a `listed` value, unless a file has that very name."""
    names = [value] if os.path.lexists(value) else listed(value)
    if value and not any(names):
        raise SwipeError(f"{value}: the list is empty; give videos as [a.mp4,b.mp4]")
    return [existing_path(name) for name in names]


def optional_path(value: str | None) -> Path | None:
    return None if value is None else existing_path(value)


def input_name(path: Path) -> str:
    return Path(os.path.abspath(path)).name if path.is_dir() else path.stem


def default_out(video: Path) -> Path:
    # File systems allow 255 bytes in a name, and the author's file has a longer one.
    return Path(os.fsdecode(os.fsencode(input_name(video))[:228]) + "_mosaic")


def check_writable(folder: Path) -> None:
    """Fail before the long work if `folder` could not be made or written to."""
    with explain_os_errors(folder, "write there"):
        existing = next(path for path in [folder.absolute(), *folder.absolute().parents] if path.exists())
    if not existing.is_dir():
        raise SwipeError(f"{folder}: cannot write there: {existing.name} is a file, not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise SwipeError(f"{folder}: cannot write there: permission denied")


def check_nothing_in_the_way(folder: Path, names: list[str], is_ours: Callable[[Path], bool]) -> None:
    for file in (folder / name for name in names):
        if os.path.lexists(file) and not is_ours(file):
            raise SwipeError(f"{file}: swipe-torch did not write this and will not replace it; choose another out=")


def display_name(name: str) -> str:
    """A file name as valid Unicode, even if its bytes on disk are not."""
    return name.encode("utf-8", "replace").decode()


def flush(path: Path) -> None:
    """Wait until the file is on the disk, so that a power cut after renaming it cannot leave it empty."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yields a scratch path that replaces `path` if the block succeeds."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial{path.suffix}")
    with explain_os_errors(path, "write it"):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            flush(scratch)
            rename(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Not from `tempfile`: on Windows, files made in its folders stay private to their owner when moved out."""
    folder = parent / f".{SIGNATURE}-{uuid.uuid4().hex}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yields a scratch folder that becomes `path`, which is absent or empty, if the block succeeds."""
    with explain_os_errors(path, "write it"):
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with _scratch_folder(target.parent) as scratch:
            yield scratch
            if not target.exists():
                return rename(scratch, target)
            # It may be someone's current folder, so it is filled and not replaced.
            for file in list(scratch.iterdir()):
                rename(file, target / file.name)


@contextmanager
def owned_files(folder: Path, names: list[str]) -> Iterator[Path]:
    """Yields a scratch folder; the files `names` written there move into `folder` if the block succeeds.

    A hidden list in `folder` records what was put there, and nothing else is ever replaced.
    """
    record = folder / f".{SIGNATURE}-files"
    with explain_os_errors(folder, "write there"):
        ours = set(record.read_bytes().splitlines()) if record.is_file() else set()
        check_nothing_in_the_way(folder, names, lambda file: os.fsencode(file.name) in ours)
        nearest = next(path for path in [folder.absolute(), *folder.absolute().parents] if path.is_dir())
        with _scratch_folder(nearest) as scratch:
            yield scratch
            with atomic_file(record) as listing:
                listing.write_bytes(b"\n".join(sorted(ours | set(map(os.fsencode, names)))))
            for name in names:
                rename(scratch / name, folder / name)
