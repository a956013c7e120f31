"""One generated clip of each difficulty, and each baseline's known weakness."""

from functools import cache

import numpy as np
import pytest

from swipe_torch.evaluation.score import percent_of_width
from swipe_torch.layout.review import review
from swipe_torch.methods.default.tracking.cell_matching.choosing import Judged, steady_choice
from swipe_torch.methods.default.tracking.cell_matching.judge import Judgements
from swipe_torch.motion import Pose
from swipe_torch.renderer import textures
from swipe_torch.renderer.suite import CASES
from swipe_torch.settings import DefaultMethod
from tests.rendered import case
from tests.support import place, slide, views, wall

LIMITS = dict.fromkeys(["textured", "tripod", "raster", "loop", "roll", "stills", "zoom"], 0.25)
LIMITS |= dict.fromkeys(["blur", "parallax", "repeated", "plain", "overlay", "subject"], 1) | {
    "occluder": 3,
    "whiteout": 3,
}

# For six frames of this clip, posts all but hide the backdrop, and the layout has to follow them.
LIMITS["parallax"] = 2


@cache
def outcome(name, method="default"):
    clip = case(name)
    placement, poses = place(clip.frames, method)
    return percent_of_width(poses[:, :2], clip.path[:, :2] * 384, 384, name == "parallax").error, warnings(placement)


def warnings(placement):
    numbers = [str(row) for row in range(len(placement.layout))]
    return {notice.code: notice.message for notice in placement.notices + review(placement.layout, numbers, (256, 144))}


@pytest.mark.parametrize("name", CASES)
def test_the_default_holds(name):
    error, notices = outcome(name)
    assert error <= LIMITS[name]
    assert set(notices) - {"faint"} == ({"guessed"} if name in ("occluder", "whiteout") else set())


@pytest.mark.parametrize("name", ["subject", "repeated", "occluder"])
def test_and_when_turned_to_portrait_and_played_backwards(name):
    clip = case(name)
    _, poses = place(clip.frames[::-1].transpose(0, 2, 1, 3))
    assert percent_of_width(poses[::-1, 1::-1], clip.path[:, :2] * 384, 384).error <= 2 * LIMITS[name]


@pytest.mark.parametrize(
    ("method", "weakness"),
    [("ncc", "occluder"), ("microsfm", "plain"), ("esm", "stills"), ("vfa", "plain"), ("klt", "subject")],
)
def test_each_baseline_works_until_it_meets_its_weakness(method, weakness):
    assert outcome("textured", method)[0] < 2
    assert outcome(weakness, method)[0] > 5


def test_the_papers_method_is_navigable():
    assert outcome("textured", "paper")[0] < 5


@pytest.mark.parametrize("method", ["ncc", "microsfm", "esm", "vfa", "klt"])
def test_a_baseline_that_cannot_link_the_frames_says_so(method):
    frames = slide(16)
    frames[5:12] = 255
    assert "Could not link all frames" in warnings(place(frames, method)[0])["guessed"]


@pytest.mark.slow
def test_the_papers_rotational_correction_turns_the_second_pass():
    out = [(6 * step, 0, 0) for step in range(25)]
    placement, poses = place(views(out + [(x, 2, min(4, 0.5 * k)) for k, (x, _, _) in enumerate(out[::-1])]), "paper")
    assert len(placement.closures) > 10
    assert poses[-8:, 2].mean() - poses[:8, 2].mean() == pytest.approx(4, abs=1.5)


@pytest.mark.slow
def test_a_loop_closes_after_a_blank_stretch_has_thrown_it_off():
    turn = np.cumsum(np.where((np.arange(95) > 30) & (np.arange(95) < 44), 0.115, 0.07))
    route = np.column_stack([380 + 330 * np.sin(turn), 150 - 230 * np.cos(turn)])
    frames = views(route)
    frames[30:45] = 128
    miss = {}
    for closing in (False, True):
        poses = place(frames, DefaultMethod(loop_closure=closing))[1]
        miss[closing] = np.linalg.norm(poses[-1, :2] - (route[-1] - route[0]))
    assert miss[False] > 60
    assert miss[True] < 1


