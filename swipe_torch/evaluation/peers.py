"""The tools that people would otherwise run: COLMAP, and OpenCV's stitcher. Each writes cameras that `poses=` reads."""

import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.errors import SwipeError, require_extra
from swipe_torch.helpers.parallel import core_count
from swipe_torch.job.pipeline import infer
from swipe_torch.media.stills import opened
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.poses import read_cameras
from swipe_torch.settings import InferSettings

_FEATURES = 2000
# The stitcher matches all pairs, so it gets no more of a video's frames than this.
_MOST_STITCHED = 36


def _size_of(path: Path) -> tuple[int, int]:
    with opened(path) as image:
        return image.size


def _colmap(folder: Path, names: list[str], in_order: bool, model: Path) -> None:
    import pycolmap

    pycolmap.logging.minloglevel = pycolmap.logging.Level.FATAL.value
    database, cores, cpu = model.parent / "database.db", core_count(), pycolmap.Device.cpu
    extraction = pycolmap.FeatureExtractionOptions(num_threads=cores)
    extraction.sift.max_num_features = _FEATURES
    # Left to itself, it gives each picture without EXIF a lens of its own.
    sizes = {_size_of(folder / name) for name in names}
    lens = pycolmap.CameraMode.SINGLE if len(sizes) == 1 else pycolmap.CameraMode.AUTO
    pycolmap.extract_features(database, folder, names, lens, extraction_options=extraction, device=cpu)
    matching = pycolmap.FeatureMatchingOptions(num_threads=cores)
    (pycolmap.match_sequential if in_order else pycolmap.match_exhaustive)(database, matching, device=cpu)
    mapping = pycolmap.IncrementalPipelineOptions(num_threads=cores, random_seed=0)
    if found := pycolmap.incremental_mapping(database, folder, model.parent / "sparse", mapping):
        max(found.values(), key=lambda part: part.num_reg_images()).write(model)


def _stitcher(folder: Path, names: list[str], in_order: bool, model: Path) -> None:
    import cv2

    names, stitcher = names[:: -(-len(names) // _MOST_STITCHED) if in_order else 1], cv2.Stitcher.create()
    pictures = {name: picture for name in names if (picture := cv2.imread(str(folder / name))) is not None}
    try:
        if stitcher.estimateTransform(list(pictures.values())) != cv2.Stitcher_OK:
            return
    except cv2.error:
        return
    lines = []
    for number, (row, camera) in enumerate(zip(stitcher.component(), stitcher.cameras()), 1):
        x, y, z, w = Rotation.from_matrix(np.transpose(camera.R)).as_quat()
        lines.append(f"{number} {w} {x} {y} {z} 0 0 0 1 {list(pictures)[row]}\n\n")
    (model / "images.txt").write_text("".join(lines), encoding="utf-8")


@dataclass(frozen=True)
class Peer:
    extra: str
    module: str
    write_cameras: Callable[[Path, list[str], bool, Path], None]
    shape: str = "auto"


PEERS = {"colmap": Peer("colmap", "pycolmap", _colmap), "stitcher": Peer("baselines", "cv2", _stitcher, "turn")}


@dataclass(frozen=True)
class Run:
    linked: Mosaic | None  # with only the frames of its largest part
    cpu_seconds: float
    seconds: float


def require_peer(name: str) -> None:
    require_extra(PEERS[name].extra, f"methods=[{name}]", PEERS[name].module)


def _pictures_for_peers(own: Mosaic, source: Path, scratch: Path) -> tuple[Path, dict[str, int]]:
    """A folder, and the frame number of each name in it. Photos go as they are, and a video as the frames we saved."""
    if source.is_dir() and own.frames[0].name:
        return source, {frame.name: frame.index for frame in own.frames if frame.name}
    (scratch / "frames").mkdir()
    # As FFmpeg numbers them.
    frames = {f"{frame.index + 1:06d}.jpg": frame for frame in own.dragged}
    for name, frame in frames.items():
        shutil.copy((own.folder or Path()) / str(frame.image), scratch / "frames" / name)
    return scratch / "frames", {name: frame.index for name, frame in frames.items()}


def run_peer(name: str, own: Mosaic, job: InferSettings, scratch: Path, end_frame: int | None = None) -> Run:
    """`own` is our mosaic of the `job`. Only the peer's own work is timed, and only the frames it links are kept."""
    peer, model = PEERS[name], scratch / "model"
    model.mkdir(parents=True)
    folder, indices = _pictures_for_peers(own, Path(str(job.video)), scratch)
    cpu, wall = time.process_time(), time.perf_counter()
    peer.write_cameras(folder, list(indices), own.frames[0].time is not None, model)
    times = time.process_time() - cpu, time.perf_counter() - wall
    try:
        linked = {indices[picture] for picture in read_cameras(model).names or []}
        posed = replace(job, poses=str(model), shape=peer.shape, max_size=64, out=str(scratch / "mosaic"))
        mosaic = infer(posed, end_frame=end_frame)
    except SwipeError:
        return Run(None, *times)
    return Run(replace(mosaic, frames=[frame for frame in mosaic.frames if frame.index in linked]), *times)


def run_own(job: InferSettings, end_frame: int | None = None) -> tuple[Mosaic, Run]:
    # Start-up is left out.
    import_module("swipe_torch.job.locating")
    cpu, wall = time.process_time(), time.perf_counter()
    mosaic = infer(job, end_frame=end_frame)
    largest = np.bincount([frame.segment for frame in mosaic.frames]).argmax()
    linked = replace(mosaic, frames=[frame for frame in mosaic.frames if frame.segment == largest])
    return mosaic, Run(linked, time.process_time() - cpu, time.perf_counter() - wall)
