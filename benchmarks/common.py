"""What the benchmarks share: timing, their results, and footage made on the spot."""

import platform
import re
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby
from pathlib import Path

import numpy as np
import torch

from swipe_torch.helpers.parallel import core_count
from swipe_torch.renderer import textures


@dataclass(frozen=True)
class Setup:
    device: torch.device
    folder: Path
    video: Path
    inputs: list[Path] = field(default_factory=list)  # in place of the rendered ones


@dataclass(frozen=True)
class Result:
    name: str
    measured: str
    target: str = ""
    met: bool | None = None


# A table's row, by the headings of its columns. One that has a target says under "Met" whether it was.
Cells = dict[str, str]
MISSED = "NO"


def verdict(met: bool | None) -> str:
    return "" if met is None else "yes" if met else MISSED


def cells_of(row: Result | Cells) -> Cells:
    if not isinstance(row, Result):
        return row
    return {"Figure": row.name, "Measured": row.measured, "Target": row.target, "Met": verdict(row.met)}


def markdown(rows: Iterable[Result | Cells]) -> Iterator[str]:
    """The lines of a table for each run of rows that have the same headings, each after an empty one."""
    for headings, run in groupby(map(cells_of, rows), tuple):
        yield ""
        for line in chain([headings, ["---"] * len(headings)], (row.values() for row in run)):
            yield f"| {' | '.join(line)} |"


def machine(device: torch.device) -> str:
    """What a figure was measured on."""
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    gpu = torch.cuda.get_device_name(device) if device.type == "cuda" else f"device={device}"
    return f"{named[1] if named else platform.machine()}, {core_count()} cores, {gpu}, torch {torch.__version__}"


def best_times(repeats: int, *jobs: Callable[[], object]) -> list[float]:
    """Each job's shortest time. They take turns, so that a busy moment does not favour one."""
    times = np.zeros((repeats, len(jobs)))
    for repeat, position in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[position]()
        if torch.cuda.is_available():
            torch.cuda.synchronize()
        times[repeat, position] = time.perf_counter() - start
    return times.min(0).tolist()


def circling_frames(count: int, size: tuple[int, int], lap: int) -> Iterator[np.ndarray]:
    """RGB views of a camera that circles over a cluttered wall, each lap a little off the last."""
    rng, (width, height) = np.random.default_rng(0), size
    wall = textures.clutter(rng, (width * 5 // 2, height * 2))
    noise = rng.integers(0, 5, (height + 64, width + 64, 1), np.uint8)
    np.minimum(wall, 250, out=wall)
    for index in range(count):
        turn, radius = 2 * np.pi * index / lap, 0.45 + 0.04 * np.sin(index / 101)
        x, y = int(1.5 * width * (0.5 + radius * np.sin(turn))), int(height * (0.5 - radius * np.cos(turn)))
        dy, dx = rng.integers(64, size=2)
        yield wall[y : y + height, x : x + width] + noise[dy : dy + height, dx : dx + width]
