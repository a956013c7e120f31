"""Each step of steadying, on small arrays with known answers."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from swipe_torch.compute.device import CPU
from swipe_torch.errors import SwipeError
from swipe_torch.evaluation.ray_cast import BOX, round_the_box
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.geometry.correspondences import POINTS, Correspondences
from swipe_torch.geometry.survey import Survey
from swipe_torch.geometry.triangulation import in_camera, projected, resected, triangulated
from swipe_torch.helpers.on_disk import OnDisk
from swipe_torch.mosaic.records import PlacedFrame
from swipe_torch.saving.views import render_views
from swipe_torch.settings import parse_crop
from swipe_torch.steady.aim import Aim, carried
from swipe_torch.steady.easing import eased
from swipe_torch.steady.light import Spots, as_in_a_studio, even_gains
from swipe_torch.steady.roll import hand_roll, turns
from swipe_torch.steady.subject import subject_of
from swipe_torch.steady.window import CORNERS, choose_window
from tests.standin import standin
from tests.support import slide, views

SIZE = (400, 300)
RING = round_the_box(np.radians(np.arange(0, 360, 30)), 0.4)


def survey_of(cameras, points):
    """Exact matches from each camera to the next."""
    seen, rows = projected(in_camera(cameras, points), 1.2), np.arange(len(cameras.centres))
    blank = Correspondences.blank(np.column_stack([rows[:-1], rows[1:]]))
    whitening = blank.whitening + np.array([500, 120, 300])
    matches = replace(blank, first=seen[:-1], second=seen[1:], weight=blank.weight + 1, whitening=whitening)
    return Survey(rows, cameras, 1.2, 0 * rows, matches)


def test_points_are_found_from_cameras_and_a_false_match_is_not():
    points = np.random.default_rng(0).uniform(*BOX, (POINTS, 3))
    survey = survey_of(RING, points)
    survey.matches.second[-1, 7, 1] += 0.05
    for own, mirrored in ((survey, points), (survey.transposed(), points[:, [1, 0, 2]])):
        found, sound = triangulated(own)
        assert np.argwhere(~sound).tolist() == [[10, 7]]
        np.testing.assert_allclose(found[0], mirrored, atol=1e-6)


def test_cameras_are_found_from_points_though_a_fifth_are_wrong():
    rng = np.random.default_rng(0)
    points, true = rng.uniform(*BOX, (POINTS, 3)), RING.take(np.arange(1, 12))
    matches = survey_of(RING, points).matches
    matches.second[:, ::5] += rng.normal(0, 0.1, matches.second[:, ::5].shape)
    shaken = Rotation.from_rotvec(rng.normal(0, 0.03, (11, 3))).as_matrix()
    found = resected(Cameras(true.centres + 0.05, true.axes @ shaken), points, matches, 1.2, slack=0.2)
    np.testing.assert_allclose(found.centres, true.centres, atol=0.01)
    np.testing.assert_allclose(found.axes, true.axes, atol=0.004)


@pytest.mark.parametrize("with_ground", [True, False])
def test_the_subject_is_the_box_down_to_its_feet_and_not_the_ground_or_a_neighbour(with_ground):
    rng = np.random.default_rng(0)
    box = rng.uniform(*BOX, (30000, 3))
    side = rng.integers(3, size=len(box))
    box[np.arange(len(box)), side] = BOX[rng.integers(2, size=len(box)) | (side == 2), side]
    ground, post = rng.uniform([-1.8, -1.8, 0], [1.8, 1.8, 0], (30000, 3)), rng.uniform(1.2, 1.4, (900, 3)) - [0, 0, 1]
    points = np.vstack([box, post, ground[: len(ground) * with_ground]])
    subject = subject_of(points, RING, np.array([0.45, 0.35]))
    whole = np.vstack([points[subject.own], subject.feet])
    np.testing.assert_allclose([whole.min(0), whole.max(0)], BOX, atol=0.04)


def shaken_aim(seed, reach, half):
    rng = np.random.default_rng(seed)
    matrices = turns(rng.uniform(-4, 4, 12), rng.uniform(-reach, reach, (12, 2)))
    shown = carried(matrices, np.array([[-190, -135], [190, 135]]))
    return Aim(matrices, np.array([-half, half]).clip(shown[:, :1], shown[:, 1:]))


@given(st.integers(0, 999), st.floats(0, 90), st.floats(20, 140), st.sampled_from([None, 1.0, 0.8]))
def test_every_pixel_of_the_window_is_real_however_the_hand_shook(seed, reach, half, crop):
    aim = shaken_aim(seed, reach, np.array([half, half]))
    window = choose_window(aim, SIZE, crop)
    windows = eased(aim, window, SIZE, np.arange(11)[:, None] + [0, 1], 0.1)
    corners = carried(np.linalg.inv(aim.matrices) @ windows, CORNERS * window.half)
    assert (np.abs(corners) <= np.divide(SIZE, 2) + 0.01).all()
    assert crop is None or window.half[0] / window.half[1] == pytest.approx(crop)


@pytest.mark.parametrize(("reach", "half", "is_still"), [(15, 60, True), (60, 100, False)])
def test_the_subject_is_whole_and_is_moved_only_if_it_must_be(reach, half, is_still):
    aim = shaken_aim(0, reach, np.array([half, half]))
    window = choose_window(aim, SIZE, None)
    windows = eased(aim, window, SIZE, np.arange(11)[:, None] + [0, 1], None)
    assert (np.abs(carried(np.linalg.inv(windows), aim.boxes)) <= window.half + 3).all()
    assert (np.abs(windows - windows[0]).max() < 1e-6) == is_still


def test_flicker_is_found_in_each_channel():
    flicker = np.random.default_rng(0).uniform(0.7, 1, (6, 3))
    thumbnails = OnDisk((slide(1)[0] * 0.9 * flicker[:, None, None]).round().astype(np.uint8))
    pairs, places = (
        np.array([[0, 1], [2, 1], [2, 3], [3, 4], [4, 5], [5, 0]]),
        np.random.default_rng(1).random((200, 2)),
    )
    evened = flicker * even_gains(Spots(pairs, np.broadcast_to(places - 0.5, (6, 2, 200, 2))), thumbnails, None, CPU)
    np.testing.assert_allclose(evened / evened[0], 1, atol=0.03)


def test_a_shaded_side_stays_as_bright_as_the_camera_made_it():
    bearings = round_the_box(angle := np.radians(np.arange(0, 360, 5)), 0).axes[:, :, 2]
    slow, quick = (np.exp(wave)[:, None].repeat(3, 1) for wave in (0.4 * np.cos(angle), 0.1 * np.cos(18 * angle)))
    np.testing.assert_allclose(as_in_a_studio(slow * quick, 100 / quick, bearings), quick, atol=0.04)
    np.testing.assert_allclose(
        np.ptp(as_in_a_studio(slow * quick, 100 / slow / quick, bearings) / slow / quick), 0, atol=1e-6
    )


def test_a_tremor_is_roll_and_a_steady_turn_is_not():
    times = np.arange(80) / 10
    tremor = np.sin(2 * np.pi * times * 10 / 7.9)
    frames = [PlacedFrame(0, time, 0, 0, 20 * time + own, 0, 0, None) for time, own in zip(times, tremor)]
    np.testing.assert_allclose(hand_roll(frames), tremor, atol=0.05)


@pytest.mark.parametrize("kind", ["cpu", "cuda", "mps"])
def test_a_view_is_what_a_turned_camera_would_have_taken(kind):
    matrices, gains = turns(np.array([5.0, -3.0]), np.array([[4.5, -3], [0, 7]])), np.array([[1, 1, 1], [0.8, 0.9, 1]])
    true = views([(4.5, -3, 5), (0, 7, -3)], (200, 100)) * gains[:, None, None]
    with standin("mps" if kind == "cpu" else kind):
        drawn = render_views(torch.from_numpy(views([(0, 0)] * 2)).to(kind), matrices, gains, (200, 100)).cpu()
    assert np.abs(drawn.numpy() - true)[true < 180].mean() < (3 if kind == "mps" else 1.5)


def test_a_plain_crop_copies_its_pixels_and_white_stays_white():
    picture, shift = slide(1), turns(np.zeros(1), np.array([[10, -2]]))
    drawn = render_views(torch.from_numpy(picture), shift, np.ones((1, 3)), (100, 100))
    assert np.array_equal(drawn, picture[:, 20:120, 88:188])
    greys = torch.tensor([100, 255], dtype=torch.uint8).view(1, 1, 2, 1).expand(1, 1, 2, 3)
    assert render_views(greys, np.eye(3)[None], np.full((1, 3), 0.7), (2, 1))[0, 0, :, 0].tolist() == [70, 255]


def test_what_transparency_hides_does_not_bleed():
    picture = torch.tensor([[0, 255, 0, 0]] * 4 + [[200, 0, 0, 255]] * 4, dtype=torch.uint8).repeat(1, 8, 1, 1)
    drawn = render_views(picture, turns(np.zeros(1), np.array([[0.5, 0]])), np.ones((1, 3)), (2, 2))
    assert drawn[0, 0, 0].tolist() == [200, 0, 0, 128]


def test_crops_as_typed():
    assert [parse_crop(text) for text in ("1:1", "4x5", " 16 / 8", "1.5:1", "none")] == [1, 0.8, 2, 1.5, None]
    for text in ("square", "1:0", "0:0", "9:1", "-1:1", "1"):
        with pytest.raises(SwipeError, match=f"crop={text}: give a shape"):
            parse_crop(text)
