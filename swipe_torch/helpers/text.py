"""Text files, however they were saved."""

from pathlib import Path

from charset_normalizer import from_bytes

from swipe_torch.errors import SwipeError, explain_os_errors

# Among all code pages, a few accented letters fit many, and a wrong choice would pass unseen.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def read_text(path: Path, most_bytes: int = 2 * 10**9) -> str:
    """The contents of a Unicode or Windows-1252 file, without any byte-order mark."""
    with explain_os_errors(path, "read it"):
        if path.stat().st_size > most_bytes:
            raise SwipeError(f"{path}: the file is over the limit of {most_bytes // 10**6:,} MB")
        decoded = from_bytes(path.read_bytes(), cp_isolation=_ENCODINGS).best()
    if decoded is None:
        raise SwipeError(f"{path}: not a text file in a known encoding; save it as UTF-8")
    return str(decoded)
