"""The judge: the claims that it probes, its chance, and the choice that follows."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from swipe_torch import build_mosaic, load_mosaic
from swipe_torch.compute.device import CPU
from swipe_torch.forest import LIKELY
from swipe_torch.forest.store import Model
from swipe_torch.helpers.progress import Progress
from swipe_torch.methods.default import pipeline
from swipe_torch.methods.default.judge.faults import find_faults
from swipe_torch.methods.default.judge.probes import BACK
from swipe_torch.methods.default.judge.spoiling import reverse_a_stretch, spoilt_copies, stall
from swipe_torch.methods.default.judge.training import Examples, fit_judge
from swipe_torch.methods.default.judge.verdict import SURE, Verdict, chances, judged
from swipe_torch.settings import DefaultMethod, ForestSettings
from swipe_torch.training.fitting import Fitter
from tests.rendered import circle, render_capture
from tests.support import codes, encode, first_candidate, place, positions, slide, task_of, views, with_layout


@pytest.mark.parametrize(
    ("name", "count", "photos", "ways"),
    [pytest.param("turn", 60, False, 3, marks=pytest.mark.slow), ("turntable", 24, True, 2), ("slide", 40, False, 2)],
)
def test_the_judge_is_sure_of_a_right_map_and_doubts_one_that_was_spoilt(name, count, photos, ways):
    task = task_of(slide(count, step=(16, 0)) if name == "slide" else circle(name, count)[0], photos=photos)
    right = first_candidate(task)
    spoilt = [judged(task, one) for one in spoilt_copies(right, photos, np.random.default_rng(0)).values()]
    assert judged(task, right).chance >= SURE
    assert [(verdict.faults.share > 0, verdict.chance < SURE) for verdict in spoilt] == [(True, True)] * ways


def test_the_chance_is_stored(clip_mosaic):
    stored = json.loads((clip_mosaic.folder / "mosaic.json").read_bytes())["chance"]
    assert SURE <= stored == load_mosaic(clip_mosaic.folder).chance < 1


def test_a_trained_judge_gives_the_chances_that_its_examples_were_drawn_with():
    rng, method = np.random.default_rng(0), DefaultMethod(judge=ForestSettings(20, 4, 2, 20))
    signals = rng.normal(size=(2000, 2)).astype(np.float32)
    right = rng.random(2000) < expit(1 + 2 * signals[:, 0])
    examples = Examples(signals, right, np.arange(2000) // 2, np.arange(2000) % 2)
    model = fit_judge(Model({}, {}, {}), examples, method, Fitter(0, CPU, Progress()))
    asked = np.array([[-1.5, 0], [-0.5, 0], [0, 0], [1, 0]], np.float32)
    np.testing.assert_allclose(chances(model, asked, CPU), expit(1 + 2 * asked[:, 0]), atol=0.08)


@given(st.lists(st.sampled_from([0.05, 0.3, LIKELY, 0.55, 0.75, 0.95]), min_size=1, max_size=6))
def test_the_choice_stops_at_a_sure_map_and_otherwise_keeps_one_near_the_best(offered):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "proposals", lambda *_: ([chance] for chance in offered))
        patch.setattr(pipeline, "judged", lambda _, chance: Verdict(None, chance, None))
        best, *others = pipeline.choose(pipeline.Scene(task_of(slide(2))), None)
    tried = offered[: min([3, *(row + 1 for row, chance in enumerate(offered) if chance >= SURE)])]
    assert sorted(one.chance for one in (best, *others)) == sorted(tried) and best.chance >= max(tried) - 0.1


@pytest.mark.parametrize(
    ("shape", "rival", "expected"),
    [("auto", True, set()), ("auto", False, {"misplaced"}), ("flat", True, {"misplaced", "unsure_shape"})],
)
def test_a_map_that_fails_gives_way_or_names_the_stretch_and_any_better_shape(
    tmp_path, monkeypatch, shape, rival, expected
):
    def spoilt_first(scene, estimator):
        right = first_candidate(scene.task)
        spoilt = with_layout(right, reverse_a_stretch(right.placement.layout, np.random.default_rng(0)))
        return [[spoilt]] * (scene.task.shape == shape) + [[right]] * (rival and scene.task.shape == "auto")

    monkeypatch.setattr(pipeline, "proposals", spoilt_first)
    clip = encode(tmp_path / "a.mp4", slide(25, step=(20, 0)))
    mosaic = build_mosaic(clip, tmp_path / "out", shape=shape, diagnostics=not rival)
    backwards = np.flatnonzero(np.diff(positions(mosaic)[:, 0]) < 0)
    assert (set(codes(mosaic)), len(backwards)) == (expected, 6 * bool(expected))
    if expected:
        named = re.search(r"frames (\d+)-(\d+)\.", mosaic.warnings[0].message).groups()
        assert list(map(int, named)) == pytest.approx([backwards[0], backwards[-1] + 1], abs=1)


def test_a_stall_is_caught_though_the_slide_is_slow():
    right = first_candidate(task := task_of(slide(49, step=(2, 0))))
    stalled = stall(right.placement.layout, np.random.default_rng(0))
    rests = np.flatnonzero(np.diff(stalled.poses.shift[:, 0]) == 0)
    assert find_faults(task, right).share == 0
    failed = find_faults(task, with_layout(right, stalled)).failed
    assert failed.pairs.tolist() == [pytest.approx([rests[0], rests[-1] + 1], abs=2)]


def torn(candidate, after, by):
    layout = candidate.placement.layout
    shift = layout.poses.shift - np.outer(np.arange(len(layout)) > after, [by, 0])
    return with_layout(candidate, replace(layout, poses=replace(layout.poses, shift=shift)))


def test_photos_in_order_that_match_should_not_lie_far_apart():
    right = first_candidate(task := task_of(slide(12, step=(60, 0)), photos=True))
    assert find_faults(task, right).share == 0
    assert [7, 8] in find_faults(task, torn(right, 7, 720)).failed.pairs.tolist()


def test_photos_that_carry_on_should_not_leap_back_by_even_part_of_a_frame():
    right = first_candidate(task := task_of(slide(12, step=(20, 0)), photos=True))
    failed = find_faults(task, torn(right, 7, 130)).failed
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
