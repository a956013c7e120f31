"""COLMAP's models, as text or binary."""

import struct
from contextlib import suppress
from pathlib import Path

import numpy as np

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.helpers.tables import Row
from swipe_torch.helpers.text import read_text

from .quaternions import rotations

# Of each lens model, by its number.
_PARAMETER_COUNTS = (3, 4, 4, 5, 8, 8, 12, 5, 4, 5, 12, 16)


def _cameras(path: Path, names: list[str], poses: list[list[float]], sizes: dict[float, list[float]]) -> Cameras:
    """Each pose is the transform from the world to the camera, and then the number of its lens in `sizes`."""
    values = np.array(poses).reshape(-1, 8)
    axes = rotations(path, values[:, :4]).transpose(0, 2, 1)
    own_sizes = np.array([sizes.get(lens, [0, 0]) for lens in values[:, 7]])
    return Cameras(-(axes @ values[:, 4:7, None])[..., 0], axes, names, sizes=own_sizes)


def _binary_sizes(path: Path) -> dict[float, list[float]]:
    """The width and height for each lens in a cameras.bin, as far as it can be read."""
    sizes, position = {}, 8
    with suppress(OSError, struct.error, IndexError):
        data = path.read_bytes()
        while position < len(data):
            lens, model, *size = struct.unpack_from("<IIQQ", data, position)
            sizes[lens] = size
            position += 24 + 8 * _PARAMETER_COUNTS[model]
    return sizes


def read_colmap_binary(path: Path) -> Cameras:
    """The cameras of an images.bin."""
    with explain_os_errors(path, "read it"):
        data = path.read_bytes()
    names, poses, position = [], [], 8
    try:
        for _ in range(struct.unpack_from("<Q", data)[0]):
            poses.append(list(struct.unpack_from("<7dI", data, position + 4)))
            end = data.index(b"\0", position + 64)
            names.append(data[position + 64 : end].decode(errors="replace"))
            position = end + 9 + 24 * struct.unpack_from("<Q", data, end + 1)[0]
        if position != len(data) or not np.isfinite(poses).all():
            raise ValueError
    except (struct.error, ValueError, OverflowError) as error:
        raise SwipeError(f"{path}: not a COLMAP images.bin, or cut short") from error
    return _cameras(path, names, poses, _binary_sizes(path.with_name("cameras.bin")))


def _lines(path: Path) -> list[Row]:
    return [Row(path, number, line.split()) for number, line in enumerate(read_text(path).splitlines(), 1)]


def _is_data(row: Row) -> bool:
    return bool(row.cells) and not row.cells[0].startswith("#")


def read_colmap_text(path: Path) -> Cameras:
    """The cameras of an images.txt."""
    names, poses, points_follow = [], [], False
    for row in _lines(path):
        # Each image's line is followed by one of its points, which may be empty.
        if points_follow or not _is_data(row):
            points_follow = False
            continue
        poses.append([row.number(column) for column in range(1, 9)])
        names.append(" ".join(row.cells[9:]))
        points_follow = True
    lenses = _lines(file) if (file := path.with_name("cameras.txt")).is_file() and file.stat().st_size else []
    sizes = {row.number(0): [row.number(2), row.number(3)] for row in filter(_is_data, lenses)}
    return _cameras(path, names, poses, sizes)
