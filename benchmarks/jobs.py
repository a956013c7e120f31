"""The whole job: against a KLT script, against the clock, and at ten times the length."""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import cv2

from swipe_torch.helpers.progress import Progress
from swipe_torch.job.pipeline import infer
from swipe_torch.methods.baselines.klt import track
from swipe_torch.settings import InferSettings

from .common import Result, Setup, best_times, long_clip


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
        infer(InferSettings(str(setup.device), True, str(setup.video), str(setup.folder / "ours")), runs[-1])

    own, peer = best_times(3, ours, lambda: _klt_script(setup.video, setup.folder / "peer"))
    speed = f"{peer / own:.2f}x ({own:.1f} s against {peer:.1f} s)"
    fastest = min(runs, key=lambda run: sum(run.seconds.values()))
    return [
        Result(f"Whole job on {setup.video.name}, against a KLT script", speed, "0.6x or more", peer / own >= 0.6),
        Result("By stage", _stages(fastest.seconds)),
    ]


def in_new_process(setup: Setup, video: Path, out: str, end: str = "") -> dict:
    """Wall time with start-up, time by stage without it, and peak memory."""
    arguments = [str(setup.device), str(video), str(setup.folder / out), end]
    start = time.perf_counter()
    child = subprocess.run([sys.executable, "-m", __name__, *arguments], check=True, stdout=subprocess.PIPE)
    return json.loads(child.stdout) | {"wall": time.perf_counter() - start}


def long_job(setup: Setup) -> list[Result]:
    short, long = (in_new_process(setup, long_clip(setup.folder), f"first-{end}", str(end - 0.01)) for end in (6, 60))
    slower, larger = (sum(long["stages"].values()) / sum(short["stages"].values()), long["peak"] / short["peak"])
    return [
        Result("60 s of 1080p at 30 frames/s, with start-up", f"{long['wall']:.1f} s", "under 60 s", long["wall"] < 60),
        Result("By stage", _stages(long["stages"])),
        Result("Time for 1,800 frames against 180, with revisits", f"{slower:.1f}x", "12x or less", slower <= 12),
        Result("Peak memory for the same", f"{larger:.2f}x", "1.25x or less", larger <= 1.25),
        Result("Peak memory at 1080p", f"{long['peak'] / 1e9:.2f} GB", "under 1.5 GB", long["peak"] < 1.5e9),
    ]


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # Linux carries ru_maxrss over from the parent process; VmHWM is this program's own.
    return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])


if __name__ == "__main__":
    device, video, out, end = sys.argv[1:]
    progress = Progress()
    infer(InferSettings(device, True, video, out, end=end or None), progress)
    print(json.dumps({"stages": progress.seconds, "peak": peak_bytes()}))
