import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from swipe_torch.features.local_affine import belief_by_neighbours, inverted_2x2


def beliefs(first, second, valid=None):
    """Each keypoint's own map is a plain shift, as a detector that knows no shear would give."""
    count = len(first)
    parts = first, second, np.tile(np.eye(2), (count, 1, 1)), np.ones(count) if valid is None else valid
    return belief_by_neighbours(*(torch.tensor(part[None], dtype=torch.float32) for part in parts))[0].numpy()


@settings(max_examples=20, derandomize=True)
@given(st.floats(-0.3, 0.3), st.floats(0.75, 1.3))
def test_two_faces_that_shear_in_different_ways_are_believed_and_strays_are_not(shear, stretch):
    rng = np.random.default_rng(0)
    second = rng.uniform(-0.5, 0.5, (200, 2))
    left = second[:, :1] < 0
    first = np.where(left, second @ [[stretch, shear], [0, 1]], second @ [[1 / stretch, -shear], [0, 1]]) + 0.1
    first[120:] = rng.uniform(-0.5, 0.5, (80, 2))
    belief = beliefs(first, second)
    assert belief[:120].mean() > 0.9 and belief[120:].mean() < 0.12


def test_a_blob_that_was_found_many_times_cannot_vouch_for_itself():
    points = np.random.default_rng(0).normal(0, 0.001, (40, 2))
    assert beliefs(points, points).max() == 0


def test_matches_that_are_not_valid_neither_give_nor_get_belief():
    points = np.random.default_rng(0).uniform(-0.1, 0.1, (40, 2))
    assert beliefs(points, points).min() > 0.5
    assert beliefs(points, points, np.arange(40) < 2).max() == 0


def test_small_inverses_match_numpy():
    matrices = np.random.default_rng(0).normal(size=(3, 5, 2, 2))
    assert inverted_2x2(torch.tensor(matrices)).numpy() == pytest.approx(np.linalg.inv(matrices))
