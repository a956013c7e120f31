"""Turns, orbits, zooms and walks, rendered on a seed that no published figure uses."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from swipe_torch import SwipeError, build_mosaic
from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.methods.default.graph.move_prior.parallax import Points, describe
from swipe_torch.methods.default.graph.move_prior.reader import Descriptions, Readings
from swipe_torch.methods.default.voting import model_fits
from swipe_torch.renderer import camera_moves
from tests import rendered
from tests.rendered import circle
from tests.support import codes, encode, place, positions, save_photos, views


def miss(mosaic, bearings):
    return percent_of_way_round(positions(mosaic)[:, 0], bearings, mosaic.wrap_x).error


def filmed(plan, progress, seed=0):
    return rendered.filmed(camera_moves.PLANS[plan], progress, seed)[0]


@pytest.mark.parametrize(
    ("name", "count", "shape", "limit"),
    [
        pytest.param("turn", 60, "turn", 0.5, marks=pytest.mark.slow),
        pytest.param("orbit", 36, "orbit", 3, marks=pytest.mark.slow),
        ("turntable", 24, "orbit", 3),
    ],
)
@pytest.mark.parametrize("as_photos", [pytest.param(False, marks=pytest.mark.slow), True])
def test_a_full_circle_is_recognised_and_wraps(tmp_path, name, count, shape, limit, as_photos):
    frames, bearings = circle(name, count)
    if as_photos:
        # Mirrored and out of order, and fewer if that leaves them overlapping.
        order = np.random.default_rng(0).permutation(np.arange(0, count, 2 if name == "turn" else 1))
        source, bearings = save_photos(tmp_path / "photos", frames[order, :, ::-1]), -bearings[order]
    else:
        source = encode(tmp_path / "clip.mp4", frames)
    mosaic = build_mosaic(source, tmp_path / "out")
    assert (mosaic.shape, bool(mosaic.wrap_x), codes(mosaic)) == (shape, True, [])
    assert miss(mosaic, bearings) < limit
    assert max(abs(frame.rotation_deg) for frame in mosaic.frames) < 6
    assert mosaic.overview.width == pytest.approx(mosaic.wrap_x, abs=0.01)


@pytest.mark.parametrize(
    ("name", "count"), [("turn", 60), pytest.param("orbit", 36, marks=pytest.mark.slow), ("turntable", 24)]
)
def test_part_of_a_circle_does_not_wrap(name, count):
    frames, bearings = (part[: count * 3 // 4][::-1] for part in circle(name, count))
    placement, poses = place(frames)
    assert placement.layout.shape != "flat" and placement.layout.wrap_x is None
    assert percent_of_way_round(poses[:, 0], bearings, None).error < 4


def test_a_zoom_goes_into_the_scale_with_no_warning(tmp_path):
    zoom = 1.03 ** np.minimum(np.arange(40), 28)
    route = np.column_stack([np.cumsum(6 / zoom) - 6, np.zeros(40), np.zeros(40), zoom])
    mosaic = build_mosaic(encode(tmp_path / "a.mp4", views(route)), tmp_path / "out")
    assert (mosaic.shape, codes(mosaic)) == ("flat", [])
    np.testing.assert_allclose([frame.scale for frame in mosaic.frames], 1 / zoom, rtol=0.01)
    np.testing.assert_allclose(positions(mosaic), route[:, :2], atol=1)


def test_walking_forward_is_called_out_and_not_drawn_as_scale():
    placement, _ = place(filmed("forward", np.linspace(0, 1.5, 40)))
    assert [notice.code for notice in placement.notices] == ["zoom"]
    assert not placement.layout.poses.log_scale.any()


def test_a_zoom_shows_no_depth_so_it_is_no_walk_whatever_the_forest_says(monkeypatch):
    monkeypatch.setattr(Readings, "share", lambda _, kind: float(kind == "forward"))
    placement, _ = place(views([(0, 0, 0, zoom) for zoom in np.geomspace(0.6, 1.5, 24)]))
    assert placement.notices == []
    assert placement.layout.poses.scale[-1] == pytest.approx(0.4, abs=0.01)


def test_a_camera_that_looks_down_keeps_its_roll():
    route = np.outer(np.arange(40), [12, 3, 1])
    placement, poses = place(views(route))
    assert placement.layout.shape == "flat"
    np.testing.assert_allclose(poses, route, atol=0.6)


def test_a_shape_can_be_forced(clip, tmp_path):
    turn = build_mosaic(clip, tmp_path, shape="turn")
    assert (turn.shape, codes(turn)) == ("turn", [])
    with pytest.raises(SwipeError, match="shape=orbit: method=ncc cannot"):
        build_mosaic(clip, tmp_path, shape="orbit", method="ncc")


def test_exif_gives_the_first_guess_at_the_focal_length(tmp_path, monkeypatch):
    exif, guesses, solve = Image.Exif(), [], model_fits.fit_rotation
    exif.get_ifd(0x8769)[0xA405] = 52
    for number, frame in enumerate(views([(0, 0), (120, 0)])):
        Image.fromarray(frame).save(tmp_path / f"{number}.jpg", exif=exif)
    monkeypatch.setattr(model_fits, "fit_rotation", lambda *given: guesses.append(given[1]) or solve(*given))
    # These two show no perspective at all, as through an endless lens.
    assert build_mosaic(tmp_path, tmp_path / "out", shape="turn").frames[1].x == pytest.approx(120, abs=0.3)
    assert guesses == [pytest.approx(52 / 43.27 * np.hypot(256, 144) / np.sqrt(256 * 144), rel=1e-3)]


@settings(max_examples=5)
@given(st.integers(0, 2**31))
def test_swapping_and_mirroring_change_only_the_signs_that_are_declared(seed):
    x, y, depth, trust = torch.rand(4, 1, 400, generator=torch.Generator().manual_seed(seed), dtype=torch.float32) - 0.5
    u, v, one = (
        0.05 * depth + 0.02 * y + 0.03 * x * x,
        0.01 - 0.02 * x + 0.03 * x * y + 0.002 * trust,
        torch.ones_like(x),
    )
    ways = [
        Points(side * x, y, way * side * u, way * v, one, side * 0.2 * one, one, trust + 0.5, one)
        for side in (1, -1)
        for way in (1, -1)
    ]
    values = np.array([[float(value) for value in describe(points).values()] for points in ways], np.float32)
    np.testing.assert_allclose(Descriptions(values[:1]).four_ways(), values, rtol=0.02, atol=0.01)
