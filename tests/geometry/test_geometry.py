"""Known answers, from points in space seen by known cameras."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from swipe_torch.compute.device import CPU
from swipe_torch.forest.store import load_model
from swipe_torch.geometry.averaging import averaged_rotations
from swipe_torch.geometry.blocks import solve_blocks
from swipe_torch.geometry.bundle import Reconstruction, adjust
from swipe_torch.geometry.cameras import Cameras, Focal
from swipe_torch.geometry.consensus import agreed_tree
from swipe_torch.geometry.correspondences import POINTS, BothWays, Correspondences
from swipe_torch.geometry.mapping import circles_one_point, headings, leaves_no_gap, shape_of, stations
from swipe_torch.geometry.plane import plane_costs
from swipe_torch.geometry.steadiness import are_odd, expected_steps
from swipe_torch.geometry.triangles import Triangles
from swipe_torch.geometry.two_view import fit_rotation, fit_with_depth, without_outliers
from swipe_torch.geometry.view_graph import Edges, closing_gain, placed
from swipe_torch.layout.tree import Tree
from swipe_torch.methods.default.graph.matching import Matches
from swipe_torch.methods.default.graph.pair_judge.cues import cues_of
from swipe_torch.methods.default.graph.pair_judge.fits import ask_forest
from swipe_torch.models import shipped_model

FOCAL = 1.3


def around(degrees, above=20, roll=0):
    """Cameras that face the origin from a distance of three."""
    angles = np.column_stack(np.broadcast_arrays(np.negative(degrees), np.negative(above), roll))
    axes = Rotation.from_euler("YXZ", angles, degrees=True).as_matrix()
    return Cameras(-3 * axes[:, :, 2], axes)


def seen(cameras, pairs, wrong=0.0, seed=0):
    rng, pairs = np.random.default_rng(seed), np.array(pairs)
    local = (rng.uniform(-0.8, 0.8, (POINTS, 3)) - cameras.centres[:, None]) @ cameras.axes
    first, second = (FOCAL * local[..., :2] / local[..., 2:]).astype(np.float32)[pairs.T]
    second += rng.normal(0, 2e-4, second.shape) + (rng.random((len(pairs), POINTS, 1)) < wrong) * rng.normal(
        0, 0.05, second.shape
    )
    whitening = np.tile(np.float32([500, 0, 500]), (len(pairs), POINTS, 1))
    point = np.tile(np.arange(POINTS), (len(pairs), 1))
    return Correspondences(pairs, point, first, second, np.ones(point.shape, np.float32), whitening)


def turns(cameras, pairs):
    first, second = cameras.axes[np.array(pairs).T]
    return Rotation.from_matrix(second.mT @ first).as_rotvec()


def ring(count, laps=1, closed=True):
    cameras = around(np.arange(count) * 360 * laps / count)
    pairs = np.array([(row, row + 1) for row in range(count - 1)] + [(0, count // laps - 1)] * closed)
    edges = replace(Edges.guessed(pairs, turns(cameras, pairs)), strength=np.full(len(pairs), 80.0))
    return cameras, replace(edges, in_order=np.diff(pairs)[:, 0] == 1, belief=np.ones(len(pairs)))


def unordered(cameras, pairs, strength=80.0):
    pairs, count = np.array(pairs), len(pairs)
    edges = Edges.guessed(pairs, turns(cameras, pairs))
    return replace(edges, strength=np.full(count, strength), in_order=np.zeros(count, bool), belief=np.ones(count))


def gain_of(edges):
    return closing_gain(edges, edges.tree(edges.pairs.max() + 1), [1], 0.5)


@settings(max_examples=8)
@given(st.floats(6, 45), st.sampled_from([-1, 1]), st.floats(0, 50), st.floats(-15, 15))
def test_two_views_give_the_step_despite_wrong_points_and_swapping_negates_it(step, way, above, roll):
    cameras = around([0, way * step], above, [0, roll])
    best, _ = fit_with_depth(seen(cameras, [(0, 1), (1, 0)], wrong=0.15), FOCAL, CPU)
    true = turns(cameras, [(0, 1)])[0]
    np.testing.assert_allclose(Rotation.from_matrix(best.motion[:, :3, :3]).as_rotvec(), [true, -true], atol=0.03)


def test_each_model_explains_its_own_motion_and_a_simpler_one_does_not():
    orbit = around([0, 15])
    turn = Cameras(orbit.centres[[0, 0]], orbit.axes)
    roll = around([0, 0], roll=[0, 20])
    matches = Correspondences.joined([seen(cameras, [(0, 1)]) for cameras in (roll, turn, orbit)])
    rotation = fit_rotation(matches, 1.0, 0.5, CPU)
    costs = np.array([plane_costs(matches, CPU)[0], rotation.cost, fit_with_depth(matches, FOCAL, CPU)[0].cost])
    assert (costs < 30).tolist() == [[True, False, False], [True, True, False], [True, True, True]]
    assert rotation.focal[1] == pytest.approx(FOCAL, rel=0.01)


@pytest.mark.parametrize("read_as", [0.6, 1, 1.4, 2])
def test_a_lap_that_closes_is_a_full_circle_whatever_it_was_read_as(read_as):
    _, edges = ring(30)
    assert gain_of(edges.with_gain(read_as)) * read_as == pytest.approx(1, abs=0.07)
    assert gain_of(ring(30, closed=False)[1].with_gain(read_as)) is None


def test_a_lap_that_has_closed_stays_one_lap_though_its_pairs_are_read_too_wide_again():
    cameras, edges = ring(30)
    edges = replace(edges.with_gain(1.42), belief=np.full(30, 0.5))
    through_the_usual_lens, as_before = [1, 1.45], edges.gain_towards(cameras.axes)
    assert as_before == pytest.approx(1 / 1.42, rel=0.03)
    for likely, laps in [(through_the_usual_lens, 2), ([*through_the_usual_lens, as_before], 1)]:
        assert closing_gain(edges, edges.tree(30), likely, 0.2) * 1.42 == pytest.approx(laps, rel=0.07)


def test_going_far_out_and_back_is_no_lap():
    cameras = around([*range(0, 140, 20), *range(130, 0, -20)])
    assert gain_of(unordered(cameras, [(row, (row + 1) % 14) for row in range(14)])) is None


def test_a_firm_match_between_opposite_sides_is_voted_out_of_the_tree():
    cameras = around(np.arange(12) * 15)
    true = unordered(cameras, [(row, row + lag) for lag in (1, 2) for row in range(12 - lag)])
    edges = true + replace(unordered(cameras, [(1, 10)], strength=120), turn=np.zeros((1, 3)))
    assert edges.tree(12).takes()[-1]
    tree = agreed_tree(edges, edges.tree(12))
    np.testing.assert_allclose(edges.chained(tree), cameras.axes[0].T @ cameras.axes, atol=1e-6)


@pytest.mark.parametrize("closed", [False, True])
def test_opposite_sides_that_look_alike_cannot_outvote_a_lap_that_closes(closed):
    cameras, lap = ring(24)
    lap = replace(lap, belief=np.full(24, 0.3))
    edges = lap + replace(unordered(cameras, [(row, row + 12) for row in range(4)]), turn=np.zeros((4, 3)))
    tree = agreed_tree(edges, Tree(edges.pairs, np.arange(28), 24), closed)
    assert tree.takes()[24:].any() != closed


@pytest.mark.parametrize("step", [20, 35, 50])
def test_a_wide_step_is_found_though_a_third_of_the_points_agree_on_standing_still(step):
    cameras = around([0, step], 35)
    found = seen(cameras, [(0, 1)])
    found.second[:, ::3] = found.first[:, ::3] + 0.02
    best, _ = fit_with_depth(found, FOCAL, CPU)
    np.testing.assert_allclose(
        Rotation.from_matrix(best.motion[:, :3, :3]).as_rotvec(), turns(cameras, [(0, 1)]), atol=0.03
    )


def test_a_fit_is_believed_less_if_its_points_disagree_or_huddle():
    cameras = around([0, 20])
    sound, noisy = seen(cameras, [(0, 1)]), seen(cameras, [(0, 1)], wrong=0.7)
    found = sound + noisy + sound.weighted(np.abs(sound.first).max(2) < 0.07)
    cues = cues_of(Matches.unread(BothWays(found, found)), *fit_with_depth(found, FOCAL, CPU))
    belief, mirrored = ask_forest(cues, load_model(shipped_model("default")), CPU).T
    assert belief[0] > 0.5 > belief[1:].max() and mirrored[0] < 0.1


def test_a_pair_and_its_reflection_have_the_same_cues():
    found, flip = seen(around([0, 20], [20, 25]), [(0, 1)]), np.float32([-1, 1])
    found += replace(found, first=found.first * flip, second=found.second * flip)
    matches = replace(Matches.unread(BothWays(found, found)), rightwards=np.array([0.5, -0.5]))
    np.testing.assert_allclose(*cues_of(matches, *fit_with_depth(found, FOCAL, CPU)), rtol=0.05, atol=0.01)


def test_averaging_spreads_drift_and_rejects_a_false_pair():
    cameras, edges = ring(36)
    noisy = replace(edges, turn=edges.turn * 1.08 + np.random.default_rng(0).normal(0, 0.003, edges.turn.shape))
    opposite = replace(
        Edges.guessed(np.array([[3, 21]]), np.zeros((1, 3))), strength=np.array([150.0]), in_order=np.array([False])
    )
    axes, sound = averaged_rotations(noisy + opposite, (noisy + opposite).tree(36), CPU)
    assert sound.tolist() == [True] * 36 + [False]
    found, true = headings(axes), headings(cameras.axes)
    np.testing.assert_allclose(np.unwrap(found.azimuth), np.unwrap(true.azimuth), atol=0.04)
    np.testing.assert_allclose([found.dip, found.roll], [true.dip, true.roll], atol=0.05)


def test_only_a_third_frame_that_agrees_vouches_for_a_pair():
    pairs = np.array([(0, 1), (1, 2), (0, 2), (2, 3), (1, 3), (3, 4)])
    turn = turns(around(np.arange(5) * 15), pairs) * np.array([1, 1, 1, -1, 1, 1])[:, None]
    assert Triangles.of(pairs).closed(turn).tolist() == [True, True, True, False, False, False]
    assert Triangles.of(pairs).closed(turn, -turn).tolist() == [False, False, False, True, False, False]


def test_adjustment_finds_the_cameras_and_the_lens_from_a_rough_start():
    true = around(np.arange(24) * 15, np.linspace(10, 40, 24))
    pairs = [(row, (row + lag) % 24) for lag in (1, -1, 2, -2) for row in range(24)]
    shaken = true.axes @ Rotation.from_rotvec(np.random.default_rng(1).normal(0, 0.015, (24, 3))).as_matrix()
    start = Reconstruction(Cameras(-3 * shaken[:, :, 2], shaken), np.full(24, 3.0), 1.0)
    found = adjust(seen(true, pairs, wrong=0.1), np.zeros((0, 2), int), start, Focal(1.0, 0.5), True, CPU)
    assert found.focal == pytest.approx(FOCAL, rel=0.05)
    np.testing.assert_allclose(turns(found.cameras, pairs), turns(true, pairs), atol=0.004)
    assert shape_of(found.cameras, found.distance) == "orbit"


@given(st.integers(0, 2**31))
def test_the_map_is_the_same_however_the_world_is_turned(seed):
    azimuth, above = np.tile(np.arange(12) * 30, 2), np.repeat([10, 40], 12)
    cameras, world = around(azimuth, above), Rotation.random(random_state=seed).as_matrix()
    found = stations(Cameras(7 * cameras.centres @ world.T + 5, world @ cameras.axes))
    np.testing.assert_allclose(np.exp(1j * found.azimuth), np.exp(1j * np.radians(azimuth)), atol=1e-3)
    np.testing.assert_allclose(np.degrees([found.dip, found.roll]), [-above, 0 * above], atol=0.1)


def test_an_arc_keeps_its_angles_though_the_aim_drifts_to_one_side():
    azimuth = np.arange(12) * 12
    true, drift = around(azimuth), np.linspace(-1, 1, 12) ** 2 * 12
    found = stations(Cameras(true.centres, around(azimuth + drift).axes))
    np.testing.assert_allclose(np.degrees(found.azimuth - found.azimuth[0]), azimuth, atol=1.5)


def test_points_that_no_depth_explains_lose_their_weight():
    cameras = around([0, 20])
    matches, motion = seen(cameras, [(0, 1)]), Reconstruction(cameras, np.full(2, 3), FOCAL).motions(np.array([[0, 1]]))
    matches.second[0, :40, 1] += 0.08
    weight = without_outliers(matches, motion, np.array([FOCAL]), CPU).weight[0]
    assert weight[:40].max() < 0.01 and weight[40:].min() > 0.95


def test_a_far_fetched_pair_gives_way_to_a_guess_however_firm_it_is():
    cameras = around([0, 15, 30])
    edges = replace(unordered(cameras, [(0, 1), (0, 2)]), belief=np.array([1, 0.07]))
    edges += replace(Edges.guessed(np.array([[1, 2]]), turns(cameras, [(1, 2)])), in_order=np.array([False]))
    assert edges.tree(3).takes().tolist() == [True, False, True]


def test_cameras_that_share_a_pivot_stand_round_it():
    cameras, edges = ring(12)
    found, distance = placed(edges, cameras.axes, CPU)
    np.testing.assert_allclose(3 * found.centres, cameras.centres - cameras.centres[0], atol=1e-3)
    np.testing.assert_allclose(distance, 1, atol=1e-6)


@pytest.mark.parametrize(("step", "end", "full"), [(5, 360, True), (5, 330, False), (45, 360, True), (45, 300, False)])
def test_a_circle_is_full_if_no_gap_stands_out(step, end, full):
    assert leaves_no_gap(np.radians(np.arange(0, end, step))) == full


def test_a_lost_or_wild_step_is_expected_to_be_like_its_neighbours_but_a_rest_is_not_stretched():
    turn, duration, prior = np.tile([0, 0.2, 0.05], (12, 1)), np.ones(12), np.full(12, 0.1)
    turn[3], turn[7], prior[3], duration[3], duration[9] = np.nan, [0.5, -0.1, 0.6], np.nan, 2, 10
    expected = expected_steps(turn, prior, duration, 0.5)
    np.testing.assert_allclose(expected[:, 1], np.where(np.arange(12) == 3, 0.4, 0.2), rtol=0.1)
    assert np.flatnonzero(are_odd(turn, expected)).tolist() == [7]


@pytest.mark.parametrize("count", [40, 1500])
def test_the_block_solver_agrees_with_a_dense_one(count):
    generator = torch.Generator().manual_seed(0)
    unknowns = (torch.arange(0, count, 2)[:, None] + torch.arange(6)) % count
    roots = torch.randn(len(unknowns), 6, 6, dtype=torch.float64, generator=generator)
    blocks, right = roots @ roots.mT, torch.randn(count, dtype=torch.float64, generator=generator)
    dense = torch.eye(count, dtype=torch.float64).index_put((unknowns[:, :, None], unknowns[:, None]), blocks, True)
    found = solve_blocks(blocks, unknowns, torch.ones_like(right), right)
    np.testing.assert_allclose(found, torch.linalg.solve(dense, right), atol=0.01)


@given(st.integers(0, 2**31))
def test_each_pair_of_a_tree_carries_the_load_of_all_whose_way_leads_through_it(seed):
    rng = np.random.default_rng(seed)
    pairs = rng.permutation(np.argwhere(np.triu(np.ones((8, 8)), 1)))[:11]
    tree, load = Tree(pairs, rng.random(11), 8), rng.random(11)
    expected = [tree.detours(only).round() @ load for only in np.eye(11)]
    np.testing.assert_allclose(tree.carried(load), expected, atol=1e-9)


def test_a_lap_circles_one_point_but_a_walk_round_a_long_thing_does_not():
    lap = around(np.arange(0, 360, 10))
    stretched = Cameras(lap.centres + np.sign(lap.centres[:, :1]) * [3, 0, 0], lap.axes)
    assert [circles_one_point(one) for one in (lap, stretched, lap.take(np.arange(9)))] == [True, False, False]
