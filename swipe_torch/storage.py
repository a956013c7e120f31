"""Paths as users type them, and files that appear whole or not at all."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from swipe_torch.errors import SwipeError, explain_os_errors

# Written into every output file, so that a later run can tell its own files from the user's.
SIGNATURE = "swipe-torch"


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
        if not path.exists():
            raise SwipeError(f"{path}: no such file or folder")
        if not path.is_dir() and not path.is_file():
            raise SwipeError(f"{path}: not a regular file or folder")
    return path


def display_name(name: str) -> str:
    """A file name as valid Unicode, even if its bytes on disk are not."""
    return name.encode("utf-8", "replace").decode()


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yields a scratch path that replaces `path` if the block succeeds."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial{path.suffix}")
    with explain_os_errors(path, "write it"):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("r+b") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
