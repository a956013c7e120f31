"""The whole job: against a KLT script, against decoding alone, at ten times the length, and by what it writes."""

import json
import os
import resource
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path

import av
import cv2

from swipe_torch import build_mosaic
from swipe_torch.helpers.progress import Progress
from swipe_torch.job.pipeline import infer
from swipe_torch.methods.baselines.klt import track
from swipe_torch.mosaic.weight import folder_bytes
from swipe_torch.renderer.suite import render_circle, write_video
from swipe_torch.settings import InferSettings

from .common import Result, Setup, best_times
from .footage import FULL_HD, HDR_4K, enlarged_clip, lap_frames

# A lap takes twenty seconds.
_ORBIT_FRAMES = 600


def _klt_script(video: Path, folder: Path) -> None:
    capture, previous, index = cv2.VideoCapture(str(video)), None, 0
    folder.mkdir(exist_ok=True)
    while (frame := capture.read()[1]) is not None:
        gray = cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)
        if previous is not None:
            track(previous, gray)
        cv2.imwrite(str(folder / f"{index:06d}.jpg"), frame, [cv2.IMWRITE_JPEG_QUALITY, 85])
        previous, index = gray, index + 1


def _stages(seconds: dict[str, float]) -> str:
    return ", ".join(f"{stage} {value:.1f} s" for stage, value in seconds.items())


def whole_job(setup: Setup) -> list[Result]:
    runs: list[Progress] = []

    def ours() -> None:
        runs.append(Progress())
        infer(
            InferSettings(device=str(setup.device), quiet=True, video=str(setup.video), out=str(setup.folder / "ours")),
            runs[-1],
        )

    own, peer = best_times(5, ours, lambda: _klt_script(setup.video, setup.folder / "peer"))
    speed = f"{peer / own:.2f}x ({own:.1f} s against {peer:.1f} s)"
    fastest = min(runs, key=lambda run: sum(run.seconds.values()))
    return [
        Result(f"Whole job on {setup.video.name}, against a KLT script", speed, "2x or more", peer / own >= 2),
        Result("By stage", _stages(fastest.seconds)),
    ]


def in_new_process(setup: Setup, video: Path, out: str, **options: str | bool) -> dict:
    """Wall time with start-up, the job's own time and its stages without it, and peak memory."""
    settings = {
        "device": str(setup.device),
        "video": str(video),
        "out": str(setup.folder / out),
        "steady": True,
    } | options
    start = time.perf_counter()
    child = subprocess.run([sys.executable, "-m", __name__, json.dumps(settings)], check=True, stdout=subprocess.PIPE)
    return json.loads(child.stdout) | {"wall": time.perf_counter() - start}


def _decoding_seconds(video: Path) -> float:
    start = time.perf_counter()
    with av.open(str(video)) as container:
        container.streams.video[0].thread_type = "AUTO"
        for _ in container.decode(video=0):
            pass
    return time.perf_counter() - start


def _against_decoding(setup: Setup, video: Path, name: str, limit: float) -> tuple[list[Result], dict]:
    """The better of two runs on each side, which take turns."""
    rounds = [(_decoding_seconds(video), in_new_process(setup, video, "enlarged")) for _ in range(2)]
    peer, run = min(seconds for seconds, _ in rounds), min((run for _, run in rounds), key=lambda run: run["job"])
    plain = in_new_process(setup, video, "enlarged", steady=False)["job"]
    ratio, peak = run["job"] / peer, max(run["peak"] for _, run in rounds)
    speed = f"{ratio:.2f}x ({run['job']:.1f} s against {peer:.1f} s)"
    return [
        Result(f"{name}, against decoding alone", speed, f"{limit}x or less", ratio <= limit),
        Result("By stage", _stages(run["stages"])),
        Result("With `steady=false`", f"{plain / peer:.2f}x ({plain:.1f} s)"),
        Result("Peak memory", f"{peak / 1e9:.2f} GB", "under 1.5 GB", peak < 1.5e9),
    ], run


def long_job(setup: Setup) -> list[Result]:
    video = enlarged_clip(setup.folder, setup.video, FULL_HD, 1800)
    results, long = _against_decoding(setup, video, "60 s of 1080p H.264", 1.8)
    short = in_new_process(setup, video, "short", end="5.99")
    slower, larger = long["job"] / short["job"], long["peak"] / short["peak"]
    return [
        *results,
        Result("Its time with start-up", f"{long['wall']:.1f} s", "under 60 s", long["wall"] < 60),
        Result("Time for 1,800 frames against 180", f"{slower:.1f}x", "12x or less", slower <= 12),
        Result("Peak memory for the same", f"{larger:.2f}x", "1.25x or less", larger <= 1.25),
    ]


