"""Renames that outlast a virus scanner, and that a kill cannot part.

This file is also run as a script by a bare interpreter, so it imports only from the standard library.
"""

import os
import sys
import time
from collections.abc import Sequence

# Seconds. On Windows a rename fails for as long as a scanner or a browser has the file open.
_WAITS = (0.01, 0.05, 0.2, 0.5, 1, 2)


def rename(source: str | os.PathLike[str], target: str | os.PathLike[str]) -> None:
    """Put `source` in the place of `target`, waiting a few seconds if either is in use."""
    for wait in _WAITS:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(wait)
    os.replace(source, target)


def rename_together(moves: Sequence[tuple[os.PathLike[str], os.PathLike[str]]]) -> None:
    """Make each (source, target) rename in turn, in a process that finishes even if this one is killed."""
    # The script would pay for this import too.
    import subprocess

    command = [sys.executable, "-I", "-S", __file__, *(os.fspath(path) for move in moves for path in move)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as helper:
        try:
            failure = helper.communicate()[1]
        finally:
            helper.wait()
    if helper.returncode:
        raise OSError(failure.decode(errors="replace").strip())


if __name__ == "__main__":
    try:
        for source, target in zip(sys.argv[1::2], sys.argv[2::2]):
            rename(source, target)
    except OSError as error:
        sys.exit(f"{os.path.basename(target)}: {error.strerror}")
