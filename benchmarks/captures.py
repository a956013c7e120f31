"""Fresh captures, rendered from seeds: how many come out right, and how many are wrong without a warning."""

import json
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from swipe_torch import build_mosaic
from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.renderer.captures import render_capture

from .common import Result, Setup

_COUNT, _TARGET = 60, 57
# In % of the way round, or of a slide's length.
_RIGHT = 3


def _rendered(folder: Path, kind: str, seed: int) -> dict:
    record = folder / f"{kind}-{seed}.json"
    if not record.exists():
        capture = render_capture(kind, seed)
        source = capture.write(folder, record.stem)
        facts = {"kind": capture.kind, "closed": capture.closed, "summary": capture.summary}
        record.write_text(json.dumps(facts | {"source": source.name, "truth": capture.truth.tolist()}), "utf-8")
    return json.loads(record.read_text("utf-8"))


def _error(kind: str, places: np.ndarray, truth: np.ndarray, wrap_x: float | None) -> float:
    if kind != "slide":
        return percent_of_way_round(places[:, 0], truth, wrap_x, places[:, 1]).error
    # A slide may run any way, and is judged along it.
    way = np.linalg.svd(truth - truth.mean(0), full_matrices=False)[2][0]
    return percent_of_way_round(places @ way, np.outer(truth @ way, [1, 0]), None).error


def fresh_captures(setup: Setup) -> list[Result]:
    outcomes, silent = defaultdict(list), 0
    for seed in range(setup.seed, setup.seed + _COUNT):
        capture = _rendered(setup.folder, seed)
        source, out = setup.folder / capture["source"], setup.folder / "capture_mosaic"
        mosaic = build_mosaic(source, out, device=str(setup.device))
        places = np.array([(frame.x, frame.y) for frame in mosaic.frames])
        error = _error(capture["kind"], places, np.array(capture["truth"]), mosaic.wrap_x)
        whole = len({frame.segment for frame in mosaic.frames}) == 1
        right = whole and error <= _RIGHT and bool(mosaic.wrap_x) == capture["closed"]
        outcomes[capture["kind"]].append(right)
        silent += not right and not mosaic.warnings
        found = f"{mosaic.shape}, error {error:.2f}, wraps {bool(mosaic.wrap_x)}"
        warnings = " ".join(warning.code for warning in mosaic.warnings)
        print(f"{seed} {'right' if right else 'WRONG'}: {capture['summary']}: {found} {warnings}", file=sys.stderr)
    total, name = sum(map(sum, outcomes.values())), f"Right, of {_COUNT} captures from seed {setup.seed}"
    return [
        Result(name, str(total), f"{_TARGET} or more", total >= _TARGET),
        Result("By kind", ", ".join(f"{kind} {sum(rights)} of {len(rights)}" for kind, rights in outcomes.items())),
        Result("Wrong without a warning", str(silent)),
    ]
