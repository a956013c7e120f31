"""Cameras and points in the files that COLMAP and nerfstudio read."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from .cameras import View
from .points import Points


def _write_lines(path: Path, lines: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="ascii") as file:
        file.writelines(" ".join(map(str, line)) + "\n" for line in lines)


def _lens_model(view: View) -> str:
    return "PINHOLE" if len(view.lens) == 4 else "OPENCV_FISHEYE"


def _misses(views: list[View], points: Points) -> np.ndarray:
    """(P,) each point's mean reprojection error in pixels; -1, which is COLMAP's unknown, through a bowed lens."""
    if len(views[0].lens) > 4:
        return np.full(len(points.places), -1.0)
    axes, centres, lenses = (
        np.array([getattr(view, name) for view in views])[points.shot] for name in ("axes", "centre", "lens")
    )
    own = ((points.places[points.point] - centres)[:, None] @ axes)[:, 0]
    miss = np.linalg.norm(lenses[:, :2] * own[:, :2] / own[:, 2:] + lenses[:, 2:] - points.pixel, axis=1)
    return np.bincount(points.point, miss) / np.bincount(points.point)


def write_colmap(views: list[View], points: Points, folder: Path) -> None:
    """A text model in sparse/0. Pictures whose lenses are the same share a camera."""
    (model := folder / "sparse" / "0").mkdir(parents=True)
    lenses = [(_lens_model(view), *view.size, *np.round(view.lens, 6).tolist()) for view in views]
    numbers = {lens: number for number, lens in enumerate(dict.fromkeys(lenses), 1)}
    _write_lines(model / "cameras.txt", ((number, *lens) for lens, number in numbers.items()))
    images: list[Iterable[object]] = []
    tracks: list[list[int]] = [[] for _ in points.places]
    for row, view in enumerate(views):
        x, y, z, w = Rotation.from_matrix(view.axes.T).as_quat()
        images.append([row + 1, w, x, y, z, *(-view.axes.T @ view.centre), numbers[lenses[row]], view.file.name])
        own = points.shot == row
        images.append([f"{x:.2f} {y:.2f} {point + 1}" for (x, y), point in zip(points.pixel[own], points.point[own])])
        for place, point in enumerate(points.point[own]):
            tracks[point] += [row + 1, place]
    _write_lines(model / "images.txt", images)
    described = enumerate(zip(points.places.round(6), points.colours, _misses(views, points).round(3), tracks), 1)
    _write_lines(
        model / "points3D.txt",
        ((number, *at, *colour, miss, *track) for number, (at, colour, miss, track) in described),
    )


def write_nerfstudio(views: list[View], points: Points, folder: Path) -> None:
    """transforms.json, whose cameras have y up and z backwards, and the points as sparse_pc.ply."""

    def entry(view: View) -> dict:
        to_world = np.vstack([np.column_stack([view.axes * [1, -1, -1], view.centre]), [0, 0, 0, 1]])
        lens = dict(zip(("fl_x", "fl_y", "cx", "cy", "k1", "k2", "k3", "k4"), view.lens))
        return {
            "file_path": f"images/{view.file.name}",
            "w": view.size[0],
            "h": view.size[1],
            **lens,
            "transform_matrix": to_world.tolist(),
        }

    whole: dict = {"camera_model": _lens_model(views[0]).replace("PINHOLE", "OPENCV")}
    if len(points.places):
        whole["ply_file_path"] = "sparse_pc.ply"
        header = ["ply", "format ascii 1.0", f"element vertex {len(points.places)}"]
        header += [f"property float {axis}" for axis in "xyz"] + [
            f"property uchar {own}" for own in ("red", "green", "blue")
        ]
        vertices = [(*place, *colour) for place, colour in zip(points.places.round(6), points.colours)]
        _write_lines(folder / "sparse_pc.ply", [*([line] for line in [*header, "end_header"]), *vertices])
    (folder / "transforms.json").write_text(
        json.dumps(whole | {"frames": list(map(entry, views))}, indent=1), encoding="ascii"
    )
