"""Getting paths past Hydra's override grammar exactly as they were typed."""

import os
import re
from dataclasses import fields
from typing import Any
from urllib.parse import quote_from_bytes, unquote_to_bytes

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.storage import LIST_ITEM

_ESCAPED = "typed:"
# Only these take a comma-separated list in a sweep.
_SWEEPABLE = ("video", "model", "mask", "poses", "photos", "start", "end")


def _exists(value: str) -> bool:
    return os.path.lexists(os.path.expanduser(value))


def _escaped(value: str) -> str:
    if value == "null" and not _exists(value):
        return value
    # Someone who knows Hydra may have quoted the value for it.
    if re.fullmatch(r"""'.*'|".*\"""", value, re.S) and not _exists(value):
        value = value[1:-1].replace(f"\\{value[0]}", value[0])
    encoded = quote_from_bytes(os.fsencode(value))
    return f"'{value}'" if encoded == value else f"'{_ESCAPED}{encoded}'"


def protect(argument: str, settings_class: type, sweeping: bool) -> str:
    """One key=value argument in a form that Hydra passes through untouched."""
    key, equals, value = argument.partition("=")
    if not equals:
        first = next((entry.name for entry in fields(settings_class) if entry.metadata.get("first")), "device")
        raise SwipeError(f"{argument}: expected key=value, such as {first}={argument}; quote any value with spaces")
    if not any(entry.name == key.lstrip("+") and entry.metadata.get("verbatim") for entry in fields(settings_class)):
        return argument
    listed = sweeping and key in _SWEEPABLE and not _exists(value)
    return f"{key}={','.join(map(_escaped, LIST_ITEM.findall(value) if listed else [value]))}"


def restore(settings: Any) -> None:
    for key, value in vars(settings).items():
        if isinstance(value, str) and value.startswith(_ESCAPED):
            setattr(settings, key, os.fsdecode(unquote_to_bytes(value.removeprefix(_ESCAPED))))
