"""Orbits beside COLMAP and turns beside OpenCV's stitcher, and how an orbit's cost grows with its length."""

import shutil
from pathlib import Path

import numpy as np

from swipe_torch import load_mosaic
from swipe_torch.evaluation.peers import run_own, run_peer
from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.renderer import camera_moves, places
from swipe_torch.renderer.captures import write_photos
from swipe_torch.renderer.suite import render_circle, write_video
from swipe_torch.settings import InferSettings

from .common import Cells, Result, Setup, verdict
from .jobs import in_new_process

_LAP_FRAMES, _MANY_PHOTOS, _RINGS = 120, 1000, 5


def _beside(setup: Setup, peer: str, source: Path, target: float) -> Cells:
    shutil.rmtree(scratch := setup.folder / peer, ignore_errors=True)
    job = InferSettings(device=str(setup.device), quiet=True, video=str(source), out=str(setup.folder / "ours"))
    # A first run imports what only some inputs need, which is start-up too.
    run_own(job)
    mosaic, own = run_own(job)
    other = run_peer(peer, mosaic, job, scratch)
    saved = {frame.index for frame in mosaic.dragged}
    ours, theirs = (sum(one.index in saved for one in run.linked.frames) if run.linked else 0 for run in (own, other))
    ratio = other.seconds / own.seconds
    return {
        "Capture": source.name,
        "Linked: ours, peer": f"{ours}, {theirs}",
        "Seconds: ours, peer": f"{own.seconds:.1f}, {other.seconds:.1f}",
        "Our speed over the peer's": f"{ratio:.1f}x",
        "Target": f"{target}x",
        "Met": verdict(ratio >= target and ours >= theirs),
    }


def colmap(setup: Setup) -> list[Cells]:
    sources = setup.inputs or [write_photos(render_circle("orbit", 0, (800, 600), 48)[0], setup.folder / "orbit_set")]
    return [_beside(setup, "colmap", source, 6 if source.is_dir() else 10) for source in sources]


def stitcher(setup: Setup) -> list[Cells]:
    sources = setup.inputs or [write_photos(render_circle("turn", 0, (800, 600), 24)[0], setup.folder / "turn_set")]
    return [_beside(setup, "stitcher", source, 1) for source in sources]


def orbit_laps(setup: Setup) -> list[Result]:
    lap, rng, runs = render_circle("orbit", frames=_LAP_FRAMES)[0].clip(0, 250), np.random.default_rng(0), []
    for count in (1, 10):
        noisy = [frame + rng.integers(5, size=(*frame.shape[:2], 1), dtype=np.uint8) for frame in [*lap] * count]
        write_video(np.array(noisy), video := setup.folder / "orbit_laps.mp4")
        runs.append(in_new_process(setup, video, "orbit_laps"))
    slower, larger = (runs[1][key] / runs[0][key] for key in ("job", "peak"))
    return [
        Result("Time for ten laps of an orbit, against one", f"{slower:.1f}x", "11x or less", slower <= 11),
        Result("Peak memory for the same", f"{larger:.2f}x", "1.25x or less", larger <= 1.25),
    ]


def many_photos(setup: Setup) -> list[Result]:
    rng, laps = np.random.default_rng(0), np.arange(_MANY_PHOTOS) * _RINGS / _MANY_PHOTOS
    move = camera_moves.orbit(rng, 2 * np.pi * laps, places.swatches(rng), 0.005, 0.15 + 0.15 * np.floor(laps))
    if not (folder := setup.folder / "many_photos").exists():
        write_photos(camera_moves.film(rng, move, (480, 360)), folder)
    run, mosaic = in_new_process(setup, folder, "many"), load_mosaic(setup.folder / "many")
    x, y = np.array([(frame.x, frame.y) for frame in mosaic.frames]).T
    error = percent_of_way_round(x, np.degrees(move.bearing), mosaic.wrap_x, y).error
    return [
        Result("1,000 photos round a subject, in five rings", f"{run['job']:.0f} s"),
        Result("Their peak memory", f"{run['peak'] / 1e9:.2f} GB", "under 2 GB", run["peak"] < 2e9),
        Result("Their error, in % of the way round", f"{error:.2f}", "3 or less", error <= 3),
    ]
