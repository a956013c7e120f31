"""Orbits with height and wide steps, and walks whose parallax looks like roll."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from swipe_torch import build_mosaic
from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.methods.default import proposing
from swipe_torch.methods.default.cameras import of_clip as clip_cameras
from swipe_torch.methods.default.tracking import track
from swipe_torch.renderer import camera_moves, places
from tests.rendered import circle, render_capture, rings
from tests.support import codes, encode, place, positions, save_photos, slide, views, vote_for, wall


def miss(mosaic, bearings):
    x, y = positions(mosaic).T
    return percent_of_way_round(x, bearings, mosaic.wrap_x, y).error


def test_rings_lie_one_above_another_in_the_map_and_in_the_overview(tmp_path):
    frames, bearings = rings(40, (10, 35))
    mosaic = build_mosaic(encode(tmp_path / "clip.mp4", frames), tmp_path / "out")
    # Few videos take steps of 18 degrees, so the judge may doubt it. But no check may fail.
    assert (mosaic.shape, bool(mosaic.wrap_x)) == ("orbit", True) and not any(one.frames for one in mosaic.warnings)
    assert miss(mosaic, bearings) < 1
    degrees = positions(mosaic)[:, 1] * 360 / mosaic.wrap_x
    np.testing.assert_allclose(degrees - degrees.mean(), bearings[:, 1] - bearings[:, 1].mean(), atol=4)
    assert mosaic.overview.height * 360 / mosaic.wrap_x == pytest.approx(2 * 25, abs=10)


@pytest.mark.slow
def test_an_orbit_closes_by_its_ends_though_nothing_else_suggests_a_revisit(monkeypatch):
    for proposer in ("neighbours_in_space", "look_alikes"):
        monkeypatch.setattr(clip_cameras, proposer, lambda *_: np.zeros((0, 2), int))
    frames, bearings = circle("orbit", 36)
    placement, _ = place(frames)
    layout = placement.layout
    assert layout.wrap_x and percent_of_way_round(layout.poses.shift[:, 0], bearings, layout.wrap_x).error < 1


def test_wide_steps_link_in_any_order_with_a_repeat_and_a_stranger(tmp_path):
    frames, bearings = rings(10, (30,))
    order = [7, 4, 8, 5, 4, 6]
    mosaic = build_mosaic(save_photos(tmp_path / "in", [*frames[order], wall()[:240, :320]]), tmp_path / "out")
    *own, stranger = mosaic.frames
    assert (mosaic.shape, bool(mosaic.wrap_x)) == ("orbit", False)
    assert {frame.segment for frame in own} == {0} != {stranger.segment} and "cut" in codes(mosaic)
    assert miss(replace(mosaic, frames=own), bearings[order]) < 3


@pytest.mark.parametrize("vote", [{}, pytest.param({"flat": 0.6, "turn": 0, "orbit": 0.4}, marks=pytest.mark.slow)])
def test_a_walk_over_the_top_runs_up_the_map_even_if_it_rather_seems_a_slide(monkeypatch, vote):
    if vote:
        vote_for(monkeypatch, votes=vote, corner=False, bent_by_parallax=False)
    frames, bearings = rings(16, (5, 60), degrees=0)
    placement, poses = place(frames)
    assert (placement.layout.shape, placement.layout.wrap_x) == ("orbit", None)
    assert percent_of_way_round(poses[:, 0], bearings, None, poses[:, 1]).error < 5


@pytest.mark.slow
def test_a_turn_wraps_at_its_true_length_though_exif_leaves_out_a_zoom(tmp_path):
    rng, exif = np.random.default_rng(3), Image.Exif()
    move = camera_moves.turn(rng, np.radians(np.arange(0, 360, 20)), places.swatches(rng))
    tripod = replace(move, cameras=Cameras(move.cameras.centres[[0] * 18], move.cameras.axes), focals=np.ones(18))
    exif.get_ifd(0x8769)[0xA405] = 18
    for number, frame in enumerate(camera_moves.film(rng, tripod, (320, 240))):
        Image.fromarray(frame).save(tmp_path / f"{number}.jpg", exif=exif, quality=95)
    mosaic = build_mosaic(tmp_path, tmp_path / "out")
    assert mosaic.wrap_x == pytest.approx(2 * np.pi * 320 * np.cos(np.median(move.bearing[:, 1])), rel=0.04)
    assert miss(mosaic, np.degrees(move.bearing)) < 0.5


@pytest.mark.slow
def test_a_walk_over_near_ground_stays_level_however_the_hand_rolls():
    rng, along = np.random.default_rng(2), np.linspace(0, 4, 48)
    roll, centres = 0.15 * np.sin(3 * along), np.column_stack([along, 0 * along, 1 + 0 * along])
    scene = camera_moves.surroundings(rng, centres, 2, places.swatches(rng))
    move = camera_moves.CameraMove(scene, Cameras(centres, camera_moves.aimed(0, 0.35, roll)), np.full(48, 0.8), roll)
    placement, poses = place(camera_moves.film(rng, move, (320, 180)))
    assert placement.layout.shape == "flat" and np.ptp(poses[:, 1]) < 0.06 * poses[-1, 0]
    np.testing.assert_allclose(poses[:, 2], np.degrees(roll), atol=2.5)


@pytest.mark.slow
def test_a_slide_keeps_its_pace_where_the_followed_layer_changes():
    capture = render_capture("slide", 9106)
    placement, poses = place(capture.frames)
    assert placement.layout.shape == "flat" and {notice.code for notice in placement.notices} <= {"faint"}
    along = capture.truth[:, 0] * np.sign(poses[-1, 0] * capture.truth[-1, 0])
    assert percent_of_way_round(poses[:, 0], np.outer(along, [1, 0]), None).error < 1.5


@pytest.mark.parametrize(
    ("seed", "warnings"), [(13019, []), pytest.param(13007, ["contradiction"], marks=pytest.mark.slow)]
)
def test_photos_of_a_slide_over_near_ground_are_placed_at_one_depth(tmp_path, seed, warnings):
    """The second has a ground that repeats exactly, so it may fold, and must say so."""
    capture = render_capture("slide", seed)
    mosaic = build_mosaic(capture.write(tmp_path, "in"), tmp_path / "out")
    assert (mosaic.shape, codes(mosaic)) == ("flat", warnings)
    assert warnings or percent_of_way_round(positions(mosaic)[:, 0], capture.truth * [1, 0], None).error < 2


@pytest.mark.slow
def test_an_orbit_of_which_only_the_ground_matches_is_no_slide(tmp_path):
    capture = render_capture("orbit", 12004)
    mosaic = build_mosaic(capture.write(tmp_path, "in"), tmp_path / "out")
    assert (mosaic.shape, bool(mosaic.wrap_x)) == ("orbit", True) and miss(mosaic, capture.truth) < 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", [12008, 12109])
def test_an_orbit_that_may_pass_for_a_simpler_shape_never_does_so_in_silence(tmp_path, seed):
    mosaic = build_mosaic(render_capture("orbit", seed).write(tmp_path, "in"), tmp_path / "out")
    assert mosaic.shape == "orbit" or {"unsure_shape", "misplaced"} & set(codes(mosaic))


@pytest.mark.parametrize("cut", [False, True])
def test_a_long_orbit_needs_no_flat_layout_unless_it_has_a_cut(monkeypatch, cut):
    frames, bearings = rings(24, (25,), degrees=72)
    measured = []
    monkeypatch.setattr(proposing, "_LONG_CLIP", len(frames))
    monkeypatch.setattr(proposing, "track_of", lambda *given: measured.append(1) or track.track_of(*given))
    placement, poses = place(np.concatenate([frames, slide(4, (320, 240))]) if cut else frames)
    assert (placement.layout.shape, bool(measured)) == ("orbit", cut)
    assert percent_of_way_round(poses[: len(frames), 0], bearings, None).error < 2


@pytest.mark.parametrize("shape", ["turn", "orbit"])
@pytest.mark.parametrize("as_photos", [False, True])
@pytest.mark.parametrize("picture", ["blank", "still"])
def test_a_forced_shape_with_nothing_to_measure_is_warned_of(tmp_path, shape, as_photos, picture):
    frames = views([(0, 0)] * 3) * (picture == "still")
    source = save_photos(tmp_path / "in", frames) if as_photos else encode(tmp_path / "in.mp4", frames)
    mosaic = build_mosaic(source, tmp_path / "out", shape=shape)
    assert {"no_movement", "unmatched"} & set(codes(mosaic)) and np.isfinite(positions(mosaic)).all()
