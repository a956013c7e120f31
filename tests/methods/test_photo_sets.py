"""Photos in any order, with little overlap."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

from swipe_torch import build_mosaic
from swipe_torch.compute.device import CPU
from swipe_torch.layout import graph
from swipe_torch.methods.default.graph.wide_baseline import matcher
from swipe_torch.motion import Motions, Pose
from swipe_torch.renderer import textures
from tests.support import codes, place, positions, save_photos, views, wall

SIZE = 320, 240


def grid(columns, rows, step):
    return np.array(
        [
            (column * step * SIZE[0] - 130, row * step * SIZE[1] - 170)
            for row in range(rows)
            for column in range(columns)
        ]
    )


def assert_one_map(mosaic, route, tolerance=1.5):
    assert (mosaic.shape, codes(mosaic)) == ("flat", [])
    np.testing.assert_allclose(positions(mosaic), route[:, :2] - route[0, :2], atol=tolerance)


@pytest.mark.parametrize("seed", range(2))
def test_a_shuffled_grid_that_overlaps_by_a_tenth(tmp_path, seed):
    route = np.random.default_rng(seed).permutation(grid(4, 3, 0.9))
    assert_one_map(build_mosaic(save_photos(tmp_path / "in", views(route, SIZE)), tmp_path / "out"), route)


@pytest.mark.slow
def test_a_large_set_tries_only_what_retrieval_offers(tmp_path, monkeypatch):
    tried, find_links = [], matcher.find_links
    monkeypatch.setattr(
        matcher, "find_links", lambda views, pairs, *rest: tried.extend(pairs) or find_links(views, pairs, *rest)
    )
    route = np.random.default_rng(0).permutation(grid(8, 6, 0.75))
    photos = save_photos(tmp_path / "in", views(route, SIZE, wall(0, (2100, 1200))))
    assert_one_map(build_mosaic(photos, tmp_path / "out"), route)
    assert len(tried) < 7 * len(route)


def test_any_turn_together_with_a_change_of_scale(tmp_path):
    route = np.array([(0, 100, 0, 1), (120, 110, 170, 1.5), (260, 90, -75, 1), (400, 100, 40, 0.7)])
    mosaic = build_mosaic(save_photos(tmp_path / "in", views(route, SIZE)), tmp_path / "out")
    assert_one_map(mosaic, route)
    assert [frame.scale for frame in mosaic.frames] == pytest.approx(1 / route[:, 3], rel=0.01)
    assert [frame.rotation_deg % 360 for frame in mosaic.frames] == pytest.approx(route[:, 2] % 360, abs=0.3)


def test_bars_a_watermark_and_dust_are_found_from_three_photos(tmp_path):
    route, photos = grid(3, 1, 0.75), []
    for frame in views(route, SIZE):
        draw = ImageDraw.Draw(photo := Image.fromarray(frame), "RGBA")
        photo.paste(Image.fromarray(wall(1)[:40, : SIZE[0]]))
        draw.text((40, 110), "SAMPLE", (255, 255, 255, 200), font_size=56)
        draw.circle((290, 200), 6, (0, 0, 0, 160))
        photos.append(np.asarray(photo))
    assert_one_map(build_mosaic(save_photos(tmp_path / "in", photos), tmp_path / "out"), route)


def test_a_stranger_is_set_apart_and_named_with_advice_for_photos(tmp_path):
    photos = views(grid(4, 1, 0.6), SIZE).tolist()
    photos.insert(2, views([(0, 0)], SIZE, wall(1))[0])
    mosaic = build_mosaic(save_photos(tmp_path / "in", np.array(photos, np.uint8)), tmp_path / "out")
    assert [frame.segment for frame in mosaic.frames] == [0, 0, 1, 0, 0]
    (warning,) = mosaic.warnings
    assert "IMG_2.png" in warning.message and "start=" not in warning.message


@pytest.mark.parametrize("paint", [textures.clutter, textures.signs, textures.soft])
def test_pieces_of_one_scene_that_share_nothing_are_never_joined(tmp_path, paint):
    photos = views(grid(4, 3, 1.01), SIZE, paint(np.random.default_rng(3), (1400, 800)))
    mosaic = build_mosaic(save_photos(tmp_path / "in", photos), tmp_path / "out")
    assert [frame.segment for frame in mosaic.frames] == list(range(12))
    assert codes(mosaic)[-2:] == ["unmatched", "cut"]


def test_a_wrong_match_is_caught_round_its_cycles():
    truth = Pose.of(grid(3, 3, 0.5), np.arange(9.0))
    pairs = np.array([(a, b) for b in range(9) for a in range(b) if np.hypot(*(truth.shift[a] - truth.shift[b])) < 250])
    links = Motions.of(pairs, truth.between(pairs), Pose.filled(len(pairs), 0.1))
    links.pose.shift[5] += 300
    links.sigma.angle[5] = 0.2
    for sound in (graph.agree_in_threes(links, 277), graph.agree_in_cycles(links, 9, 277)):
        assert np.flatnonzero(~sound).tolist() == [5]
    np.testing.assert_allclose(
        graph.arrange_unordered(links[sound], 9, CPU).poses.shift, truth.shift - truth.shift[0], atol=1e-6
    )


def test_a_picture_taken_many_times_over_is_linked_to_itself():
    rng = np.random.default_rng(0)
    burst = (views([(0, 0)] * 45) + rng.normal(0, 1, (45, 144, 256, 1))).clip(0, 255).astype(np.uint8)
    placement, poses = place(np.concatenate([burst, views([(90, 0), (180, 0)])]), photos=True)
    assert not placement.layout.segment.any()
    np.testing.assert_allclose(poses[:, 0], [0] * 45 + [90, 180], atol=0.5)
