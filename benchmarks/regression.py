"""python -m benchmarks.regression render FOLDER FIRST_SEED COUNT
python -m benchmarks.regression run RUN FOLDER...
python -m benchmarks.regression compare OLD_RUN NEW_RUN

`render` writes captures with their truth. `run` maps every input that has a NAME.truth.json or NAME.truth.csv beside
it, and keeps each one's mosaic, error, warnings and CPU time in the folder RUN. Both use every core, and carry on
where they were stopped. `compare` exits with 1 if any input has gone from right to wrong.
"""

import json
import sys
import time
from collections import Counter
from dataclasses import asdict, dataclass, fields
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from swipe_torch import Mosaic, SwipeError, build_mosaic
from swipe_torch.evaluation.score import score_mosaic
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import atomic_file, existing_path
from swipe_torch.layout.scoring import KnownMap, Mapped
from swipe_torch.renderer.captures import capture_of
from swipe_torch.training.workers import in_processes

# In % of a frame's width, or in square centimetres.
NAVIGABLE = 5
GRADES = ("right", "right, with a false alarm", "wrong, and warned", "wrong with no warning")
# These tell of the files or of the run, and cast no doubt on the map.
_OF_THE_INPUT = {
    "set_aside",
    "masks",
    "mixed_shapes",
    "stretched",
    "unreadable_photo",
    "damaged",
    "cut_short",
    "gpu_failed",
}
# These are true of a right map too, so they are no false alarm.
_FACTS = {"zoom", "guessed", "cut", "faint"}


@dataclass(frozen=True)
class Outcome:
    error: float | None  # None if the input was refused
    shortfalls: list[str]
    warnings: list[str]
    shape: str
    cpu_seconds: float

    @property
    def grade(self) -> str:
        doubts = set(self.warnings) - _OF_THE_INPUT
        right, false_alarm, warned, silent = GRADES
        if self.shortfalls:
            return warned if doubts else silent
        return false_alarm if doubts - _FACTS else right

    def __str__(self) -> str:
        error = "" if self.error is None else f" {self.error:.2f}"
        return f"{self.grade} ({', '.join([self.shape + error, *self.shortfalls, *self.warnings])})"


def _scored(mosaic: Mosaic, truth: Path) -> tuple[float, list[str]]:
    if truth.suffix == ".csv":
        error = score_mosaic(mosaic, truth, rescale=truth.name.startswith("parallax")).error
        return error, ["error"] * (error > NAVIGABLE)
    stored, frames = json.loads(truth.read_text("utf-8")), mosaic.frames
    places = stored.get("frames") or {str(frame.index): [0, 0, 0] for frame in frames}
    rows = [places.get(frame.name, places.get(str(frame.index), [np.nan] * 3))[:3] for frame in frames]
    limits = {entry.name: stored[entry.name] for entry in fields(KnownMap) if entry.name in stored}
    known = KnownMap(**{"shape": "level", **limits, "frames": np.array(rows, float)})
    x, y, roll, segment = np.array([(frame.x, frame.y, frame.rotation_deg, frame.segment) for frame in frames]).T
    wraps = mosaic.wrap_x, mosaic.wrap_y
    return known.scored(Mapped(np.column_stack([x, y]), roll, segment.astype(int), wraps, mosaic.is_orbit))


def _inputs(folder: Path) -> list[tuple[Path, Path]]:
    """Each with its truth."""
    truths = {path.name.rsplit(".", 2)[0]: path for path in folder.glob("*.truth.*")}
    return [(path, truths[path.stem]) for path in sorted(folder.iterdir()) if path.stem in truths]


def _record(run: Path, source: Path) -> Path:
    return run / f"{source.parent.name}.{source.stem}.outcome.json"


def _measure(run: Path, source_and_truth: tuple[Path, Path]) -> None:
    source, truth = source_and_truth
    # Start-up is left out.
    import_module("swipe_torch.job.locating")
    start = time.process_time()
    try:
        mosaic = build_mosaic(source, run / "mosaics" / source.parent.name / source.stem, names=True)
    except SwipeError:
        outcome = Outcome(None, ["refused"], ["refused"], "", time.process_time() - start)
    else:
        seconds, codes = round(time.process_time() - start, 2), sorted({notice.code for notice in mosaic.warnings})
        outcome = Outcome(*_scored(mosaic, truth), codes, mosaic.shape, seconds)
    with atomic_file(_record(run, source)) as scratch:
        scratch.write_text(json.dumps(asdict(outcome)), "utf-8")


def _render(folder: Path, seed: int) -> None:
    capture_of(seed).write_with_truth(folder, str(seed))


def outcomes_of(run: Path) -> dict[str, Outcome]:
    """By the name of each input's folder, and its own."""
    records = sorted(run.glob("*.outcome.json"))
    return {path.name.removesuffix(".outcome.json"): Outcome(**json.loads(path.read_bytes())) for path in records}


def render(folder: Path, seeds: range) -> None:
    """Write the captures of these seeds that the folder lacks."""
    folder.mkdir(parents=True, exist_ok=True)
    missing = [seed for seed in seeds if not (folder / f"{seed}.truth.json").exists()]
    in_processes(partial(_render, folder), missing, None, Progress(quiet=False), "Rendering", "captures")


def run(out: Path, folders: list[Path]) -> dict[str, Outcome]:
    """Map the folders' inputs that `out` has no outcome of. Returns all that it then has."""
    left = [pair for folder in folders for pair in _inputs(folder.resolve()) if not _record(out, pair[0]).exists()]
    in_processes(partial(_measure, out), left, None, Progress(quiet=False), "Mapping", "inputs")
    return outcomes_of(out)


def compare(old: dict[str, Outcome], new: dict[str, Outcome]) -> list[str]:
    """Print how the inputs of both runs fare. Returns those that have gone from right to wrong."""
    names = [name for name in old if name in new]
    for name in names:
        if old[name].grade != new[name].grade:
            print(f"{name}: was {old[name]}, is {new[name]}")
    before, after = (Counter(run[name].grade for name in names) for run in (old, new))
    print(f"\n| Of {len(names)} inputs | Old | New |\n| --- | --- | --- |")
    for grade in sorted(before | after):
        print(f"| {grade.capitalize()} | {before[grade]} | {after[grade]} |")
    seconds = [sum(run[name].cpu_seconds for name in names) for run in (old, new)]
    print(f"| CPU seconds | {seconds[0]:.0f} | {seconds[1]:.0f} |")
    return [name for name in names if new[name].shortfalls and not old[name].shortfalls]


def main(arguments: list[str]) -> int:
    match arguments:
        case ["render", folder, first, count] if first.isdecimal() and count.isdecimal():
            render(Path(folder), range(int(first), int(first) + int(count)))
        case ["run", out, *folders] if folders:
            outcomes = run(Path(out), [existing_path(folder) for folder in folders])
            print(*(f"{name}: {outcome}" for name, outcome in outcomes.items()), sep="\n")
        case ["compare", old, new]:
            return int(bool(compare(*(outcomes_of(existing_path(run)) for run in (old, new)))))
        case _:
            print(__doc__)
            return 1
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except SwipeError as error:
        sys.exit(f"error: {error}")
