"""Fresh captures, rendered from seeds: how many come out right, and how many are wrong without a warning."""

import json
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from swipe_torch import Mosaic, build_mosaic
from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.renderer.captures import render_capture

from .common import Result, Setup

# In % of the way round, or of a slide's length.
RIGHT = 3
# The seed picks the kind.
SHAPES = ("orbit", "turntable", "orbit", "turn", "orbit", "slide")
MOVES = ("mixed", "followed", "passing", "orbit", "mixed", "turn", "slide", "turntable", "mixed", "orbit")
LENSES = ("wide turn", "wide slide", "wide turn", "wide orbit")
CHECK_CODES = {"misplaced", "unsure_direction", "unsure_rings"}


def rendered(folder: Path, kind: str, seed: int) -> dict:
    record = folder / f"{kind}-{seed}.json"
    if not record.exists():
        capture = render_capture(kind.removeprefix("wide "), seed, fisheye=kind.startswith("wide "))
        source = capture.write(folder, record.stem)
        facts = {"kind": capture.kind, "closed": capture.closed, "summary": capture.summary}
        record.write_text(json.dumps(facts | {"source": source.name, "truth": capture.truth.tolist()}), "utf-8")
    return json.loads(record.read_text("utf-8"))


def error_of(capture: dict, places: np.ndarray, wrap_x: float | None) -> float:
    truth = np.array(capture["truth"])
    if capture["kind"] != "slide":
        return percent_of_way_round(places[:, 0], truth, wrap_x, places[:, 1]).error
    # A slide may run any way, and is judged along it.
    way = np.linalg.svd(truth - truth.mean(0), full_matrices=False)[2][0]
    return percent_of_way_round(places @ way, np.outer(truth @ way, [1, 0]), None).error


def verdict(capture: dict, mosaic: Mosaic) -> tuple[bool, str]:
    places = np.array([(frame.x, frame.y) for frame in mosaic.frames])
    error = error_of(capture, places, mosaic.wrap_x)
    pieces = len({frame.segment for frame in mosaic.frames})
    right = pieces == 1 and error <= RIGHT and bool(mosaic.wrap_x) == capture["closed"]
    return (
        right,
        f"{capture['summary']}: {mosaic.shape}, error {error:.2f}, {pieces} pieces, wraps {bool(mosaic.wrap_x)}",
    )


def _fresh(setup: Setup, name: str, kinds: tuple[str, ...], count: int, target: int) -> list[Result]:
    outcomes, silent, alarms = defaultdict(list), 0, 0
    for seed in range(setup.seed, setup.seed + count):
        capture = rendered(setup.folder, kinds[seed % len(kinds)], seed)
        source, out = setup.folder / capture["source"], setup.folder / "capture_mosaic"
        mosaic = build_mosaic(source, out, device=str(setup.device))
        (right, found), codes = verdict(capture, mosaic), {warning.code for warning in mosaic.warnings}
        outcomes[capture["kind"]].append(right)
        silent += not right and not codes
        alarms += right and bool(codes & CHECK_CODES)
        print(seed, "right" if right else "WRONG", found, *codes, file=sys.stderr)
    total = sum(map(sum, outcomes.values()))
    return [
        Result(f"Right, of {count} {name} from seed {setup.seed}", str(total), f"{target} or more", total >= target),
        Result("By kind", ", ".join(f"{kind} {sum(rights)} of {len(rights)}" for kind, rights in outcomes.items())),
        Result("Wrong without a warning", str(silent), "0", not silent),
        Result("Right, but failed by the check", str(alarms), "a tenth or fewer", alarms <= total / 10),
    ]


def fresh_captures(setup: Setup) -> list[Result]:
    return _fresh(setup, "orbits, turntables, turns and slides", SHAPES, 60, 57)


def fresh_moves(setup: Setup) -> list[Result]:
    return _fresh(setup, "captures with mixed walks and moving things", MOVES, 60, 54)


def fresh_spins(setup: Setup) -> list[Result]:
    return _fresh(setup, "product spins", ("product",), 40, 38)


def fresh_lenses(setup: Setup) -> list[Result]:
    return _fresh(setup, "captures through fisheyes", LENSES, 40, 38)
