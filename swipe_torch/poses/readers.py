"""COLMAP models, VisualSfM's NVM files and TUM trajectories."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.helpers.tables import Row, read_rows, read_text

_TRAJECTORY_COLUMNS = "timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"


def _rotations(path: Path, wxyz: np.ndarray) -> np.ndarray:
    if len(wxyz) < 2:
        raise SwipeError(f"{path}: fewer than two camera poses")
    if not (np.abs(np.linalg.norm(wxyz, axis=1) - 1) < 0.1).all():
        raise SwipeError(f"{path}: a rotation is not a unit quaternion; check the order of the columns")
    return Rotation.from_quat(np.roll(wxyz, -1, 1)).as_matrix()


def _colmap_cameras(path: Path, names: list[str], poses: list[list[float]]) -> Cameras:
    """COLMAP stores the transform from the world to each camera."""
    values = np.array(poses).reshape(-1, 7)
    axes = _rotations(path, values[:, :4]).transpose(0, 2, 1)
    return Cameras(-(axes @ values[:, 4:, None])[..., 0], axes, names)


def _read_colmap_binary(path: Path) -> Cameras:
    with explain_os_errors(path, "read it"):
        data = path.read_bytes()
    names, poses, position = [], [], 8
    try:
        for _ in range(struct.unpack_from("<Q", data)[0]):
            poses.append(list(struct.unpack_from("<7d", data, position + 4)))
            end = data.index(b"\0", position + 64)
            names.append(data[position + 64 : end].decode(errors="replace"))
            position = end + 9 + 24 * struct.unpack_from("<Q", data, end + 1)[0]
        if position != len(data) or not np.isfinite(poses).all():
            raise ValueError
    except (struct.error, ValueError, OverflowError) as error:
        raise SwipeError(f"{path}: not a COLMAP images.bin, or cut short") from error
    return _colmap_cameras(path, names, poses)


def _read_colmap_text(path: Path) -> Cameras:
    rows = [Row(path, number, line.split()) for number, line in enumerate(read_text(path).splitlines(), 1)]
    names, poses, points_follow = [], [], False
    for row in rows:
        # Each image's line is followed by one of its points, which may be empty.
        if points_follow or not row.cells or row.cells[0].startswith("#"):
            points_follow = False
            continue
        poses.append([row.number(column) for column in range(1, 8)])
        names.append(" ".join(row.cells[9:]))
        points_follow = True
    return _colmap_cameras(path, names, poses)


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
    return Cameras(values[:, 4:], _rotations(path, values[:, :4]).transpose(0, 2, 1), names)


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
    return Cameras(table[:, 1:4], _rotations(path, np.roll(table[:, 4:], 1, 1)), times=table[:, 0])


def read_picture_times(path: Path) -> dict[str, float]:
    """A TUM folder's rgb.txt: when each picture was taken, in order."""
    return {Path(row.cells[-1]).name: row.number(0) for row in read_rows(path) if row.has_numbers()}


def read_cameras(path: Path) -> Cameras:
    if path.is_dir():
        models = [
            path / folder / name for folder in ("", "0", "sparse", "sparse/0") for name in ("images.bin", "images.txt")
        ]
        file = next((file for file in [*models, path / "groundtruth.txt"] if file.is_file()), None)
        if file is None:
            raise SwipeError(f"{path}: holds no COLMAP images.bin or images.txt, and no groundtruth.txt")
        path = file
    readers = {".bin": _read_colmap_binary, ".nvm": _read_nvm}
    return readers.get(path.suffix.lower(), _read_colmap_text if path.name == "images.txt" else read_trajectory)(path)
