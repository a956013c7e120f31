"""Exported cameras beside COLMAP's own, and a batch beside separate commands."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from swipe_torch import build_mosaic, export
from swipe_torch.evaluation.peers import PEERS
from swipe_torch.renderer.captures import write_photos
from swipe_torch.renderer.suite import render_circle, write_video

from .common import Result, Setup, best_times, circling_frames

# COLMAP takes too long over all of a video's frames, and gets about this many.
_MOST_PICTURES = 60
_CLIPS, _CLIP_FRAMES = 10, 90


def _errors(exported: Path, scratch: Path) -> list[Result]:
    """COLMAP's own run; then its triangulation of the same matches, with our cameras and lenses held fixed."""
    import pycolmap

    (model := scratch / "model").mkdir(parents=True)
    names = sorted(path.name for path in (exported / "images").iterdir())
    names = names[:: -(-len(names) // _MOST_PICTURES)]
    (seconds,) = best_times(1, lambda: PEERS["colmap"].write_cameras(exported / "images", names, False, model))
    theirs, ours = pycolmap.Reconstruction(model), pycolmap.Reconstruction(exported / "sparse" / "0")
    fixed = pycolmap.Reconstruction()
    with pycolmap.Database.open(scratch / "database.db") as database:
        for known in database.read_all_images():
            own = ours.find_image_with_name(known.name)
            if not fixed.exists_camera(known.camera_id):
                lens = ours.camera(own.camera_id).todict() | {"camera_id": known.camera_id}
                database.update_camera(pycolmap.Camera(lens))
                fixed.add_camera_with_trivial_rig(pycolmap.Camera(lens))
            image = pycolmap.Image(known.name, camera_id=known.camera_id, image_id=known.image_id)
            fixed.add_image_with_trivial_frame(image, own.cam_from_world())
    found = pycolmap.triangulate_points(fixed, scratch / "database.db", exported / "images", scratch)
    error, peers_error = (one.compute_mean_reprojection_error() for one in (found, theirs))
    return [
        Result("Its reprojection error", f"{error:.2f} px, of {found.num_points3D():,} points", "1.5 px", error <= 1.5),
        Result(
            f"COLMAP's own run on {len(names)} of its pictures, in {seconds:.0f} s",
            f"{peers_error:.2f} px, of {theirs.num_points3D():,} points; {theirs.num_reg_images()} linked",
        ),
    ]


def exported_cameras(setup: Setup) -> list[Result]:
    results, scratch = [], setup.folder / "cameras"
    for source in setup.inputs or [write_photos(render_circle("orbit", 0, (800, 600), 48)[0], setup.folder / "ring")]:
        shutil.rmtree(scratch, ignore_errors=True)
        start = time.perf_counter()
        mosaic = build_mosaic(source, scratch / "mosaic", device=str(setup.device))
        exported = export(mosaic, "colmap", scratch / "exported", device=str(setup.device))
        made = f"{len(list((exported / 'images').iterdir()))} in {time.perf_counter() - start:.0f} s"
        results += [
            Result(f"Cameras of {source.name}, mapped and exported", made),
            *_errors(exported, scratch / "peer"),
        ]
    return results


def batch(setup: Setup) -> list[Result]:
    shutil.rmtree(folder := setup.folder / "batch", ignore_errors=True)
    (shop := folder / "shop").mkdir(parents=True)
    frames = circling_frames(_CLIPS * _CLIP_FRAMES, (640, 360), 4 * _CLIP_FRAMES)
    for number in range(_CLIPS):
        write_video(np.array([next(frames) for _ in range(_CLIP_FRAMES)]), shop / f"{number}.mp4")

    def run(*arguments: str) -> subprocess.CompletedProcess:
        command = [sys.executable, "-m", "swipe_torch", *arguments, f"device={setup.device}", "quiet=true"]
        return subprocess.run(command, check=True, capture_output=True)

    together, apart = best_times(
        1,
        lambda: run("batch", f"folder={shop}", f"out={folder / 'together'}"),
        lambda: [run("infer", f"video={clip}", f"out={folder / clip.stem}") for clip in sorted(shop.iterdir())],
    )
    measured = f"{together / apart:.2f}x ({together:.1f} s against {apart:.1f} s)"
    return [Result("A batch of ten 3 s clips, against ten commands", measured, "0.6x or less", together <= 0.6 * apart)]
