"""Photos in wide steps round a subject: their matches, their lens and their order."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.spatial.distance import cdist

from swipe_torch import build_mosaic
from swipe_torch.evaluation.score import percent_of_way_round
from swipe_torch.geometry.bundle import Reconstruction
from swipe_torch.geometry.cameras import Cameras, Focal
from swipe_torch.geometry.correspondences import BothWays, Correspondences
from swipe_torch.geometry.view_graph import Edges
from swipe_torch.methods.default.cameras.focal import measured_focal
from swipe_torch.methods.default.cameras.reconstruction import Solved
from swipe_torch.methods.default.graph.estimates import steadied
from swipe_torch.methods.default.graph.matching import Matches, match_keypoints
from swipe_torch.methods.default.graph.path import Path, loose_ends, shortest_tour
from swipe_torch.methods.default.graph.photo_matching import PhotoMatcher, PhotoPairs
from swipe_torch.methods.default.graph.wide_baseline.matcher import WideMatcher
from swipe_torch.methods.default.mapping.round_map import map_photos
from swipe_torch.renderer import camera_moves, textures
from swipe_torch.renderer.photo_sets import photo_of
from tests.rendered import render_capture, rings
from tests.support import codes, positions, slide, task_of


def chain(count, degrees):
    pairs = Path.through(np.arange(count)).steps
    edges = Edges.guessed(pairs, np.tile([0, np.radians(degrees), 0], (count - 1, 1)))
    return replace(edges, strength=np.full(count - 1, 50.0), belief=np.full(count - 1, 0.95))


def test_the_ground_matches_across_a_step_that_shears_it_beyond_upright_keypoints():
    ground, angle = Image.fromarray(textures.clutter(np.random.default_rng(0), (1400, 1400))), np.radians(45)
    squashed, turned = np.diag([1, 3, 1]), np.eye(3)
    turned[:2, :2] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    task = task_of(np.array([photo_of(ground, way @ squashed, (320, 240)) for way in (np.eye(3), turned)]), photos=True)
    views, onward = WideMatcher(task, np.arange(2), 2).views, np.linalg.inv(turned @ squashed) @ squashed

    def right(with_ground):
        found = match_keypoints(task, views, np.array([[0, 1]]), with_ground).there
        return found.weight[np.linalg.norm(found.first @ onward[:2, :2].T - found.second, axis=2) < 0.02].sum()

    assert right(False) < 5 and right(True) > 25


def test_the_lens_is_measured_from_a_prior_that_is_far_off_and_no_pair_is_matched_twice():
    task = task_of(rings(24, (25,), degrees=72)[0][::4], photos=True)
    matcher = PhotoMatcher(task, PhotoPairs.of(task, WideMatcher(task, np.arange(6))))
    matches = matcher.first_matches()
    assert measured_focal(task, matches, Focal(0.8, 0.5)) == pytest.approx(320 / np.sqrt(320 * 240), rel=0.15)
    assert matcher.match(matches.pairs[:, ::-1]) is None


@given(st.integers(5, 30), st.integers(0, 2**31))
def test_a_tour_of_an_arc_is_cut_at_its_gap(count, seed):
    """Every stop looks as unlike any stranger as another, so only the free stop can find the gap."""
    rng = np.random.default_rng(seed)
    place = rng.permutation(count)
    apart = cdist(place[:, None], place[:, None])
    noise = rng.uniform(0, 0.1, apart.shape)
    tour = place[shortest_tour(apart.clip(max=2) + noise + noise.T)]
    assert np.abs(np.diff(tour)).tolist() == [1] * (count - 1)


def test_the_ends_of_a_tour_are_tried_with_those_of_its_lost_step():
    path, edges = Path.through(np.arange(8)), chain(8, 20)[np.arange(7) != 3]
    assert loose_ends(path, edges).tolist() == [[0, 7]]
    assert loose_ends(replace(path, toured=True), edges).tolist() == [[0, 3], [0, 4], [0, 7], [3, 4], [3, 7], [4, 7]]


@pytest.mark.parametrize(("belief", "kept_in_order"), [(0.6, True), (0.3, False)])
def test_a_long_step_that_is_believed_comes_before_look_alike_sides(belief, kept_in_order):
    edges = chain(10, 6)
    edges.turn[4], edges.belief[4] = 2.2 * edges.turn[4], belief
    edges += replace(chain(2, 3), pairs=np.array([[1, 8]]), in_order=np.array([False]))
    blank = Correspondences.blank(edges.pairs)
    matches, vouched = Matches.unread(BothWays(blank, blank)), np.arange(10) != 4
    _, found = steadied(matches, edges, vouched, matches, Path.through(np.arange(10)))
    assert found.in_order[4] == kept_in_order


@pytest.mark.parametrize(("measured", "wraps"), [(300, False), (345, True), (385, True)])
def test_photos_that_end_a_step_from_their_start_wrap_and_say_that_it_is_a_guess(measured, wraps):
    axes = camera_moves.aimed(-np.radians(np.arange(18) * measured / 18), 0.3)
    found = Reconstruction(Cameras(-axes[:, :, 2], axes), np.ones(18), 1.0)
    solved, task = Solved(found, chain(18, measured / 18), np.zeros(18, int)), task_of(slide(18), photos=True)
    placement, unseen_step = map_photos(task, solved, "orbit", np.zeros(18))
    assert (bool(placement.layout.wrap_x), sorted(unseen_step or [])) == (wraps, [0, 17] * wraps)
    if wraps:
        np.testing.assert_allclose(np.diff(placement.layout.poses.shift[:, 0]) * 18, placement.layout.wrap_x, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [30046, 18024], ids=["shuffled, through a wide lens", "only the far walls match"])
def test_an_arc_stays_open_and_even(tmp_path, seed):
    capture = render_capture("orbit", seed)
    mosaic = build_mosaic(capture.write(tmp_path, "in"), tmp_path / "out")
    assert (mosaic.shape, mosaic.wrap_x) == ("orbit", None) and "misplaced" not in codes(mosaic)
    assert percent_of_way_round(positions(mosaic)[:, 0], capture.truth, None).error < 2
