"""Pins as an author gives them, in a file or from the studio."""

import json
from pathlib import Path
from typing import Any

# Pydantic's engine alone: the rest takes 0.15 s to import, and pins are checked before the first line of progress.
from pydantic_core import SchemaValidator, ValidationError
from pydantic_core import core_schema as schema

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.text import read_text
from swipe_torch.mosaic.records import Pin

from .tours import TOUR_LINK

MAX_PINS, MAX_TEXT, MAX_LINK, MAX_BYTES = 200, 1000, 2000, 4 * 10**6
_LINK = rf"(?i)^((https?://[^\s\pC/?#]|mailto:[^\s\pC])[^\s\pC]*|{TOUR_LINK})?$"
# These are passed over, so that entries can be copied from a mosaic.json.
_COPIED = ("seen", "edited", "given_at")


def _validator(size: tuple[int, int]) -> SchemaValidator:
    required = {
        "frame": schema.float_schema(ge=0, lt=2**31, multiple_of=1),
        "x": schema.float_schema(ge=0, le=size[0]),
        "y": schema.float_schema(ge=0, le=size[1]),
        "text": schema.str_schema(max_length=MAX_TEXT, pattern=r"^[^\x00]*[^\s\x00][^\x00]*$"),
    }
    link = schema.nullable_schema(schema.str_schema(max_length=MAX_LINK, pattern=_LINK))
    optional = {"link": link, **dict.fromkeys(_COPIED, schema.any_schema())}
    fields = {
        key: schema.typed_dict_field(kind, required=key in required) for key, kind in (required | optional).items()
    }
    config = schema.CoreConfig(strict=True, allow_inf_nan=False)
    entry = schema.typed_dict_schema(fields, extra_behavior="forbid", config=config)
    return SchemaValidator(schema.list_schema(entry, max_length=MAX_PINS, strict=True))


def _in_words(error: ValidationError, size: tuple[int, int]) -> str:
    fault = error.errors()[0]
    if fault["type"] == "too_long":
        return f"{len(fault['input']):,} pins are over the limit of {MAX_PINS}"
    if not fault["loc"]:
        return 'it must be a list, such as [{"frame": 0, "x": 310, "y": 204, "text": "New tyres"}]'
    key = str(fault["loc"][-1])
    by_fault = {
        "dict_type": "must be an object with frame, x, y and text",
        "missing": f"has no {key}",
        "string_too_long": f"its {key} is over the limit of {MAX_TEXT if key == 'text' else MAX_LINK:,} characters",
    }
    by_key = {
        "frame": "frame must be a whole number from 0",
        "x": f"x must be a number of pixels from 0 to {size[0]}",
        "y": f"y must be a number of pixels from 0 to {size[1]}",
        "text": "needs some text",
        "link": "its link must start with http://, https:// or mailto:, and have no spaces; or be ../FOLDER/index.html",
    }
    unknown = f"has no use for {json.dumps(key[:40])}; its keys are frame, x, y, text and link"
    return f"pin {int(fault['loc'][0]) + 1}: {by_fault.get(fault['type']) or by_key.get(key, unknown)}"


def checked_pins(entries: Any, size: tuple[int, int]) -> list[Pin]:
    """Parsed JSON as pins in frames of this size. Raises `ValueError`, which names the entry."""
    try:
        valid = _validator(size).validate_python(entries)
    except ValidationError as error:
        raise ValueError(_in_words(error, size)) from error
    return [Pin(round(one["frame"]), one["x"], one["y"], one["text"], one.get("link") or None) for one in valid]


def read_pins(path: Path, size: tuple[int, int]) -> list[Pin]:
    """The pins in a file, for frames of this size."""
    try:
        return checked_pins(json.loads(read_text(path, MAX_BYTES)), size)
    except json.JSONDecodeError as error:
        raise SwipeError(f"{path}: not JSON at line {error.lineno}, column {error.colno}: {error.msg}") from error
    except (ValueError, RecursionError) as error:
        raise SwipeError(f"{path}: {error}") from error
