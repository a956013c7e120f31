"""Product spins as shops shoot them."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

from swipe_torch import build_mosaic
from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.layout.record import running_total
from swipe_torch.methods.default.hypotheses import candidate
from swipe_torch.methods.default.hypotheses.turntable import ordering as turntable
from swipe_torch.methods.default.hypotheses.turntable import spin as ring_fit
from swipe_torch.methods.default.hypotheses.turntable.rings import liveliness, new_heights
from swipe_torch.methods.default.prepare.backdrop import find_backdrop
from swipe_torch.methods.default.prepare.dense import as_a_film_if_dense
from tests.rendered import RING, render_capture, spin, symmetric_half_turn
from tests.support import codes, encode, place, positions, save_photos, slide, task_of


def assert_one_even_circle(placement, bearings, limit=1):
    layout = placement.layout
    assert (layout.shape, bool(layout.wrap_x), placement.notices) == ("orbit", True, [])
    assert percent_of_way_round(layout.poses.shift[:, 0], bearings, layout.wrap_x).error < limit


@pytest.mark.parametrize(
    ("form", "around", "room"), [("carton", RING[::2], False), ("bottle", RING, False), ("mug", RING, True)]
)
def test_a_product_turns_the_right_way_at_an_even_rate_and_closes(form, around, room):
    frames, bearings = spin(form, around, room=room)
    assert_one_even_circle(place(frames, photos=True)[0], bearings)


def test_a_credit_is_left_out_and_a_mirror_turns_it_the_other_way():
    frames, bearings = spin()
    marked = [Image.fromarray(frame[:, ::-1]) for frame in frames]
    for picture in marked:
        ImageDraw.Draw(picture).text((110, 130), "(c) The shop", "red", font_size=26)
    assert_one_even_circle(place(np.array(marked), photos=True)[0], -bearings)


def test_a_product_whose_front_and_back_are_alike_is_not_half_a_turn():
    frames = np.tile(symmetric_half_turn(), (2, 1, 1, 1))
    assert_one_even_circle(place(frames, photos=True)[0], np.outer(RING, [1, 0]))


def test_half_a_spin_does_not_close_though_flow_finds_a_step_between_its_ends():
    frames, bearings = spin("bottle", RING[:13], seed=2)
    placement, poses = place(frames, photos=True)
    assert (placement.layout.shape, placement.layout.wrap_x) == ("orbit", None)
    assert percent_of_way_round(poses[:, 0], bearings, None).error < 1


def test_a_ring_that_seems_to_start_again_part_way_round_is_one_ring(monkeypatch):
    monkeypatch.setattr(turntable, "_ring_starts", lambda *_: [0, 15])
    frames, bearings = spin()
    placement, poses = place(frames, photos=True)
    assert_one_even_circle(placement, bearings)
    assert np.ptp(poses[:, 1]) == 0


def test_a_turntable_pushed_by_hand_past_a_full_turn_is_one_even_circle():
    frames, bearings = spin("mug", tuple(running_total(8 + 4 * np.sin(np.arange(60) / 5))))
    assert_one_even_circle(place(frames)[0], bearings, limit=3)


def test_a_rest_is_found_under_noise_but_a_slow_stretch_is_not_one():
    rng, pace = np.random.default_rng(0), np.repeat([1, 0, 1, 0.25, 1], 12)
    small = np.sin(0.05 * running_total(pace)[:, None] + rng.uniform(0, 7, 1000)) + rng.normal(0, 0.007, (61, 1000))
    resting = liveliness(small, 1, are_photos=False) == 0
    assert resting[12:24].all() and not resting[:11].any() and not resting[25:].any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "limit"),
    [(12210, 3), (12239, 3), (18209, 1), (18238, 1)],
    ids=["a video of a small bottle", "an end that looks like the start", "wide steps", "two rings in a room"],
)
def test_a_spin_closes_at_its_true_length(tmp_path, seed, limit):
    capture = render_capture("product", seed)
    mosaic = build_mosaic(capture.write(tmp_path, "in"), tmp_path / "out")
    assert mosaic.wrap_x and percent_of_way_round(positions(mosaic)[:, 0], capture.truth, mosaic.wrap_x).error < limit


def test_rings_are_counted_and_lie_one_above_another():
    frames, bearings = spin(around=RING * 2, above=(10,) * 24 + (35,) * 24)
    placement, _ = place(frames, photos=True)
    assert_one_even_circle(placement, bearings)
    lower, upper = placement.layout.poses.shift[:, 1].reshape(2, 24) * 360 / placement.layout.wrap_x
    assert np.ptp(lower) == np.ptp(upper) == 0 and lower[0] - upper[0] == pytest.approx(25, abs=8)


def test_a_room_that_changes_for_good_starts_a_ring_but_a_passer_by_does_not():
    rng = np.random.default_rng(0)
    still = rng.uniform(0.5, 1.5, (3, 500)).repeat(12, 0) + rng.normal(0, 0.005, (36, 500))
    still[5] = 1
    still[17:, :100] = 1
    assert new_heights(still) == [12, 24]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [31010, 40015], ids=["both tours close", "the tour by matches stays open"])
def test_shuffled_photos_that_take_opposite_sides_in_turn_are_warned_of(tmp_path, seed):
    mosaic = build_mosaic(render_capture("turntable", seed).write(tmp_path, "in"), tmp_path / "out")
    assert "reordered" in codes(mosaic)


@pytest.mark.slow
def test_a_tour_by_looks_that_folds_gives_way_to_the_tour_by_matches(monkeypatch):
    (frames, bearings), order = spin(), np.random.default_rng(0).permutation(24)
    folded = np.argsort(order)[[*range(21), 23, 22, 21]]
    monkeypatch.setattr(turntable, "shortest_tour", lambda _: folded)
    monkeypatch.setattr(turntable, "_FEW_BREAKS", 0.3)
    monkeypatch.setattr(candidate, "_SURE_DIRECTION", np.inf)
    layout = place(frames[order], photos=True)[0].layout
    assert percent_of_way_round(layout.poses.shift[:, 0], bearings[order], layout.wrap_x).error < 1


@pytest.mark.parametrize(("sway", "still"), [(0, True), (8, False)])
def test_blank_ground_and_sky_make_a_still_camera_only_if_their_horizon_is_still(sway, still):
    rng, frames = np.random.default_rng(0), np.full((24, 144, 256, 3), 180, np.uint8)
    for frame, horizon in zip(frames, 60 + (sway * np.sin(np.arange(24))).astype(int)):
        frame[horizon:] = 90
        frame[40:104, 96:160] = rng.integers(256, size=(8, 8, 1)).repeat(8, 0).repeat(8, 1)
    assert find_backdrop(task_of(frames).frames).proves_little != still


def test_a_product_that_tumbles_stays_upright_and_runs_down_the_map(tmp_path):
    frames, bearings = spin()
    mosaic = build_mosaic(save_photos(tmp_path / "in", frames.transpose(0, 2, 1, 3)), tmp_path / "out")
    assert (mosaic.wrap_x, {frame.rotation_deg for frame in mosaic.frames}, codes(mosaic)) == (None, {0}, [])
    assert percent_of_way_round(positions(mosaic)[:, 1], bearings, mosaic.wrap_y).error < 1


def test_an_unsure_direction_is_said_and_can_be_reversed(tmp_path, monkeypatch, clip):
    monkeypatch.setattr(candidate, "_SURE_DIRECTION", np.inf)
    source = encode(tmp_path / "a.mp4", spin(around=RING[::2])[0])
    unsure, other = (build_mosaic(source, tmp_path / "out", reverse=reverse) for reverse in (False, True))
    assert (codes(unsure), codes(other)) == (["unsure_direction"], []) and "reverse=true" in unsure.warnings[0].message
    np.testing.assert_allclose(positions(other)[:, 0], -positions(unsure)[:, 0], atol=0.01)
    assert codes(build_mosaic(clip, tmp_path / "out", reverse=True)) == ["not_reversed"]


def test_half_a_turn_of_a_product_whose_sides_are_alike_stays_open():
    placement, poses = place(symmetric_half_turn(), photos=True)
    assert placement.layout.wrap_x is None
    assert percent_of_way_round(poses[:, 0], np.outer(RING[:12], [1, 0]), None).error < 1


def test_half_a_turn_that_is_closed_in_doubt_says_so(monkeypatch):
    monkeypatch.setattr(ring_fit, "_WELL_READ", 1)
    placement, _ = place(symmetric_half_turn(), photos=True)
    assert placement.layout.wrap_x and "half_turn" in [notice.code for notice in placement.notices]


def test_a_missing_shot_leaves_its_gap_and_is_named():
    frames, bearings = (np.delete(part, [7, 16], 0) for part in spin())
    layout, (notice,) = (placement := place(frames, photos=True)[0]).layout, placement.notices
    assert percent_of_way_round(layout.poses.shift[:, 0], bearings, layout.wrap_x).error < 0.1
    assert notice.code == "missing_photo" and "between 6 and 7, 14 and 15" in notice.message


def test_very_many_photos_are_measured_as_a_film_only_if_their_steps_are_tiny():
    frames = slide(200, (128, 72), (0.5, 0))
    assert not as_a_film_if_dense(task_of(frames, photos=True).frames).are_photos
    assert as_a_film_if_dense(task_of(np.roll(frames, 100, 0), photos=True).frames).are_photos
