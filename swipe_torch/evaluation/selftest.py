"""`swipe-mosaic selftest`: the same jobs on a GPU and on the CPU, to see that they agree and which is faster."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
import torch
from PIL import Image

from swipe_torch.compute.device import CPU, choose_device
from swipe_torch.errors import SwipeError
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.helpers.progress import Progress
from swipe_torch.job.pipeline import infer, settings_from_keywords
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.mosaic.overlap import short_way

from .ray_cast import looking_at, photographs, round_the_box

_SIZE = (480, 360)


def _slide(count: int) -> Cameras:
    centres = np.column_stack([0.03 * np.arange(count) - 1, np.full(count, 3), np.full(count, 2)])
    return looking_at(centres, centres + np.array([0, 1, 0.2]))


def _two_rings(count: int) -> Cameras:
    laps = 2 * np.arange(count) / count
    return round_the_box(2 * np.pi * laps, np.radians(12 + 22 * ((laps - 1) * 6 + 0.5).clip(0, 1)))


def _one_ring(count: int) -> Cameras:
    return round_the_box(2 * np.pi * np.arange(count) / count, np.radians(30))


@dataclass(frozen=True)
class Case:
    cameras: Callable[[int], Cameras]
    count: int
    shape: str
    tolerance: float  # how far a frame may lie from the CPU's place for it, in frame widths
    method: str = "default"
    photos: bool = False


CASES = {
    "slide": Case(_slide, 90, "flat", 0.002),
    "ringed orbit": Case(_two_rings, 120, "orbit", 0.02),
    "wide steps": Case(_one_ring, 14, "orbit", 0.02, photos=True),
    # Its forests split on raw responses, so rounding can send a pair down another branch.
    "paper's method": Case(_slide, 24, "flat", 0.01, "paper"),
}


def source_of(case: Case, folder: Path) -> Path:
    """The case's clip or photos, written into the folder."""
    frames = photographs(case.cameras(case.count), _SIZE)
    if case.photos:
        for number, frame in enumerate(frames):
            Image.fromarray(frame).save(folder / f"{number}.jpg", quality=92)
        return folder
    with av.open(str(folder / "clip.mp4"), "w") as file:
        stream = file.add_stream("libx264", 30, {"crf": "18"}, width=_SIZE[0], height=_SIZE[1])
        for picture in [*(av.VideoFrame.from_ndarray(frame, "rgb24") for frame in frames), None]:
            file.mux(stream.encode(picture))
    return folder / "clip.mp4"


def _run(case: Case, source: Path, device: str) -> tuple[Mosaic, dict[str, float]]:
    """The mosaic, and the seconds that each stage took."""
    progress = Progress()
    with tempfile.TemporaryDirectory() as scratch:
        settings = settings_from_keywords(case.method, video=source, out=Path(scratch) / "out", device=device)
        return infer(settings, progress), dict(progress.seconds)


def disagreement(case: Case, on_cpu: Mosaic, on_gpu: Mosaic) -> tuple[float, str | None]:
    """The farthest that a frame lies from its place on the CPU's map, in frame widths; and what is wrong, if any."""
    places = np.array([[(frame.x, frame.y) for frame in mosaic.frames] for mosaic in (on_cpu, on_gpu)])
    apart = float(np.linalg.norm(short_way(on_cpu, places[1] - places[0]), axis=1).max() / on_cpu.width)
    kinds = [(one.shape, bool(one.wrap_x), sorted(each.code for each in one.warnings)) for one in (on_cpu, on_gpu)]
    if on_cpu.shape != case.shape:
        return apart, f"the CPU made shape={on_cpu.shape}"
    if kinds[0] != kinds[1]:
        return apart, f"shape, closure and warnings are {kinds[1]}, but {kinds[0]} on the CPU"
    return apart, None if apart <= case.tolerance else f"the limit is {case.tolerance:.1%}"


def _timings(on_cpu: dict[str, float], on_gpu: dict[str, float]) -> Iterator[str]:
    for seconds in (on_cpu, on_gpu):
        seconds["all"] = sum(seconds.values())
    for stage, cpu in on_cpu.items():
        gpu = on_gpu.get(stage, np.nan)
        yield f"  {stage:<10}{cpu:8.2f} s CPU{gpu:8.2f} s GPU{cpu / gpu:8.1f}x"


def selftest(name: str, say: Callable[[str], None]) -> None:
    """Report on each case. Raises `SwipeError` at the end if any failed."""
    if (device := choose_device(name)) == CPU:
        raise SwipeError(f"device={name}: there is no GPU to compare with the CPU; see the README's set-up")
    say(f"torch {torch.__version__}, device={device}, against {torch.get_num_threads()} CPU threads")
    failed = []
    for label, case in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            source = source_of(case, Path(folder))
            try:
                # The first run also loads the kernels, so the second is timed.
                _, (on_cpu, cpu_seconds), (on_gpu, gpu_seconds) = (
                    _run(case, source, str(own)) for own in (device, CPU, device)
                )
            except SwipeError as error:
                say(f"{label}: FAILED: {error}")
                failed.append(label)
                continue
        apart, fault = disagreement(case, on_cpu, on_gpu)
        verdict = f"FAILED: {fault}" if fault else "ok"
        say("\n".join([f"{label}: maps {apart:.3%} of a frame apart: {verdict}", *_timings(cpu_seconds, gpu_seconds)]))
        failed += [label] * bool(fault)
    if failed:
        raise SwipeError(f"device={device}: failed on {', '.join(failed)}")
