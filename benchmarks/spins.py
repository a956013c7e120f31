"""Photos of a spin: how time and memory grow with their number, and what sorting a tidy folder costs."""

from pathlib import Path

import numpy as np
from PIL import Image

from swipe_torch import load_mosaic
from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.renderer import textures

from .common import Result, Setup
from .jobs import in_new_process

_SIZE, _RADIUS, _HEIGHT, _DIP = (480, 360), 110, 220, 0.25


def _drum(folder: Path, count: int) -> Path:
    """A printed drum on white, seen from a little above, in so many even steps."""
    label = textures.clutter(np.random.default_rng(0), (1024, 320))
    y, x = np.indices(_SIZE[::-1]) - np.array(_SIZE[::-1])[:, None, None] / 2
    around = np.arcsin((x / _RADIUS).clip(-1, 1))
    down = (y - _DIP * _RADIUS * np.cos(around)) / _HEIGHT + 0.5
    shown = (np.abs(x) < _RADIUS) & (down >= 0) & (down < 1)
    folder.mkdir(exist_ok=True)
    for number in range(count):
        picture = np.full((*shown.shape, 3), 255, np.uint8)
        turns = (around[shown] / (2 * np.pi) + number / count) % 1
        picture[shown] = label[(down[shown] * len(label)).astype(int), (turns * 1023).astype(int)]
        Image.fromarray(picture).save(folder / f"{number}.jpg", quality=90)
    return folder


def dense_spin(setup: Setup) -> list[Result]:
    few, many = (in_new_process(setup, _drum(setup.folder / f"drum{count}", count), "spun") for count in (300, 3000))
    mosaic, growth = load_mosaic(setup.folder / "spun"), many["job"] / few["job"]
    truth, along = np.outer(np.arange(3000), [360 / 3000, 0]), np.array([frame.x for frame in mosaic.frames])
    error = percent_of_way_round(along, truth, mosaic.wrap_x).error
    return [
        Result("Time for 3,000 photos of a spin against 300", f"{growth:.1f}x", "12x or less", growth <= 12),
        Result("Their peak memory", f"{many['peak'] / 1e9:.2f} GB", "under 2 GB", many["peak"] < 2e9),
        Result("Their error, in % of the way round", f"{error:.2f}", "1 or less", error <= 1),
    ]


def sorting(setup: Setup) -> list[Result]:
    results = []
    for folder in setup.inputs or [_drum(setup.folder / "drum36", 36)]:
        run = in_new_process(setup, folder, f"sorted-{folder.name}")
        share = run["stages"]["sort"] / (run["job"] - run["stages"]["sort"])
        results.append(Result(f"Time that sorting adds to {folder.name}", f"{share:.1%}", "5% or less", share <= 0.05))
    return results
