"""Whole captures on disk, for training the judge: a video or a folder of photos, with its truth beside it."""

import json
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from swipe_torch.errors import SwipeError
from swipe_torch.layout.scoring import KnownMap

from .captures import CARELESS_KINDS, KINDS, capture_of

# Each split of each training seed has this many seeds of its own. Those below the first are left for benchmarks.
_SEEDS_APART = 1_200_000
_SPLITS = ("train", "test")
# The kinds of each set of captures. Each set takes half of the seeds that its split has left.
SETS = {
    "capture": KINDS,
    "careless": CARELESS_KINDS,
    "flat": ("patterned", "patterned", "handful"),
    "deceiving": ("telephoto", "repeating", "slide"),
}


@dataclass(frozen=True)
class CaptureFile:
    """It is planned and written as a shard is."""

    seed: int
    kinds: tuple[str, ...]

    def file(self, folder: Path) -> Path:
        return folder / "captures" / f"{self.seed}.truth.json"

    def write(self, folder: Path) -> None:
        (folder / "captures").mkdir(parents=True, exist_ok=True)
        capture_of(self.seed, self.kinds).write_with_truth(folder / "captures", str(self.seed))


def plan_captures(name: str, split: str, seed: int, count: int) -> list[CaptureFile]:
    """The first so many captures of one of the `SETS`, in a split."""
    first = (1 + len(_SPLITS) * seed + _SPLITS.index(split)) * _SEEDS_APART
    first += _SEEDS_APART - _SEEDS_APART // 2 ** list(SETS).index(name)
    return [CaptureFile(first + number, SETS[name]) for number in range(count)]


def read_capture(truth: Path) -> tuple[Path, KnownMap]:
    """The source beside a truth file that `CaptureFile` wrote, and what its map should be."""
    try:
        stored = json.loads(truth.read_bytes())
        known = {entry.name: stored[entry.name] for entry in fields(KnownMap) if entry.name in stored}
        known["frames"] = np.array(list(stored["frames"].values()))
    except (OSError, ValueError, KeyError) as error:
        raise SwipeError(f"{truth}: damaged training capture ({error}); delete it to render it again") from error
    photos = truth.with_name(truth.name.removesuffix(".truth.json"))
    return photos if photos.is_dir() else photos.with_suffix(".mp4"), KnownMap(**known)
