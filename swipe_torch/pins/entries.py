"""Pins as an author gives them, in a file or from the editor."""

import json
import re
from pathlib import Path
from typing import Any

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.mosaic.records import Pin

MAX_PINS, MAX_TEXT, MAX_LINK, MAX_BYTES = 200, 1000, 2000, 4 * 10**6
_LINK = re.compile(r"(https?://[^\s/?#]|mailto:\S)\S*", re.I)
# `seen` and `edited` are passed over, so that entries can be copied from a mosaic.json.
_REQUIRED, _OPTIONAL = ("frame", "x", "y", "text"), ("link", "seen", "edited")


def _problem(entry: Any, size: tuple[int, int]) -> str | None:
    if not isinstance(entry, dict):
        return "must be an object with frame, x, y and text"
    if unknown := [key for key in entry if key not in _REQUIRED + _OPTIONAL]:
        return f"has no use for {json.dumps(unknown[0][:40])}; its keys are frame, x, y, text and link"
    if absent := [key for key in _REQUIRED if key not in entry]:
        return f"has no {absent[0]}"
    frame, text, link = entry["frame"], entry["text"], entry.get("link")
    if type(frame) not in (int, float) or not 0 <= frame < 2**31 or frame % 1:
        return "frame must be a whole number from 0"
    for key, side in zip("xy", size):
        if type(entry[key]) not in (int, float) or not 0 <= entry[key] <= side:
            return f"{key} must be a number of pixels from 0 to {side}"
    if not isinstance(text, str) or not text.strip() or re.search("[\0\ud800-\udfff]", text):
        return "needs some text"
    if len(text) > MAX_TEXT:
        return f"its text is over the limit of {MAX_TEXT:,} characters"
    if link not in (None, "") and not (isinstance(link, str) and _LINK.fullmatch(link) and link.isprintable()):
        return "its link must start with http://, https:// or mailto:, and have no spaces"
    return f"its link is over the limit of {MAX_LINK:,} characters" if len(link or "") > MAX_LINK else None


def checked_pins(entries: Any, size: tuple[int, int]) -> list[Pin]:
    """For frames of this size. Raises `ValueError`, which names the entry."""
    if not isinstance(entries, list):
        raise ValueError('it must be a list, such as [{"frame": 0, "x": 310, "y": 204, "text": "New tyres"}]')
    if len(entries) > MAX_PINS:
        raise ValueError(f"{len(entries):,} pins are over the limit of {MAX_PINS}")
    for number, entry in enumerate(entries, 1):
        if problem := _problem(entry, size):
            raise ValueError(f"pin {number}: {problem}")
    return [
        Pin(int(entry["frame"]), float(entry["x"]), float(entry["y"]), entry["text"], entry.get("link") or None)
        for entry in entries
    ]


def read_pins(path: Path, size: tuple[int, int]) -> list[Pin]:
    with explain_os_errors(path, "read the pins"), path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise SwipeError(f"{path}: the file is over the limit of {MAX_BYTES // 10**6} MB")
    try:
        # Given bytes, `json` tells UTF-8, 16 and 32 apart, with or without a byte-order mark.
        return checked_pins(json.loads(data), size)
    except UnicodeDecodeError as error:
        raise SwipeError(f"{path}: this is not UTF-8 or UTF-16 text; save it as UTF-8") from error
    except json.JSONDecodeError as error:
        raise SwipeError(f"{path}: not JSON at line {error.lineno}, column {error.colno}: {error.msg}") from error
    except (ValueError, RecursionError) as error:
        raise SwipeError(f"{path}: {error}") from error


def as_entry(pin: Pin) -> dict:
    return {key: value for key in (*_REQUIRED, "link") if (value := getattr(pin, key)) is not None}
