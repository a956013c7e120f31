"""The check that a map must pass."""

import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.spoiling import checks_of_spoilt, reverse_a_stretch, stall
from swipe_torch import build_mosaic
from swipe_torch.job.locating import place_frames
from swipe_torch.methods.default import pipeline
from swipe_torch.methods.default.checking.faults import find_faults
from swipe_torch.methods.default.checking.probes import BACK
from tests.rendered import circle, render_capture
from tests.support import codes, encode, place, positions, slide, task_of, views


@pytest.mark.parametrize(
    ("name", "count", "photos", "ways"),
    [pytest.param("turn", 60, False, 3, marks=pytest.mark.slow), ("turntable", 24, True, 2), ("slide", 40, False, 2)],
)
def test_the_check_catches_a_layout_that_was_spoilt(name, count, photos, ways):
    frames = slide(count, step=(16, 0)) if name == "slide" else circle(name, count)[0]
    checks = dict(checks_of_spoilt(task_of(frames, photos=photos), lambda _: True, seed=0))
    assert list(checks.values()) == [True] * ways, checks


@pytest.mark.parametrize(
    ("shape", "rival", "expected"),
    [("auto", True, set()), ("auto", False, {"misplaced"}), ("flat", True, {"misplaced", "unsure_shape"})],
)
def test_a_map_that_fails_gives_way_or_names_the_stretch_and_any_better_shape(
    tmp_path, monkeypatch, shape, rival, expected
):
    def spoilt_first(task, placer, attempts=pipeline.attempts):
        right = next(attempts(task, placer))
        layout = reverse_a_stretch(right.placement.layout, np.random.default_rng(0))
        yield from [replace(right, placement=replace(right.placement, layout=layout))] * (task.shape == shape)
        yield from [right] * rival

    monkeypatch.setattr(pipeline, "attempts", spoilt_first)
    clip = encode(tmp_path / "a.mp4", slide(25, step=(20, 0)))
    mosaic = build_mosaic(clip, tmp_path / "out", shape=shape, diagnostics=not rival)
    backwards = np.flatnonzero(np.diff(positions(mosaic)[:, 0]) < 0)
    assert (set(codes(mosaic)), len(backwards)) == (expected, 6 * bool(expected))
    if expected:
        named = re.search(r"frames (\d+)-(\d+)\.", mosaic.warnings[0].message).groups()
        assert list(map(int, named)) == pytest.approx([backwards[0], backwards[-1] + 1], abs=1)


def test_a_stall_is_caught_though_the_slide_is_slow():
    task = task_of(slide(49, step=(2, 0)))
    layout = place_frames(task)[0].layout
    stalled = stall(layout, np.random.default_rng(0))
    rests = np.flatnonzero(np.diff(stalled.poses.shift[:, 0]) == 0)
    assert find_faults(task, layout).share == 0
    assert find_faults(task, stalled).failed.pairs.tolist() == [pytest.approx([rests[0], rests[-1] + 1], abs=2)]


def test_photos_in_order_that_match_should_not_lie_far_apart():
    task = task_of(slide(12, step=(60, 0)), photos=True)
    layout = place_frames(task)[0].layout
    torn = replace(layout.poses, shift=layout.poses.shift - np.outer(np.arange(12) > 7, [720, 0]))
    assert find_faults(task, layout).share == 0
    assert [7, 8] in find_faults(task, replace(layout, poses=torn)).failed.pairs.tolist()


def test_photos_that_carry_on_should_not_leap_back_by_even_part_of_a_frame():
    task = task_of(slide(12, step=(20, 0)), photos=True)
    layout = place_frames(task)[0].layout
    folded = replace(layout.poses, shift=layout.poses.shift - np.outer(np.arange(12) > 7, [130, 0]))
    failed = find_faults(task, replace(layout, poses=folded)).failed
    assert failed.pairs[failed.claim == BACK].tolist() == [[7, 8]]


def test_a_row_that_truly_starts_again_passes():
    route = [(20 * column, 15 * row) for row in range(2) for column in range(7)]
    placement, poses = place(views(route), photos=True)
    np.testing.assert_allclose(poses[:, :2], route, atol=1)
    assert placement.notices == []


@pytest.mark.slow
def test_a_slide_over_ground_that_repeats_exactly_is_in_order_or_names_its_fold(tmp_path):
    mosaic = build_mosaic(render_capture("slide", 80106).write(tmp_path, "tiles"), tmp_path / "out")
    backwards = np.flatnonzero(np.diff(positions(mosaic)[:, 0]) > 0)
    named = [f"{mosaic.frames[row].name} and {mosaic.frames[row + 1].name}" for row in backwards]
    assert len(mosaic.warnings) == len(named) and all(name in mosaic.warnings[0].message for name in named)
