"""Writing an output folder so that it is whole at every moment, and nothing of the user's is lost.

A new folder is built beside its place and renamed. In an existing one, the new frames go into a
folder of another name, then the page and mosaic.json are swapped, and only then do the old frames go.
"""

import hashlib
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.helpers.storage import SIGNATURE, check_nothing_in_the_way, check_writable

# In the order they are swapped in; mosaic.json goes last, as the mark of a finished run.
OUTPUT_FILES = ("overview.jpg", "path.png", "pair.png", "embed.js", "mosaic.html", "index.html", "mosaic.json")
_ALWAYS_WRITTEN = ("overview.jpg", "embed.js", "index.html", "mosaic.json")
_MARKER = f".{SIGNATURE}"
_WORK = f".{SIGNATURE}-partial"
_SIGNED = re.compile(
    rb'("generator": "|name="generator" content="|\xff\xfe..|Software\0|^// )' + SIGNATURE.encode(), re.S
)


def is_ours(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return bool(_SIGNED.search(stream.read(512)))


def _remove_frames(folder: Path) -> None:
    """Delete the files that the folder's marker lists, and the folder if nothing else is in it."""
    written = set((folder / _MARKER).read_text(errors="replace").split())
    for file in folder.iterdir():
        if file.name in written and file.is_file():
            file.unlink()
    (folder / _MARKER).unlink()
    with suppress(OSError):
        folder.rmdir()


@dataclass(frozen=True)
class Staging:
    folder: Path  # write the output here
    frames_name: str  # and its frames in this subfolder
    scratch: Path  # for anything that is not output
    target: Path  # what it will replace


def _publish(staging: Staging, out: Path) -> None:
    frames = staging.folder / staging.frames_name
    (frames / _MARKER).write_text("\n".join(sorted(file.name for file in frames.iterdir())))
    if not out.exists():
        staging.folder.rename(out)
        return
    check_nothing_in_the_way(out, [name for name in OUTPUT_FILES if (staging.folder / name).exists()], is_ours)
    frames.rename(out / frames.name)
    for name in OUTPUT_FILES:
        if (staging.folder / name).exists():
            (staging.folder / name).replace(out / name)
        elif is_ours(out / name):
            (out / name).unlink()
    for old in out.glob("frames*"):
        if old.name != frames.name and not old.is_symlink() and (old / _MARKER).is_file():
            _remove_frames(old)


@contextmanager
def _locked_work_folder(out: Path) -> Iterator[Path]:
    beside = out.with_name(f"{_WORK}-{hashlib.sha256(os.fsencode(out.name)).hexdigest()[:12]}")
    existed = out.exists()
    work = out / _WORK if existed else beside
    made = [parent for parent in out.parents if not parent.exists()]
    work.mkdir(parents=True, exist_ok=True)
    lock, busy = (FileLock(work / "lock"), f"{out}: another run is writing there; wait for it, or choose another out=")
    try:
        lock.acquire(timeout=0)
    except Timeout as error:
        raise SwipeError(busy) from error
    try:
        if out.exists() != existed:
            raise SwipeError(busy)
        yield work
    finally:
        shutil.rmtree(work / "run", ignore_errors=True)
        # Unlinking first leaves no moment at which a second run could lock a file about to vanish.
        with suppress(OSError):
            (work / "lock").unlink()
        lock.release()
        for folder in [work, *made]:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def staged_output(out: Path, optional_files: list[str]) -> Iterator[Staging]:
    """What the block writes to the staging folder becomes `out` if it succeeds."""
    check_writable(out)
    with explain_os_errors(out, "write the mosaic"):
        target = out.resolve()
        check_nothing_in_the_way(out, [*_ALWAYS_WRITTEN, *optional_files], is_ours)
        with _locked_work_folder(target) as work:
            # Whatever is here was left by a run that was killed.
            shutil.rmtree(work / "run", ignore_errors=True)
            names = (f"frames-{number}" if number > 1 else "frames" for number in count(1))
            frames_name = next(name for name in names if not os.path.lexists(target / name))
            staging = Staging(work / "run" / "output", frames_name, work / "run", target)
            (staging.folder / frames_name).mkdir(parents=True)
            yield staging
            _publish(staging, target)


@contextmanager
def staged_documents(out: Path) -> Iterator[Path]:
    """The files that the block writes to the folder that it is given replace those in `out`. No others change."""
    with explain_os_errors(out, "save there"), _locked_work_folder(out.resolve()) as work:
        shutil.rmtree(work / "run", ignore_errors=True)
        (folder := work / "run").mkdir()
        yield folder
        names = [name for name in OUTPUT_FILES if (folder / name).exists()]
        check_nothing_in_the_way(out, names, is_ours)
        for name in names:
            with (folder / name).open("r+b") as file:
                os.fsync(file.fileno())
        for name in names:
            (folder / name).replace(out / name)
