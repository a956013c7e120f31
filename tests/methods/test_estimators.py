from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swipe_torch.methods.registry import METHODS
from swipe_torch.motion import Expectation, Pose
from swipe_torch.renderer import textures
from tests.support import estimator, views, wall, working

PAIR = np.array([[0, 1]])


@pytest.mark.parametrize("size", [(256, 144), (144, 256), (192, 192)])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_the_conventions_in_every_shape(method, size):
    store = working(views([(0, 0), (9, -6)], size))
    motions = estimator(store, method).measure(PAIR)
    assert motions.found.all()
    assert motions.pose.shift[0] == pytest.approx([9, -6], abs=2.5 if method == "paper" else 0.3)


@settings(max_examples=15)
@given(st.floats(-70, 70), st.floats(-30, 30), st.floats(-15, 15))
def test_the_default_is_sub_pixel_and_swapping_inverts_it(x, y, degrees):
    pose = estimator(working(views([(0, 0), (x, y, degrees)]))).measure(np.array([[0, 1], [1, 0]])).pose
    there, back = pose[0], pose[1]
    assert there.shift == pytest.approx([x, y], abs=0.2)
    assert np.degrees([there.angle, -back.angle]) == pytest.approx([degrees, degrees], abs=0.15)
    assert complex(*back.shift) * np.exp(1j * there.angle) == pytest.approx(-complex(x, y), abs=0.3)


def test_a_jump_in_zoom_is_measured_not_taken_for_a_cut():
    motions = estimator(working(views([(0, 0), (0, 0, 0, 1.22)]))).measure(PAIR)
    assert -motions.pose.log_scale[0] == pytest.approx(np.log(1.22), abs=0.01)
    assert motions.pose.shift[0] == pytest.approx([0, 0], abs=0.3)


@pytest.mark.parametrize("believed", [True, False])
def test_a_turned_match_is_offered_only_if_it_is_believed(believed):
    """Continuity would take a doubtful one for its shift, and its zoom or turn would then add up along the clip."""
    matcher = estimator(working(views([(0, 0), (20, 0, 18)])))
    judge = matcher.judge
    matcher.judge = lambda found: replace(judge(found), belief=judge(found).belief * believed)
    angles = np.degrees(matcher._explore(matcher.matcher.load(PAIR), 1).state.pose().angle)
    assert (np.abs(angles - 18) < 1).any() == believed


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("vertical", [True, False])
def test_stripes_are_uncertain_along_their_length(vertical, seed):
    rng = np.random.default_rng(seed)
    frames = views([(0, 0), (4, 4)], scene=textures.stripes(rng, (700, 700), 0 if vertical else np.pi / 2))
    motions = estimator(working(textures.to_bytes(frames + rng.normal(0, 2, frames.shape)))).measure(PAIR)
    across, along = (0, 1) if vertical else (1, 0)
    assert motions.pose.shift[0, across] == pytest.approx(4, abs=0.2)
    assert motions.sigma.shift[0, along] > 4 * motions.sigma.shift[0, across]


def test_blank_and_unrelated_frames_are_told_apart():
    frames = np.concatenate([views([(0, 0)]), views([(0, 0)], scene=wall(1)), np.full((2, 144, 256, 3), 90, np.uint8)])
    motions = estimator(working(frames)).measure(np.array([[0, 1], [1, 2], [2, 3]]))
    assert motions.found.tolist() == [False, False, False]
    assert motions.unrelated.tolist() == [True, False, False]


def test_a_match_on_bricks_counts_only_when_the_slack_leaves_one_choice():
    tiled = np.tile(wall()[:24, :30], (30, 30, 1))
    matcher = estimator(working(views([(0, 0), (65, 3)], scene=tiled)))
    tight, loose = (matcher.measure(PAIR, Expectation(Pose.of([[66, 3]]), np.array([slack]))) for slack in (6, 70))
    assert tight.pose.shift[0] == pytest.approx([65, 3], abs=0.1)
    assert not loose.found[0]


@pytest.mark.parametrize("size", [(256, 144), (144, 256)])
@pytest.mark.parametrize("degrees", [-3, 3])
def test_the_papers_rotation_forest_reads_aligned_crops(size, degrees):
    expected = Expectation(Pose.of([[20, -12]]), np.zeros(1))
    turns = estimator(working(views([(0, 0), (20, -12, degrees)], size)), "paper").measure_turns(PAIR, expected)
    assert np.degrees(turns.pose.angle[0]) == pytest.approx(degrees, abs=1)
