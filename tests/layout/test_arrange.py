import numpy as np
import pytest

from swipe_torch.compute.device import CPU
from swipe_torch.layout import Layout
from swipe_torch.layout.arrange import Arranger, NoPrior
from swipe_torch.layout.axis import solve_plainly, solve_robustly
from swipe_torch.layout.pairs import keyframes, window_pairs
from swipe_torch.methods.default.graph import loops
from swipe_torch.methods.default.tracking.prior import SteadyCamera
from swipe_torch.methods.paper.pipeline import loop_points
from swipe_torch.motion import Motions, Pose

SIZE = 256, 144


def table(layout):
    return np.column_stack([layout.poses.shift, layout.poses.angle])


def measured(path, pairs):
    sigma = Pose.of(np.full((len(pairs), 2), 0.05), 5e-4, 5e-4)
    return Motions.of(pairs, Pose.of(path[:, :2], path[:, 2]).between(pairs), sigma)


def arranged(motions, count, robust=False, motion_prior=False):
    prior = SteadyCamera(np.arange(count, dtype=float)) if motion_prior else NoPrior()
    return Arranger(count, CPU, False, solve_robustly if robust else solve_plainly, prior)(motions)


def laps(count, per_lap=100):
    turn = 2 * np.pi * np.arange(count) / per_lap
    poses = Pose.of(np.column_stack([200 * np.sin(turn), 200 * (1 - np.cos(turn))]))
    return Layout(poses, np.full((count - 1, 2), 0.05), np.zeros(count - 1, bool), np.zeros(count, int))


def test_any_amount_of_roll():
    path = np.outer(np.arange(200), [5, 1, np.radians(4)])
    layout = arranged(measured(path, window_pairs(200, 2)), 200, robust=True, motion_prior=True)
    np.testing.assert_allclose(table(layout), path, atol=0.05)


def test_one_wrong_pair_is_outvoted():
    path = np.outer(np.arange(40), [5, 0, 0.0])
    motions = measured(path, window_pairs(40, 3))
    motions.pose.shift[52, 0] += 60
    assert np.abs(table(arranged(motions, 40)) - path).max() > 5
    assert np.abs(table(arranged(motions, 40, robust=True)) - path).max() < 0.2


def test_the_camera_keeps_going_through_frames_that_show_nothing():
    path = np.outer(np.arange(40), [5, 1, 0.0])
    blank = (np.arange(39) >= 15) & (np.arange(39) < 25)
    motions = measured(path, window_pairs(40, 1)).without(blank)
    layout = arranged(motions, 40, motion_prior=True)
    np.testing.assert_allclose(table(layout), path, atol=0.1)
    assert layout.guessed.tolist() == blank.tolist()
    assert layout.step_sigma[20, 0] > 10 * layout.step_sigma[5, 0]
    assert arranged(motions, 40).poses.shift[-1, 0] == pytest.approx(5 * 29)


def test_a_closure_takes_out_drift():
    path = table(laps(101))
    motions = measured(path, window_pairs(101, 1))
    motions.pose.shift[:, 0] += 0.2
    assert arranged(motions, 101).poses.shift[-1, 0] == pytest.approx(20)
    assert abs(arranged(motions + measured(path, np.array([[0, 100]])), 101, robust=True).poses.shift[-1, 0]) < 0.5


def test_the_papers_loop_points_are_near_in_place_and_far_in_time():
    pairs = loop_points(laps(105), gap=25)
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
    closures = measured(table(layout), np.array([[0, 100], [4, 104], [15, 115]]))
    closures.pose.shift[:, 0] += [60, 61, -70]
    assert loops.corroborated(closures, layout, SIZE).pairs.tolist() == [[0, 100], [4, 104]]
