import numpy as np
import pytest

from swipe_torch.device import CPU
from swipe_torch.layout import Layout, loops
from swipe_torch.layout.arrange import Arranger
from swipe_torch.layout.pairs import keyframes, window_pairs
from swipe_torch.motion.interface import Motions, relative_pose

SIZE = 256, 144


def measured(path, pairs):
    return Motions.of(
        pairs, relative_pose(path[pairs[:, 0]], path[pairs[:, 1]]), np.tile([0.05, 0.05, 5e-4], (len(pairs), 1))
    )


def arranged(motions, count, **options):
    return Arranger(np.arange(count, dtype=float), CPU, **options)(motions)


def laps(count, per_lap=100):
    turn = 2 * np.pi * np.arange(count) / per_lap
    poses = np.column_stack([200 * np.sin(turn), 200 * (1 - np.cos(turn)), 0 * turn])
    return Layout(
        poses, np.zeros(count), np.full((count - 1, 2), 0.05), np.zeros(count - 1, bool), np.zeros(count, int)
    )


def test_any_amount_of_roll():
    path = np.outer(np.arange(200), [5, 1, np.radians(4)])
    layout = arranged(measured(path, window_pairs(200, 2)), 200, robust=True, motion_prior=True)
    np.testing.assert_allclose(layout.poses, path, atol=0.05)


def test_one_wrong_pair_is_outvoted():
    path = np.outer(np.arange(40), [5, 0, 0.0])
    motions = measured(path, window_pairs(40, 3))
    motions.pose[52, 0] += 60
    assert np.abs(arranged(motions, 40).poses - path).max() > 5
    assert np.abs(arranged(motions, 40, robust=True).poses - path).max() < 0.2


def test_the_camera_keeps_going_through_frames_that_show_nothing():
    path = np.outer(np.arange(40), [5, 1, 0.0])
    blank = (np.arange(39) >= 15) & (np.arange(39) < 25)
    motions = measured(path, window_pairs(40, 1)).without(blank)
    layout = arranged(motions, 40, motion_prior=True)
    np.testing.assert_allclose(layout.poses, path, atol=0.1)
    assert layout.guessed.tolist() == blank.tolist()
    assert layout.step_sigma[20, 0] > 10 * layout.step_sigma[5, 0]
    assert arranged(motions, 40).poses[-1, 0] == pytest.approx(5 * 29)


def test_a_closure_takes_out_drift():
    path = laps(101).poses
    motions = measured(path, window_pairs(101, 1))
    motions.pose[:, 0] += 0.2
    assert arranged(motions, 101).poses[-1, 0] == pytest.approx(20)
    assert abs(arranged(motions + measured(path, np.array([[0, 100]])), 101, robust=True).poses[-1, 0]) < 0.5


def test_the_papers_loop_points_are_near_in_place_and_far_in_time():
    pairs = loops.paper_loop_points(laps(105), gap=25)
    assert [0, 100] in pairs.tolist()
    assert np.abs(np.diff(pairs) - 100).max() <= 3


def test_revisits_grow_only_in_step_with_the_frames():
    def revisits(layout):
        return len(loops.nearby_revisits(layout, keyframes(layout, SIZE), SIZE))

    assert revisits(laps(60)) == 0
    assert 1000 < revisits(laps(5000)) <= len(keyframes(laps(5000), SIZE))
    assert revisits(laps(5000, per_lap=10**9)) <= 5000 / 40


def test_a_lone_closure_may_not_move_the_map_far():
    layout = laps(120)
    closures = measured(layout.poses, np.array([[0, 100], [4, 104], [15, 115]]))
    closures.pose[:, 0] += [60, 61, -70]
    assert loops.corroborated(closures, layout, SIZE).pairs.tolist() == [[0, 100], [4, 104]]
