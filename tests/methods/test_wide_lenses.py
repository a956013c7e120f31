"""Action cameras, and the widest lenses of phones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.geometry.distortion import compression, magnification
from swipe_torch.methods.default.cameras.of_photos import travelling_photos
from swipe_torch.methods.default.graph.matching import match_near
from swipe_torch.methods.default.graph.pairing import neighbours_in
from swipe_torch.methods.default.hypotheses import candidate
from swipe_torch.methods.default.prepare.lens import barrel_of, straightened
from swipe_torch.renderer import camera_moves
from swipe_torch.renderer.fisheye import Fisheye
from tests.rendered import filmed, render_capture
from tests.support import first_candidate, place, slide, task_of, vote_for


def turn_through(lens, count=8, step=15):
    return filmed(camera_moves.turn, np.radians(step) * np.arange(count), 3, (320, 180), lens)


@given(st.floats(0, 2.5), st.floats(0, 0.75))
def test_compression_undoes_magnification(radius, barrel):
    straight = radius * magnification(np.array(radius**2), barrel)
    assert straight * compression(straight**2, barrel) == pytest.approx(radius, abs=1e-9)


def test_straightening_moves_a_spot_and_its_mask_outwards_and_keeps_the_centres_scale():
    frames = np.zeros((2, 180, 320, 3), np.uint8)
    frames[0, 88:92, 168:172] = frames[1, 148:152, 278:282] = 255
    bowed = task_of(frames).frames
    zoom = bowed.size[0] / 320
    straight = straightened(bowed.ignoring(bowed.read([1])[0] > 127), 0.4)
    spots = [ndimage.center_of_mass(picture)[::-1] for picture in (*straight.read([0, 1]), straight.ignore)]
    # The second spot's squared radius is 0.3125 of the frame's area, so it moves out by 1 / (1 - 0.4 * 0.3125).
    far = np.array([120, 60]) / 0.875
    np.testing.assert_allclose((spots - (np.array(straight.size) - 1) / 2) / zoom, [[10, 0], far, far], atol=0.6)


@pytest.mark.parametrize(("straightness", "barrel"), [(0.1, 0.5), (0.5, 0.33), (1, 0)])
def test_distortion_is_measured(straightness, barrel):
    task = task_of(turn_through(Fisheye(np.radians(52), straightness), 6, 8)[0])
    assert barrel_of(task, match_near(task, neighbours_in(np.arange(6))).matches.there) == pytest.approx(
        barrel, rel=0.25
    )


@pytest.mark.parametrize(
    ("straightness", "photos"),
    [(0.1, False), pytest.param(0.1, True, marks=pytest.mark.slow), pytest.param(1, True, marks=pytest.mark.slow)],
)
def test_a_turn_through_a_wide_lens_is_neither_a_slide_nor_an_orbit(straightness, photos):
    frames, bearings = turn_through(Fisheye(np.radians(55), straightness), *((8, 15) if photos else (20, 5)))
    placement, poses = place(frames, photos=photos)
    assert (placement.layout.shape, placement.notices) == ("turn", [])
    assert percent_of_way_round(poses[:, 0], bearings, None).error < 1.5


@pytest.mark.slow
def test_a_filmed_orbit_of_a_small_subject_before_far_walls_is_no_turn():
    capture = render_capture("orbit", 50335, fisheye=True)
    placement, poses = place(capture.frames)
    assert placement.layout.shape == "orbit" and {notice.code for notice in placement.notices} <= {"unsure_shape"}
    assert percent_of_way_round(poses[:, 0], capture.truth, None).error < 3


@pytest.mark.parametrize(("turn", "in_depth"), [(0.9, False), (0.6, True)])
def test_parallax_sends_photos_to_be_measured_in_depth_unless_they_surely_turn(monkeypatch, turn, in_depth):
    votes, measured = {"flat": 1 - turn, "turn": turn, "orbit": 0}, []
    vote_for(monkeypatch, votes=votes, upright=True, bent_by_parallax=True, relief=0.2)
    monkeypatch.setattr(candidate, "travelling_photos", lambda *given: measured.append(1) or travelling_photos(*given))
    first_candidate(task_of(slide(3), photos=True))
    assert bool(measured) == in_depth
