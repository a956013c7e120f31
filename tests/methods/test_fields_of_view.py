"""A round field, and photos straight up or down."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from swipe_torch.compute.device import CPU
from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.helpers.progress import Progress
from swipe_torch.layout import Layout
from swipe_torch.methods.default.graph.flow_matching import match_by_flow
from swipe_torch.methods.default.prepare.field_stop import find_surround
from swipe_torch.methods.default.prepare.scene import Scene, in_whole_frames
from swipe_torch.methods.placing import Placement
from swipe_torch.motion import Pose
from swipe_torch.renderer import hard_moves, untidy
from tests.rendered import filmed, spin
from tests.support import gray, place, slide, task_of, views, wall, working


def test_a_round_field_that_wobbles_is_not_the_scene():
    frames = untidy.through_an_eyepiece(slide(24, (320, 240), (5, 1)), np.random.default_rng(0))
    surround = find_surround(gray(frames))
    outside = untidy.through_an_eyepiece(np.full_like(frames, 255), np.random.default_rng(0))[..., 0] < 250
    assert surround[outside.any(0)].all() and (~surround).mean() > 0.25
    np.testing.assert_allclose(place(frames)[1][:, :2], np.outer(np.arange(24), [5, 1]), atol=1)


def test_a_small_field_in_a_wide_frame_is_no_subject_before_a_backdrop():
    scene = ndimage.gaussian_filter(wall(3), (2, 2, 0))
    path = np.outer(np.arange(60), [4, 0]) + np.outer(np.sin(np.arange(60) / 9), [0, 25])
    placement, poses = place(untidy.through_an_eyepiece(views(path, (480, 270), scene), np.random.default_rng(1)))
    assert (placement.layout.shape, placement.notices) == ("flat", [])
    np.testing.assert_allclose(poses[:, :2], path, atol=3)


def test_flow_does_not_follow_the_outline_of_what_is_ignored():
    frames, (y, x) = working(slide(2, step=(6, 0))), np.indices((144, 256))
    found = match_by_flow(
        frames.ignoring((x // 64 + y // 72) % 2 > 0), np.array([[0, 1]]), np.zeros((1, 2)), CPU, Progress()
    )
    miss = np.abs((found.there.second - found.there.first)[0] * frames.side - [-6, 0]).max(1)
    assert np.average(miss > 1.5, weights=found.there.weight[0]) < 0.02 and found.there.weight.sum() > 20


def test_an_orbit_that_was_measured_in_other_frames_keeps_its_angles():
    layout = replace(Layout.unmeasured(2), poses=Pose.of(np.array([[0.0, 0], [50, 10]])), shape="orbit", wrap_x=200)
    whole = in_whole_frames(Placement(layout, replace(layout, shape="flat"), np.zeros((0, 2))), 300, 150, 100)
    assert (whole.layout.poses.shift[1].tolist(), whole.layout.wrap_x) == ([150, 30], 600)
    assert whole.before_loops.poses.shift[1].tolist() == [50, 10]


@pytest.mark.parametrize("form", ["carton", "bottle"])
def test_a_product_on_black_has_no_field(form):
    assert not find_surround(255 - gray(spin(form)[0])).any()


@pytest.mark.slow
def test_a_photo_straight_down_lies_apart_from_a_turn():
    frames, bearings = filmed(hard_moves.turn_and_nadir, np.radians(np.arange(0, 720, 30)), size=(320, 240))
    layout = place(frames, photos=True)[0].layout
    assert (layout.shape, layout.segment.tolist()) == ("turn", [0] * 24 + [1])
    assert percent_of_way_round(layout.poses.shift[:24, 0], bearings[:24], layout.wrap_x).error < 1


def test_a_bright_disc_that_crosses_the_frame_is_no_field():
    y, x = np.indices((144, 320))
    discs = np.array([np.hypot(y - 72, x - middle) < 60 for middle in np.linspace(65, 255, 12)])
    frames = slide(1, (320, 144)).clip(80) * discs[..., None]
    task = task_of(frames)
    assert Scene.of(task).task.frames.size == task.frames.size and not find_surround(gray(frames)).any()
