"""Exported cameras, read as COLMAP and nerfstudio read them."""

import json
import shutil

import numpy as np
import pycolmap
import pytest
from PIL import Image

from swipe_torch import SwipeError, build_mosaic, export
from swipe_torch.evaluation.ray_cast import BOX
from swipe_torch.exporting.cameras import _fisheye_terms
from swipe_torch.geometry.distortion import magnification
from swipe_torch.geometry.triangulation import in_camera, projected
from swipe_torch.poses import read_cameras
from swipe_torch.steady.aim import carried
from tests.rendered import wobbly_walk
from tests.support import encode, positions


def miss_at_the_corners(mosaic, model, steadied):
    """In pixels: the box's corners are triangulated from their true places in all the pictures, and projected again."""
    images = list(model.images.values())
    rows = [int(image.name[:6]) - 1 for image in images]
    seen = projected(in_camera(wobbly_walk()[1].take(rows), np.stack(np.meshgrid(*BOX.T), -1).reshape(-1, 3)), 400)
    seen = carried(np.array([mosaic.frames[row].to_window for row in rows]), seen) if steadied else seen
    seen += np.divide(mosaic.window_size if steadied else (400, 300), 2)
    matrices = np.array([image.camera.calibration_matrix() @ image.cam_from_world().matrix() for image in images])
    equations = seen[..., None] * matrices[:, None, 2:] - matrices[:, None, :2]
    points = np.linalg.svd(equations.swapaxes(0, 1).reshape(8, -1, 4))[2][:, 3]
    again = points @ matrices.mT
    return np.linalg.norm(again[..., :2] / again[..., 2:] - seen, axis=2).mean()


@pytest.mark.parametrize("source", ["found", pytest.param("gone", marks=pytest.mark.slow), "replaced"])
def test_colmaps_cameras_fit_the_pictures_that_come_with_them(walk, tmp_path, source):
    shutil.copytree(walk.folder, tmp_path / "out")
    author = json.loads(walk.folder.with_name("out.swipe.json").read_text())
    if source == "replaced":
        author["source"] = [str(encode(tmp_path / "other.mp4", wobbly_walk()[0][::-1]))]
    if source != "gone":
        (tmp_path / "out.swipe.json").write_text(json.dumps(author))
    model = pycolmap.Reconstruction(export(tmp_path / "out", "colmap", tmp_path / "model") / "sparse/0")
    sizes = {Image.open(tmp_path / "model/images" / image.name).size for image in model.images.values()}
    assert sizes == {(400, 300) if source == "found" else walk.window_size} and len(model.images) == len(walk.dragged)
    model.update_point_3d_errors()
    assert len(model.points3D) > 500 and model.compute_mean_reprojection_error() < 1
    assert miss_at_the_corners(walk, model, source != "found") < 0.7


@pytest.mark.slow
def test_nerfstudios_cameras_lay_the_video_out_again(walk, tmp_path):
    folder = export(walk, "nerfstudio", tmp_path / "model")
    whole = json.loads((folder / "transforms.json").read_text())
    assert all(
        (folder / name).is_file() for name in [whole["ply_file_path"], *(f["file_path"] for f in whole["frames"])]
    )
    again = build_mosaic(walk.folder.with_name("walk.mp4"), tmp_path / "again", poses=folder, steady=False)
    assert again.is_orbit and np.abs(positions(again) - positions(walk)).max() < 0.01 * walk.wrap_x


def test_transforms_have_y_up_and_z_backwards_at_any_scale(tmp_path):
    matrices = [[[2, 0, 0, n], [0, 0, -2, 5], [0, 2, 0, 1], [0, 0, 0, 1]] for n in range(2)]
    frames = [{"file_path": f"./train/r_{n}", "transform_matrix": matrix} for n, matrix in enumerate(matrices)]
    (tmp_path / "transforms.json").write_text(json.dumps({"w": 8, "h": 6, "frames": frames}), encoding="utf-16")
    cameras = read_cameras(tmp_path)
    np.testing.assert_allclose(cameras.axes[1].T, [[1, 0, 0], [0, 0, -1], [0, 1, 0]], atol=1e-9)
    assert (cameras.centres[1].tolist(), cameras.names[1], cameras.sizes[1].tolist()) == (
        [1, 5, 1],
        "./train/r_1",
        [8, 6],
    )
    for damaged in ([], {"frames": [{}] * 2}, {"frames": [frames[0] | {"transform_matrix": [[0] * 4] * 4}] * 2}):
        (tmp_path / "transforms.json").write_text(json.dumps(damaged))
        with pytest.raises(SwipeError, match=r"transforms\.json: .*transform_matrix"):
            read_cameras(tmp_path)


@pytest.mark.parametrize("barrel", [0.05, 0.5])
def test_a_bowed_lens_is_written_as_the_fisheye_that_it_is(barrel):
    lens = pycolmap.Camera(
        model="OPENCV_FISHEYE", width=1, height=1, params=[600, 600, 0, 0, *_fisheye_terms(barrel, 0.6, 0.75)]
    )
    seen = np.outer(np.linspace(0.05, 0.74, 9), [0.6, 0.8])
    rays = np.column_stack([seen * magnification((seen**2).sum(1, keepdims=True), barrel) / 0.6, np.ones(9)])
    np.testing.assert_allclose(lens.img_from_cam(rays), 1000 * seen, atol=0.1)
