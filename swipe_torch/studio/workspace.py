"""A plain folder of mosaics, their authors' files and `sources/`. Each path that a request reaches is from here."""

import os
import re
import shutil
import threading
import uuid
from contextlib import suppress
from functools import cached_property
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.helpers.renaming import rename
from swipe_torch.helpers.storage import default_out, display_name
from swipe_torch.media.listing import in_natural_order
from swipe_torch.mosaic.document import FILE_NAME

_STATE = ".swipe-studio"
_LONGEST_STEM = 150
_UNSAFE = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|]')
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.I)


def safe_name(given: str) -> str:
    """One visible part of a path, which any system takes. Most names stay as they are."""
    stem, suffix = os.path.splitext(_UNSAFE.sub("_", display_name(given)).strip(". "))
    name = stem.encode()[:_LONGEST_STEM].decode(errors="ignore") + suffix[:12]
    return f"_{name}" if not name or _DEVICES.match(name) else name


class Workspace:
    def __init__(self, root: Path) -> None:
        self.root, self._naming = Path(os.path.abspath(root)), threading.Lock()
        self.sources, self.state = self.root / "sources", self.root / _STATE
        self._lock: FileLock | None = None

    def holds(self, path: Path) -> bool:
        """Whether it lies within, wherever links lead."""
        return path.resolve().is_relative_to(self.root.resolve())

    def within(self, path: Path) -> Path:
        if not self.holds(path):
            raise SwipeError(f"{path}: it lies outside the workspace, which the studio never leaves")
        return path

    def names(self) -> list[str]:
        """Of the mosaics' folders."""
        folders = (file.parent for file in self.root.glob(f"[!.]*/{FILE_NAME}") if self.holds(file))
        return [folder.name for folder in in_natural_order(folders) if display_name(folder.name) == folder.name]

    def folder(self, name: str) -> Path:
        """Of a mosaic, which need not exist yet."""
        if not name or name.startswith(".") or Path(name).name != name or "\0" in name:
            raise SwipeError(f"{name}: this is no mosaic's name")
        return self.within(self.root / name)

    def found(self, recorded: str) -> Path:
        """A file that an author's file names. The workspace may have been moved since."""
        path = Path(recorded)
        places = [path, self.sources / path.name, self.root / path.name]
        if not (found := next((place for place in places if place.exists()), None)):
            raise SwipeError(f"{path}: it is gone; put it back, or into {self.sources}")
        return self.within(found)

    @cached_property
    def scratch(self) -> Path:
        """For this studio's uploads and downloads. That of a studio which was killed is cleared now."""
        with explain_os_errors(self.state, "write there"):
            for other in self.within(self.state).glob("run-*"):
                with suppress(Timeout, OSError), FileLock(other / "lock", timeout=0):
                    shutil.rmtree(other, ignore_errors=True)
            (folder := self.state / f"run-{uuid.uuid4().hex}").mkdir(parents=True)
            self._lock = FileLock(folder / "lock", thread_local=False)
            self._lock.acquire()
        return folder

    def take_in(self, upload: Path, name: str) -> Path:
        """Move a file or a folder into `sources/`, under a name that no source or mosaic has."""
        stem, suffix = (name, "") if upload.is_dir() else os.path.splitext(name)
        with self._naming, explain_os_errors(self.sources, "write there"):
            self.within(self.sources).mkdir(exist_ok=True)
            taken = {path.name.casefold() for path in self.root.iterdir()}
            taken |= {default_out(path).name.casefold() for path in self.sources.iterdir()}
            stems = (stem if number == 1 else f"{stem} {number}" for number in count(1))
            free = next(
                own
                for own in stems
                if f"{own}_mosaic".casefold() not in taken and not (self.sources / f"{own}{suffix}").exists()
            )
            rename(upload, target := self.sources / f"{free}{suffix}")
        return target

    def close(self) -> None:
        if self._lock:
            self._lock.release()
            shutil.rmtree(self.scratch, ignore_errors=True)
            with suppress(OSError):
                self.state.rmdir()
