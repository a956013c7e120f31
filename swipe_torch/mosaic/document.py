"""A mosaic, and how it is stored in mosaic.json."""

import json
import math
import os
from dataclasses import MISSING, asdict, dataclass, fields, is_dataclass
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.helpers.storage import SIGNATURE, existing_path

from .notebook import notebook_html
from .page import write_pages
from .records import Contents

FORMAT = 1
FILE_NAME = "mosaic.json"


@dataclass(frozen=True)
class Mosaic(Contents):
    def _repr_html_(self) -> str | None:
        """Shows the viewer in a notebook."""
        return notebook_html(self)


def to_json(mosaic: Mosaic) -> str:
    stored = {name: value for name, value in vars(mosaic).items() if name not in ("frames", "folder")}
    header = json.dumps({"format": FORMAT, "generator": SIGNATURE, **stored}, default=asdict)
    frames = ",\n".join(json.dumps(vars(frame), allow_nan=False) for frame in mosaic.frames)
    return f'{header[:-1]},\n"frames": [\n{frames}\n]}}\n'


def _typed(value: Any, kind: Any, where: str) -> Any:
    """`value` as an instance of the annotation `kind`. Unknown fields are ignored."""
    if isinstance(kind, UnionType):
        return None if value is None else _typed(value, get_args(kind)[0], where)
    if is_dataclass(kind) and isinstance(kind, type) and isinstance(value, dict):
        known = [entry for entry in fields(kind) if entry.name != "folder"]
        for entry in known:
            if entry.name not in value and entry.default is MISSING and entry.default_factory is MISSING:
                raise ValueError(f"{where} has no {entry.name}")
        return kind(**{e.name: _typed(value[e.name], e.type, f"{where}.{e.name}") for e in known if e.name in value})
    if get_origin(kind) is list and isinstance(value, list):
        return [_typed(item, get_args(kind)[0], f"{where}[{position}]") for position, item in enumerate(value)]
    if get_origin(kind) is dict and get_args(kind)[1] is not Any and isinstance(value, dict):
        return {key: _typed(item, get_args(kind)[1], f"{where}.{key}") for key, item in value.items()}
    if kind is float and type(value) in (int, float) and abs(value) < 1e300 and math.isfinite(value):
        return float(value)
    if kind is not float and type(value) is (get_origin(kind) or kind):
        return value
    raise ValueError(f"{where} cannot be {json.dumps(value)[:40]}")


def load_mosaic(path: str | os.PathLike[str]) -> Mosaic:
    """Read a mosaic from its folder or its mosaic.json."""
    file = existing_path(path)
    file = file / FILE_NAME if file.is_dir() else file
    with explain_os_errors(file, "read the mosaic"):
        data = file.read_bytes()
    try:
        stored = json.loads(data)
        version = _typed(stored.get("format") if isinstance(stored, dict) else None, int, "format")
        if version > FORMAT:
            raise SwipeError(f"{file}: mosaic format {version} is newer than this swipe-torch; upgrade it")
        mosaic: Mosaic = _typed(stored, Mosaic, "mosaic")
        if not mosaic.frames or min(mosaic.width, mosaic.height) < 1:
            raise ValueError("it has no frames or no size")
        lengths = [*(frame.scale for frame in mosaic.frames), mosaic.wrap_x, mosaic.wrap_y]
        if any(length is not None and length <= 0 for length in lengths):
            raise ValueError("a scale, wrap_x or wrap_y is not above zero")
        if any(len(place) != 2 for pin in mosaic.pins for place in pin.seen.values()):
            raise ValueError("a pin is seen at a place that is not [x, y]")
    except (ValueError, RecursionError) as error:
        raise SwipeError(f"{file}: not a mosaic, or damaged: {error}") from error
    return Mosaic(**{**vars(mosaic), "folder": file.parent})


def write_documents(mosaic: Mosaic, folder: Path, single_file_from: Path | None) -> None:
    write_pages(mosaic, folder, single_file_from)
    (folder / FILE_NAME).write_text(to_json(mosaic), encoding="utf-8")
