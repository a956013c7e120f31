"""Reading any file of poses: VisualSfM's NVM files and TUM trajectories here, and the others in their own modules."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from swipe_torch.errors import SwipeError
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.helpers.tables import Row, read_rows
from swipe_torch.helpers.text import read_text

from .colmap import read_colmap_binary, read_colmap_text
from .quaternions import rotations
from .transforms import read_transforms

_TRAJECTORY_COLUMNS = "timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"


def _read_nvm(path: Path) -> Cameras:
    """The first model in the file, which is the largest."""
    rows = [
        Row(path, number, line.split()) for number, line in enumerate(read_text(path).splitlines(), 1) if line.strip()
    ]
    if len(rows) < 2 or rows[0].cells[0] != "NVM_V3":
        raise SwipeError(f"{path}: not an NVM_V3 file")
    count = int(rows[1].number(0))
    cameras = rows[2 : 2 + count]
    if len(cameras) < count or any(len(row.cells) < 11 for row in cameras):
        raise SwipeError(f"{path}: it lists fewer than the {count} cameras it announces")
    values = np.array([[row.number(len(row.cells) - 9 + k) for k in range(7)] for row in cameras]).reshape(-1, 7)
    names = [" ".join(row.cells[:-10]).strip('"') for row in cameras]
    return Cameras(values[:, 4:], rotations(path, values[:, :4]).transpose(0, 2, 1), names)


def read_trajectory(path: Path) -> Cameras:
    """A TUM trajectory. A header row that names the columns may put them in any order."""
    rows = read_rows(path)
    first = next((at for at, row in enumerate(rows) if len(row.cells) >= 8 and row.has_numbers()), 0)
    header = [cell.lower() for cell in rows[first - 1].cells] if first else []
    values = []
    for row in rows[first:]:
        if set(_TRAJECTORY_COLUMNS) <= set(header):
            values.append([row.number(header.index(name)) for name in _TRAJECTORY_COLUMNS])
            continue
        cells = [cell for cell in row.cells if cell]
        if len(cells) != 8:
            raise row.fault(f"expected 8 values ({' '.join(_TRAJECTORY_COLUMNS)}), found {len(cells)}")
        values.append([replace(row, cells=cells).number(column) for column in range(8)])
    table = np.array(values)[np.unique([row[0] for row in values], return_index=True)[1]]
    if len(table) < len(values) / 2:
        raise SwipeError(f"{path}: most timestamps repeat; a spreadsheet may have rounded them")
    return Cameras(table[:, 1:4], rotations(path, np.roll(table[:, 4:], 1, 1)), times=table[:, 0])


def read_picture_times(path: Path) -> dict[str, float]:
    """A TUM folder's rgb.txt: when each picture was taken, in order."""
    return {Path(row.cells[-1]).name: row.number(0) for row in read_rows(path) if row.has_numbers()}


def read_cameras(path: Path) -> Cameras:
    if path.is_dir():
        models = [
            path / folder / name for folder in ("", "0", "sparse", "sparse/0") for name in ("images.bin", "images.txt")
        ]
        file = next(
            (file for file in [*models, path / "transforms.json", path / "groundtruth.txt"] if file.is_file()), None
        )
        if file is None:
            raise SwipeError(f"{path}: holds no COLMAP images.bin or images.txt, transforms.json or groundtruth.txt")
        path = file
    readers = {".bin": read_colmap_binary, ".nvm": _read_nvm, ".json": read_transforms}
    return readers.get(path.suffix.lower(), read_colmap_text if path.name == "images.txt" else read_trajectory)(path)
