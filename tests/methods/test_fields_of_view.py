"""A round field, and photos straight up or down."""

import numpy as np
import pytest

from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.methods.default.prepare.field_stop import find_surround
from swipe_torch.renderer import hard_moves, untidy
from tests.rendered import filmed, spin
from tests.support import gray, place, slide


def test_a_round_field_that_wobbles_is_not_the_scene():
    frames = untidy.through_an_eyepiece(slide(24, (320, 240), (5, 1)), np.random.default_rng(0))
    surround = find_surround(gray(frames))
    outside = untidy.through_an_eyepiece(np.full_like(frames, 255), np.random.default_rng(0))[..., 0] < 250
    assert surround[outside.any(0)].all() and (~surround).mean() > 0.25
    np.testing.assert_allclose(place(frames)[1][:, :2], np.outer(np.arange(24), [5, 1]), atol=1)


@pytest.mark.parametrize("form", ["carton", "bottle"])
def test_a_product_on_black_has_no_field(form):
    assert not find_surround(255 - gray(spin(form)[0])).any()


@pytest.mark.slow
def test_a_photo_straight_down_lies_apart_from_a_turn():
    frames, bearings = filmed(hard_moves.turn_and_nadir, np.radians(np.arange(0, 720, 30)), size=(320, 240))
    layout = place(frames, photos=True)[0].layout
    assert (layout.shape, layout.segment.tolist()) == ("turn", [0] * 24 + [1])
    assert percent_of_way_round(layout.poses.shift[:24, 0], bearings[:24], layout.wrap_x).error < 1