@pytest.mark.slow
def test_identical_windows_do_not_fold_the_map():
    facade = np.tile(wall()[:, :230], (1, 7, 1))
    route = np.array([(14 * step, 0) for step in range(60)] + [(14 * step, 20) for step in range(59, -1, -1)])
    np.testing.assert_allclose(place(views(route, scene=facade))[1][:, :2], route, atol=1.5)


def test_a_hard_cut_is_reported_and_laid_apart():
    route = np.outer(range(10), [-8, 1])
    placement, poses = place(np.concatenate([views(route), views(route, scene=wall(1))]))
    assert placement.layout.segment.tolist() == [0] * 10 + [1] * 10
    assert poses[10:, 0].min() - poses[:10, 0].max() > 256
    np.testing.assert_allclose(poses[10:, :2] - poses[10, :2], route, atol=0.3)
    assert list(warnings(placement)) == ["cut"]
    assert "at frame 10." in warnings(placement)["cut"]


def test_an_unrelated_photo_is_laid_apart_and_its_neighbours_stay_joined():
    frames = slide(8, step=(40, 5))
    frames[4] = views([(0, 0)], scene=wall(1))[0]
    placement, poses = place(frames, photos=True)
    assert placement.layout.segment.tolist() == [0, 0, 0, 0, 1, 0, 0, 0]
    assert poses[7, :2] == pytest.approx([280, 35], abs=0.5)
    assert poses[4, 0] > 280 + 256


def test_footage_that_suits_no_flat_map_is_called_out():
    still, poses = place(slide(30, step=(0, 0)))
    assert list(warnings(still)) == ["no_movement"]
    assert np.abs(poses).max() < 0.2
    noise, poses = place(textures.to_bytes(np.random.default_rng(0).normal(60, 12, (12, 144, 256, 3))))
    assert "unmatched" in warnings(noise)
    assert np.isfinite(poses).all()


def test_a_camera_that_rests_and_jumps_keeps_every_jump():
    route = np.column_stack([np.zeros(40), 45 * (np.arange(1, 41) // 8)])
    np.testing.assert_allclose(place(views(route))[1][:, :2], route, atol=0.5)


def test_a_sudden_stop_and_a_last_leap_are_believed():
    route = np.column_stack([[*range(0, 200, 20), *[180] * 10, 260], np.zeros(21)])
    np.testing.assert_allclose(place(views(route))[1][:, :2], route, atol=0.5)


def test_frozen_noise_behind_an_occluder_is_not_a_stop():
    frames, noise = slide(40, step=(8, 0)), np.random.default_rng(0).normal(70, 0.3, (36, 64, 1))
    frames[15:25] = textures.to_bytes(noise.repeat(4, 0).repeat(4, 1))
    placement, poses = place(frames)
    assert poses[-1, 0] == pytest.approx(8 * 39, abs=6)
    assert "guessed" in warnings(placement)


def test_a_faint_step_is_kept_if_most_of_the_frame_supports_it():
    zero, belief = np.zeros(6), np.array([0.3, 0.3, 0.97, 0.97, 0.97, 0.97])
    pose = Pose.of(np.tile([48.0, 0], (6, 1)), zero, zero)
    judgements = Judgements(belief, belief, Pose.of(np.full((6, 2), 0.1), zero, zero))
    support, clarity = np.array([0.1, *[0.7] * 5]), np.array([0.2, 0.2, *[0.75] * 4])
    chosen = steady_choice(Judged(np.arange(6), pose, clarity, support, clarity, judgements), np.arange(6), zero + 1)
    assert chosen.tolist() == [-1, 1, 2, 3, 4, 5]


@pytest.mark.parametrize("way", [1, -1])
def test_coasting_fades_when_no_picture_follows(way):
    frames = np.concatenate([slide(20, step=(10, 0)), np.zeros((120, 144, 256, 3), np.uint8)])
    x = place(frames[::way])[1][::way, 0]
    assert 50 < x[-1] - x[19] < 200


def test_the_parts_of_a_video_are_searched_against_each_other():
    route = np.array([(12 * step, 0) for step in range(30)] + [(12 * step, 60) for step in range(10)])
    placement, poses = place(views(route))
    assert not placement.layout.segment.any()
    np.testing.assert_allclose(poses[:, :2], route, atol=1)
