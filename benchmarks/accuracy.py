"""How right the maps are: of slides by every method, and of whole captures by the default."""

import csv
import hashlib
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

import swipe_torch
from swipe_torch.evaluation.compare import compare
from swipe_torch.helpers.progress import Progress
from swipe_torch.renderer.suite import write_suite
from swipe_torch.settings import CompareSettings

from . import regression
from .common import Cells, Setup

_FIRST_SEED, _RENDERED = 130_000, 200


def slides(setup: Setup) -> list[Cells]:
    """Each clip's error by every method, and by the default with a part removed."""
    if not setup.inputs:
        write_suite(setup.folder / "suite", 0, Progress())
    rows, out = list[Cells](), setup.folder / "comparison"
    for clips in setup.inputs or [setup.folder / "suite"]:
        compare(CompareSettings(device=str(setup.device), quiet=True, clips=str(clips), out=str(out), ablation=True))
        rows += csv.DictReader((out / "results.csv").read_text("utf-8").splitlines())
    shares = [row for row in rows if "%" in row["unit"]]
    navigable = {
        method: f"**{sum(float(row[method]) <= regression.NAVIGABLE for row in shares)}**" for method in [*rows[0]][2:]
    }
    return [*rows, {"clip": "**Navigable**", "unit": f"of {len(shares)}", **navigable}]


def _version() -> str:
    """Changes with the code and the models, so that a run is carried on only while it would come out the same."""
    package = Path(swipe_torch.__file__).parent
    files = sorted([*package.rglob("*.py"), *package.rglob("*.safetensors")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]


def _summary(kind: str, outcomes: list[regression.Outcome]) -> Cells:
    grades = Counter(outcome.grade for outcome in outcomes)
    errors = [outcome.error for outcome in outcomes if outcome.error]
    counts = {grade.capitalize(): str(grades[grade]) for grade in regression.GRADES}
    return {"Captures": kind, **counts, "Median error": f"{np.median(errors):.2f}" if errors else ""}


def captures(setup: Setup) -> list[Cells]:
    """How many maps are right, for each kind of capture. A real one's kind is the first word of its name."""
    if not setup.inputs:
        regression.render(setup.folder / "rendered", range(_FIRST_SEED, _FIRST_SEED + _RENDERED))
    folders, kinds = setup.inputs or [setup.folder / "rendered"], defaultdict(list)
    for name, outcome in regression.run(setup.folder / f"run-{_version()}", folders).items():
        folder, _, own = name.rpartition(".")
        if folder in (one.name for one in folders):
            kinds[own.partition("-")[0] if setup.inputs else "rendered"].append(outcome)
    everything = {"**all**": [outcome for own in kinds.values() for outcome in own]} if len(kinds) > 1 else {}
    return [_summary(kind, outcomes) for kind, outcomes in (kinds | everything).items()]
