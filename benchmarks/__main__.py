"""python -m benchmarks [device=auto] [video=CLIP] [only=job,long,...] [keep=FOLDER] [inputs=A,B]

Prints a Markdown table, and exits with 1 if a target is missed. `video` is the clip that job runs on, and
that long, hdr and laps enlarge. `keep` holds generated footage and training shards between runs.
`inputs` replace the rendered ones of colmap, cameras, stitcher and sorting.
"""

import sys
import tempfile
from pathlib import Path

import torch

from swipe_torch.compute.device import choose_device
from swipe_torch.errors import SwipeError
from swipe_torch.helpers.parallel import core_count
from swipe_torch.helpers.storage import existing_path

from . import device as on_a_gpu
from . import features, forest, formats, jobs, peers, photos, publishing, solver, spins, viewer
from .common import Setup

BENCHMARKS = {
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
    "counts": on_a_gpu.counts,
    "features": features.paper_features,
    "forest": forest.forest_fit,
    "solver": solver.sparse_solve,
    "formats": formats.formats,
    "viewer": viewer.viewer,
    "between": viewer.between_frames,
}


def main(arguments: list[str]) -> int:
    options = dict(argument.partition("=")[::2] for argument in arguments)
    names = options.get("only", ",".join(BENCHMARKS)).split(",")
    if set(options) - {"device", "video", "only", "keep", "inputs"} or set(names) - set(BENCHMARKS):
        print(f"{__doc__}\nThe benchmarks: {', '.join(BENCHMARKS)}")
        return int("--help" not in options)
    video = existing_path(options.get("video", Path(__file__).parents[1] / "sample" / "bookshelf.mp4"))
    inputs = [existing_path(path) for path in options.get("inputs", "").split(",") if path]
    device, missed = choose_device(options.get("device", "auto")), False
    print(f"{core_count()} cores, device={device}, torch {torch.__version__}\n")
    print("| Benchmark | Measured | Target | Met |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(options.get("keep", scratch)).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            for result in BENCHMARKS[name](Setup(device, folder, video, inputs)):
                verdict = "" if result.met is None else "yes" if result.met else "NO"
                print(f"| {result.name} | {result.measured} | {result.target} | {verdict} |", flush=True)
                missed |= verdict == "NO"
    return int(missed)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except SwipeError as error:
        sys.exit(f"error: {error}")
