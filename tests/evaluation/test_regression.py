"""Scoring a map against what is known of it, and comparing two runs."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.regression import main, outcomes_of
from swipe_torch.layout.scoring import KnownMap, Mapped

AROUND = np.arange(0, 360, 15.0)
RING = KnownMap("orbit", np.column_stack([AROUND, 0 * AROUND, 0 * AROUND]), closed=True, tilt=8, pace=0.5, orbit=True)
RIGHT = Mapped(np.outer(AROUND, [2, 0]), 0 * AROUND, np.zeros(24, int), (720, None), True)


@given(st.floats(0.1, 50), st.floats(-1000, 1000), st.booleans())
def test_a_right_ring_is_right_at_any_scale_and_start_and_on_its_side(scale, start, sideways):
    way = -1 if sideways else 1
    moved = replace(RIGHT, places=(scale * RIGHT.places + start)[:, ::way], wraps=(720 * scale, None)[::way])
    assert replace(RING, sideways=sideways).scored(moved) == (pytest.approx(0, abs=1e-6), [])


@pytest.mark.parametrize(
    ("change", "shortfalls"),
    [
        ({"places": -RIGHT.places}, ["error", "pace"]),
        ({"places": np.outer(np.where(AROUND == 30, 0, AROUND), [2, 0])}, ["pace"]),
        ({"wraps": (None, None)}, ["wraps"]),
        ({"roll": np.where(AROUND == 30, 9, 0)}, ["tilt"]),
        ({"segment": (AROUND == 30).astype(int)}, ["linked"]),
        ({"is_orbit": False}, ["shape"]),
    ],
)
def test_each_fault_is_named(change, shortfalls):
    assert RING.scored(replace(RIGHT, **change))[1] == shortfalls


def test_a_run_resumes_and_a_comparison_names_what_went_wrong(clip, tmp_path, capsys):
    (clips := tmp_path / "clips").mkdir()
    (clips / "wall.mp4").write_bytes(clip.read_bytes())
    for run, way in (("old", 1), ("new", -1), ("old", -1)):
        frames = {index: [way * index, 0, 0] for index in range(12)}
        (clips / "wall.truth.json").write_text(json.dumps({"shape": "line", "frames": frames}))
        assert main(["run", str(tmp_path / run), str(clips)]) == 0
    assert outcomes_of(tmp_path / "old")["clips.wall"].error < 0.5
    assert main(["compare", str(tmp_path / "new"), str(tmp_path / "old")]) == 0
    assert main(["compare", str(tmp_path / "old"), str(tmp_path / "new")]) == 1
    assert "is wrong with no warning" in capsys.readouterr().out
