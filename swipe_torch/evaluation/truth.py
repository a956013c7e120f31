"""Where the camera really was."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swipe_torch.errors import SwipeError
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.helpers.tables import Row, read_rows
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.poses.readers import read_picture_times, read_trajectory


@dataclass(frozen=True)
class Truth:
    indices: np.ndarray  # (N,) frame numbers
    positions: np.ndarray  # (N, 2) source pixels, or centimetres if `metric`
    metric: bool
    cameras: Cameras | None = None
    angular: bool = False  # degrees right and down, for a turn or an orbit


def _column_names(row: Row) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.lower()) for cell in row.cells]


def read_truth_table(path: Path) -> Truth:
    """Columns index,x,y in pixels, or with _cm or _deg. Other columns, and lines above the header, are ignored."""
    rows = read_rows(path)
    layouts = ["index", "x_cm", "y_cm"], ["index", "x_deg", "y_deg"], ["index", "x", "y"]
    headers = (
        (at, wanted) for at, row in enumerate(rows) for wanted in layouts if set(wanted) <= set(_column_names(row))
    )
    header, wanted = next(headers, (0, None))
    if wanted is None:
        raise SwipeError(f"{path}: no header with the columns index,x,y (or x_cm,y_cm, or x_deg,y_deg)")
    names, positions = _column_names(rows[header]), {}
    for row in rows[header + 1 :]:
        if any(row.cells[len(names) :]):
            raise row.fault("more values than columns; with decimal commas, separate the columns with semicolons")
        index, x, y = (row.number(names.index(name)) for name in wanted)
        if not index.is_integer() or not 0 <= index < 2**31 or int(index) in positions:
            raise row.fault(f"index {index:g} is repeated, or not a frame number")
        positions[int(index)] = x, y
    if len(positions) < 2:
        raise SwipeError(f"{path}: fewer than two rows of positions")
    return Truth(
        np.array(list(positions)), np.array(list(positions.values())), wanted[1] == "x_cm", angular=wanted[1] == "x_deg"
    )


def is_tum_folder(path: Path) -> bool:
    return (path / "groundtruth.txt").is_file()


def read_tum_truth(folder: Path, mosaic: Mosaic) -> Truth:
    """The paper's protocol: poses interpolated to the frames' times, projected on the best-fit plane."""
    times = read_picture_times(folder / "rgb.txt")
    in_order = list(times.values())
    # Frames of a video made from the folder have numbers but no names.
    stamps = [
        times.get(frame.name, np.inf)
        if frame.name
        else in_order[frame.index]
        if frame.index < len(in_order)
        else np.inf
        for frame in mosaic.frames
    ]
    rows, cameras = read_trajectory(folder / "groundtruth.txt").at(np.array(stamps))
    if len(rows) < 3:
        raise SwipeError(f"{folder}: its poses cover fewer than three of the mosaic's frames")
    try:
        positions = 100 * cameras.centres @ cameras.best_fit_plane()
    except ValueError as error:
        raise SwipeError(f"{folder}: {error}") from error
    return Truth(np.array([mosaic.frames[row].index for row in rows]), positions, True, cameras)


def read_truth(path: Path, mosaic: Mosaic) -> Truth:
    if path.is_dir() and not is_tum_folder(path):
        raise SwipeError(f"{path}: not a TUM RGB-D folder; it has no groundtruth.txt")
    return read_tum_truth(path, mosaic) if path.is_dir() else read_truth_table(path)
