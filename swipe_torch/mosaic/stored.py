"""Reading a JSON file into the records that it holds."""

import json
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import ConfigDict, TypeAdapter, ValidationError

from swipe_torch.errors import SwipeError, explain_os_errors

Record = TypeVar("Record")


@cache
def _adapter(kind: Any) -> TypeAdapter:
    # A dataclass takes its configuration from what holds it.
    return TypeAdapter(tuple[kind], config=ConfigDict(allow_inf_nan=False))


def as_record(kind: type[Record], value: Any) -> Record:
    """Parsed JSON as an instance of `kind`. Unknown fields are ignored. Raises `ValueError`, which names the field."""
    try:
        return _adapter(cast(Any, kind)).validate_python([value])[0]
    except ValidationError as error:
        fault = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, fault['loc'][1:])) or 'its contents'}: {fault['msg']}") from error


def read_record(file: Path, kind: type[Record], noun: str, newest_format: int) -> Record:
    """The record in a file that states its `format`. `noun` is what errors call it."""
    with explain_os_errors(file, f"read the {noun}"):
        data = file.read_bytes()
    try:
        stored = json.loads(data)
        version = stored.get("format") if isinstance(stored, dict) else None
        if type(version) is not int:
            raise ValueError("it states no format")
        if version > newest_format:
            raise SwipeError(f"{file}: {noun} format {version} is newer than this swipe-torch; upgrade it")
        return as_record(kind, stored)
    except (ValueError, RecursionError) as error:
        raise SwipeError(f"{file}: not a swipe-torch {noun}, or damaged: {error}") from error