def orbit_job(setup: Setup) -> list[Result]:
    small = setup.folder / "orbit.mp4"
    if not small.exists():
        write_video(render_circle("orbit", frames=_ORBIT_FRAMES)[0], small)
    return _against_decoding(setup, enlarged_clip(setup.folder, small, FULL_HD, 1800), "60 s of a 1080p orbit", 2.5)[0]


def steadying(setup: Setup) -> list[Result]:
    """A minute of hand-held 1080p that goes round once, so that every saved frame is a full one."""
    small = setup.folder / "slow-orbit.mp4"
    if not small.exists():
        write_video(render_circle("orbit", size=(480, 270), frames=1800)[0], small)
    video, mosaics = enlarged_clip(setup.folder, small, FULL_HD, 1800), {}

    def job(steady: bool) -> None:
        mosaics[steady] = build_mosaic(
            video, setup.folder / f"steady-{steady}", steady=steady, device=str(setup.device)
        )

    own, plain = best_times(2, lambda: job(True), lambda: job(False))
    weight, plain_weight = (folder_bytes(mosaics[steady]) / 1e6 for steady in (True, False))
    time_taken = f"{own / plain:.2f}x ({own:.1f} s against {plain:.1f} s)"
    weighs = f"{weight / plain_weight:.2f}x ({weight:.0f} MB against {plain_weight:.0f} MB)"
    return [
        Result(
            "A steadied minute of 1080p orbit, against steady=false", time_taken, "1.25x or less", own <= 1.25 * plain
        ),
        Result("Its weight", weighs, "1x or less", weight <= plain_weight),
    ]


def hdr_job(setup: Setup) -> list[Result]:
    video = enlarged_clip(setup.folder, setup.video, HDR_4K, 300)
    return _against_decoding(setup, video, "10 s of 4K 10-bit HLG HEVC", 1.8)[0]


def laps(setup: Setup) -> list[Result]:
    lap, weights = lap_frames(setup.video), []
    video = enlarged_clip(setup.folder, setup.video, FULL_HD, max(1800, 5 * lap))
    for count in (1, 5):
        settings = InferSettings(device=str(setup.device), quiet=True, video=str(video), out=str(setup.folder / "laps"))
        weights.append(folder_bytes(infer(settings, end_frame=count * lap)) / 1e6)
    ratio = weights[1] / weights[0]
    measured = f"{ratio:.2f}x ({weights[1]:.0f} MB against {weights[0]:.0f} MB)"
    return [Result("Weight of five laps out and back, against one", measured, "1.6x or less", ratio <= 1.6)]


def start_up(setup: Setup) -> list[Result]:
    def seconds_to_show_progress() -> list[float]:
        """Until the first line, and until the first bar."""
        arguments = ["infer", f"video={setup.video}", f"out={setup.folder / 'started'}", f"device={setup.device}"]
        command, start, times, said = [sys.executable, "-m", "swipe_torch", *arguments], time.perf_counter(), [], b""
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
            while child.stderr and b"Reading" not in said and (said := os.read(child.stderr.fileno(), 999)):
                times.append(time.perf_counter() - start)
            child.communicate()
        return [times[0], times[-1]]

    line, bar = min(seconds_to_show_progress() for _ in range(3))
    (peer,) = best_times(3, lambda: subprocess.run([sys.executable, "-c", "import torch"], check=True))
    return [
        Result("Time to the first line of progress", f"{line:.2f} s", "under 1 s", line < 1),
        Result("To the first bar", f"{bar:.2f} s; importing torch takes {peer:.1f} s"),
    ]


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # Linux carries ru_maxrss over from the parent process; VmHWM is this program's own.
    return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])


if __name__ == "__main__":
    import_module("swipe_torch.job.locating")
    progress, began = Progress(), time.perf_counter()
    infer(InferSettings(quiet=True, **json.loads(sys.argv[1])), progress)
    print(json.dumps({"job": time.perf_counter() - began, "stages": progress.seconds, "peak": peak_bytes()}))
