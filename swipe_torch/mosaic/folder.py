"""Writing an output folder so that it is whole at every moment, and nothing of the user's is lost.

A new folder is built beside its place and renamed. In an existing one, the new frames go into a folder of another
name, the pages, mosaic.json and the author's file are swapped together, and only then do the old frames go.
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
from swipe_torch.helpers.renaming import rename, rename_together
from swipe_torch.helpers.signature import OUTPUT_FILES, PAGE_FILES, SIGNATURE, is_ours
from swipe_torch.helpers.storage import check_nothing_in_the_way, check_writable, flush

_ALWAYS_WRITTEN = ("overview.jpg", *PAGE_FILES, "index.html", "mosaic.json")
_MARKER = f".{SIGNATURE}"
CATALOGUE_MARKER = f".{SIGNATURE}-catalogue"
_WORK = f".{SIGNATURE}-partial"


def authors_folder(catalogue: Path) -> Path:
    """Where the authors' files of a catalogue's mosaics lie."""
    return Path(f"{os.path.abspath(catalogue)}.swipe")


def author_path(folder: Path) -> Path:
    """Where the folder's author's file lies. Links are not followed, since they often lead into a web site."""
    parent, name = os.path.split(os.path.abspath(folder))
    is_listed = os.path.exists(os.path.join(parent, CATALOGUE_MARKER))
    return (authors_folder(Path(parent)) if is_listed else Path(parent)) / f"{name}.swipe.json"


def review_path(folder: Path) -> Path:
    """Where a rerun that cannot hide something leaves its pictures for the author to look over."""
    return author_path(folder).with_suffix(".jpg")


def unplaced_pins_files(folder: Path) -> list[Path]:
    """Those in which release 0.3 kept the pins that it could not place."""
    files = sorted(folder.glob("unplaced-pins*.json")) if (folder / "mosaic.json").is_file() else []
    return [file for file in files if re.fullmatch(r"unplaced-pins(-\d+)?", file.stem) and file.is_file()]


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
    target: Path  # the folder that it will replace
    folder: Path  # write the output here
    frames_name: str  # and any frames in this subfolder
    author_file: Path | None  # and the author's file here; None if nothing can be written beside the target
    scratch: Path  # for anything that is not output


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f"{_WORK}-{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]}")


def _swap_in(out: Path, stale: list[Path]) -> None:
    """Move what is ready into its place, and the `stale` files away."""
    ready, author = out / _WORK / "ready", author_path(out)
    names = [*(frames.name for frames in ready.glob("frames*")), *OUTPUT_FILES]
    moves = [(_hidden_beside(author), author), *((ready / name, out / name) for name in names)]
    moves += [(file, ready / f"stale-{file.name}") for file in stale]
    rename_together([(source, target) for source, target in moves if source.exists()])
    shutil.rmtree(ready, ignore_errors=True)


def _commit(staging: Staging, stale: list[Path]) -> None:
    """Replace the target's files with those that are staged."""
    out, author = staging.target, staging.author_file
    files = [file for name in OUTPUT_FILES if (file := staging.folder / name).exists()]
    written = author if author and author.exists() else None
    for file in filter(None, [*files, written]):
        flush(file)
    if not out.exists():
        if written:
            rename(written, author_path(out))
        return rename(staging.folder, out.resolve())
    check_nothing_in_the_way(out, [file.name for file in files], is_ours)
    # From here the change is made: after a power cut, whoever next takes the folder completes it.
    rename(staging.folder, out / _WORK / "ready")
    _swap_in(out, stale + (unplaced_pins_files(out) if written else []))


def _clear(work: Path, out: Path) -> None:
    """Delete what was staged and never committed."""
    shutil.rmtree(work / "run", ignore_errors=True)
    if not (work / "ready").exists():
        with suppress(OSError):
            _hidden_beside(author_path(out)).unlink()


@contextmanager
def _claimed(out: Path) -> Iterator[Staging]:
    """An empty staging folder for `out`, which no other run can write to meanwhile."""
    existed, author = out.exists(), author_path(out)
    work = out / _WORK if existed else _hidden_beside(out.resolve())
    made = [parent for parent in out.resolve().parents if not parent.exists()]
    work.mkdir(parents=True, exist_ok=True)
    lock, busy = (FileLock(work / "lock"), f"{out}: another run is writing there; wait for it, or choose another out=")
    try:
        lock.acquire(timeout=0)
    except Timeout as error:
        raise SwipeError(busy) from error
    try:
        if out.exists() != existed:
            raise SwipeError(busy)
        # Whatever is here was left by a run that was killed.
        if (work / "ready").exists():
            _swap_in(out, [])
        _clear(work, out)
        names = (f"frames-{number}" if number > 1 else "frames" for number in count(1))
        frames_name = next(name for name in names if not os.path.lexists(out / name))
        (folder := work / "run" / "output").mkdir(parents=True)
        author_file = _hidden_beside(author) if os.access(author.parent, os.W_OK | os.X_OK) else None
        yield Staging(out, folder, frames_name, author_file, work / "run")
    finally:
        _clear(work, out)
        # Unlinking first leaves no moment at which a second run could lock a file about to vanish.
        with suppress(OSError):
            (work / "lock").unlink()
        lock.release()
        for folder in [work, *made]:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def staged_output(out: Path) -> Iterator[Staging]:
    """What the block writes to the staging folder becomes `out` if it succeeds."""
    check_writable(out)
    with explain_os_errors(out, "write the mosaic"):
        check_nothing_in_the_way(out, list(_ALWAYS_WRITTEN), is_ours)
        with _claimed(Path(os.path.abspath(out))) as staging:
            (frames := staging.folder / staging.frames_name).mkdir()
            yield staging
            (frames / _MARKER).write_text("\n".join(sorted(file.name for file in frames.iterdir())))
            unwritten = [staging.target / name for name in OUTPUT_FILES if not (staging.folder / name).exists()]
            _commit(staging, list(filter(is_ours, unwritten)))
            if is_ours(review := review_path(staging.target)):
                review.unlink()
            for old in staging.target.glob("frames*"):
                if old.name != frames.name and not old.is_symlink() and (old / _MARKER).is_file():
                    _remove_frames(old)


@contextmanager
def staged_documents(out: Path) -> Iterator[Staging]:
    """The files that the block writes to the staging folder replace those in `out`. The pictures stay."""
    with explain_os_errors(out, "save there"), _claimed(Path(os.path.abspath(out))) as staging:
        yield staging
        _commit(staging, [])


def finish_interrupted(out: Path) -> None:
    """Complete a change that was committed just before the power failed."""
    if (out / _WORK / "ready").exists():
        with explain_os_errors(out, "save there"), _claimed(Path(os.path.abspath(out))):
            pass
