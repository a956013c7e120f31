"""Walks that are no one shape, and things that move."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageFilter

from swipe_torch import build_mosaic
from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.methods.default.hypotheses import depth
from swipe_torch.methods.default.judge.spoiling import reverse_a_stretch
from swipe_torch.renderer import mixed_moves
from tests.rendered import circle, filmed, full_case, walk
from tests.support import encode, place, positions, slide, views


def miss(layout, bearings):
    return percent_of_way_round(layout.poses.shift[:, 0], bearings, layout.wrap_x).error


def test_a_walk_keeps_going_one_way_round_an_outer_corner():
    frames, bearings = walk([("slide", 1.2), ("corner", np.pi / 2), ("slide", 1)], 0.08, closed=False)
    placement, poses = place(frames)
    assert (placement.notices, placement.layout.wrap_x) == ([], None) and miss(placement.layout, bearings) < 3
    assert np.abs(poses[:, 2]).max() < 6 and placement.layout.orbiting[[3, 25, 44]].round().tolist() == [0, 1, 0]


@pytest.mark.slow
def test_a_walk_round_a_van_wraps():
    frames, bearings = walk(
        [("slide", 1.2), ("corner", np.pi / 2), ("slide", 0.4), ("corner", np.pi / 2)] * 2, 0.1, True
    )
    placement, _ = place(frames)
    assert placement.layout.wrap_x and placement.notices == [] and miss(placement.layout, bearings) < 3


@pytest.mark.slow
def test_a_walk_by_many_slight_corners_that_fails_its_check_gives_way_to_a_plain_orbit(monkeypatch):
    def astray(*arguments, map_walk=depth.map_walk):
        walked = map_walk(*arguments)
        return replace(walked, layout=reverse_a_stretch(walked.layout, np.random.default_rng(0)))

    monkeypatch.setattr(depth, "is_mixed_walk", lambda _: True)
    monkeypatch.setattr(depth, "map_walk", astray)
    frames, bearings = circle("orbit", 36)
    placement, _ = place(frames)
    assert placement.layout.orbiting is None and placement.layout.wrap_x and placement.notices == []
    assert miss(placement.layout, bearings) < 1


@pytest.fixture(scope="module")
def down_upright_bricks():
    y, x = np.mgrid[:1100, :500]
    y += x // 9 % 2 * 9
    tone = np.random.default_rng(1).normal(150, 4, (200, 200))[y // 18, x // 9]
    bricks = np.dstack([np.where((y % 18 < 2) | (x % 9 < 2), 220, tone)] * 3).astype(np.uint8)
    route = np.array([(3 * np.sin(step / 3), 6.3 * step + 2 * np.sin(step / 2)) for step in range(60)])
    return route, *place(views(route - [60, 100], (144, 256), bricks))


def test_flow_that_slips_on_upright_bricks_makes_no_corner(down_upright_bricks):
    route, _, poses = down_upright_bricks
    np.testing.assert_allclose(poses[:, :2], route, atol=0.5)


@pytest.mark.xfail(reason="the judge doubts a plane whose flow also votes for an orbit", strict=True)
def test_a_right_map_of_upright_bricks_is_left_in_peace(down_upright_bricks):
    assert down_upright_bricks[1].notices == []


@pytest.mark.parametrize(("plan", "shape"), [(mixed_moves.followed, "turn"), (mixed_moves.passing, "flat")])
def test_what_stays_with_the_camera_is_not_the_scene_but_what_passes_a_still_one_is(plan, shape):
    frames, bearings = filmed(plan, np.arange(40) * 0.045)
    placement, _ = place(frames)
    assert (placement.layout.shape, placement.layout.wrap_x, placement.notices) == (shape, None, [])
    assert miss(placement.layout, bearings) < 1.5


def test_what_passes_is_followed_within_a_vignette_too():
    frames, bearings = filmed(mixed_moves.passing, np.arange(40) * 0.045)
    inside = np.hypot(*(np.indices(frames.shape[1:3]) - np.reshape([72, 128], (2, 1, 1)))) < 115
    assert miss(place(frames * inside[..., None])[0].layout, bearings) < 1.5


def test_a_followed_subject_that_shows_more_detail_than_the_scene_does_not_hold_the_map_back():
    scene, rng = views([(5 * step, 0) for step in range(24)]), np.random.default_rng(0)
    frames = np.full_like(scene, 200)
    frames[:, :22] = scene[:, :22]
    frames[:, -22:] = scene[:, -22:]
    subject = rng.integers(256, size=(22, 32, 1)).repeat(4, 0).repeat(4, 1)
    for frame, (top, left) in zip(frames, (np.sin(np.outer(np.arange(24), [0.9, 0.7])) * 2 + [28, 64]).astype(int)):
        frame[top : top + 88, left : left + 128] = subject
    np.testing.assert_allclose(place(frames)[1][:, 0], 5 * np.arange(24), rtol=0.05, atol=1)


def test_a_clip_padded_with_its_own_blur_follows_the_sharp_picture():
    sharp = views([(7 * step, 0) for step in range(16)], (120, 216))
    wide = [Image.fromarray(frame[74:142]).resize((384, 216)).filter(ImageFilter.GaussianBlur(9)) for frame in sharp]
    padded = np.array(wide)
    padded[:, :, 132:252] = sharp
    np.testing.assert_allclose(place(padded)[1][:, 0], 7 * np.arange(16), atol=1.5)


def test_a_striped_table_keeps_every_jump():
    rng, table = np.random.default_rng(0), np.repeat(np.resize([255, 225], 60), 16)[:, None].repeat(384, 1)
    for row, column in np.ndindex(60, 4):
        letters = 120 * rng.integers(2, size=(4, rng.integers(8, 30))).repeat(2, 0).repeat(2, 1)
        table[16 * row + 4 :, 96 * column + 8 :][:8, : letters.shape[1]] -= letters
    tops = 48 * (np.arange(30) // 3)
    frames = np.array([np.dstack([table[top : top + 216]] * 3) for top in tops], np.uint8)
    np.testing.assert_allclose(place(frames)[1][:, 1], tops, atol=1.5)


def test_frames_that_fade_keep_their_place_and_stay_out_of_the_overview(tmp_path):
    light = np.minimum(np.arange(30), np.arange(30)[::-1]).clip(max=6) / 6
    frames = (slide(30, step=(8, 0)) * light[:, None, None, None]).astype(np.uint8)
    mosaic = build_mosaic(encode(tmp_path / "a.mp4", frames), tmp_path / "out")
    np.testing.assert_allclose(np.diff(positions(mosaic)[1:-1, 0]), 8, atol=0.5)
    columns = np.asarray(Image.open(mosaic.folder / "overview.jpg")).mean((0, 2))
    assert np.quantile(columns, 0.1) > 0.6 * np.median(columns)


@pytest.mark.slow
def test_a_faint_wall_under_a_vignette_is_no_turntable():
    clip = full_case("plain", 0)
    placement, poses = place(clip.frames)
    assert placement.layout.shape == "flat"
    assert poses[-1, 0] == pytest.approx(640 * np.ptp(clip.path[:, 0]), rel=0.02)
