"""Every benchmark, by its name."""

from collections.abc import Callable, Sequence

from . import accuracy, features, forest, formats, jobs, peers, photos, publishing, solver, spins, viewer
from . import device as on_a_gpu
from .common import Cells, Result, Setup

BENCHMARKS: dict[str, Callable[[Setup], Sequence[Result | Cells]]] = {
    "job": jobs.whole_job,
    "long": jobs.long_job,
    "orbit": jobs.orbit_job,
    "steady": jobs.steadying,
    "hdr": jobs.hdr_job,
    "laps": jobs.laps,
    "start": jobs.start_up,
    "colmap": peers.colmap,
    "stitcher": peers.stitcher,
    "cameras": publishing.exported_cameras,
    "batch": publishing.batch,
    "orbit_laps": peers.orbit_laps,
    "many_photos": peers.many_photos,
    "photos": photos.shuffled_tiles,
    "strangers": photos.strangers,
    "dense_spin": spins.dense_spin,
    "sorting": spins.sorting,
    "slides": accuracy.slides,
    "captures": accuracy.captures,
    "counts": on_a_gpu.counts,
    "features": features.paper_features,
    "forest": forest.forest_fit,
    "solver": solver.sparse_solve,
    "formats": formats.formats,
    "viewer": viewer.viewer,
    "between": viewer.between_frames,
}
