import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

from swipe_torch import SwipeError, build_mosaic
from swipe_torch.compute.device import CPU
from swipe_torch.layout.axis import Undetermined, differences, solve_axis, steady_velocity
from swipe_torch.layout.banded import BlockTridiagonal
from swipe_torch.layout.pairs import window_pairs


def scipy_solution(terms, count):
    blocks = [
        sparse.coo_array(
            ((t.coefficients / t.sigma[:, None]).ravel(), (np.indices(t.frames.shape)[0].ravel(), t.frames.ravel())),
            (len(t.sigma), count),
        )
        for t in terms
    ]
    matrix, targets = (sparse.vstack(blocks).tocsc()[:, 1:], np.concatenate([t.targets / t.sigma for t in terms]))
    return np.append(0, spsolve((matrix.T @ matrix).tocsc(), matrix.T @ targets))


@pytest.mark.parametrize(
    ("count", "window", "loops"), [(2, 1, 0), (50, 4, 5), (701, 1, 0), (3001, 4, 60), (20002, 2, 300)]
)
def test_it_agrees_with_scipy(count, window, loops):
    rng = np.random.default_rng(count)
    far = np.sort(rng.integers(count, size=(loops, 2)), axis=1)
    pairs = np.concatenate([window_pairs(count, window), far[far[:, 0] < far[:, 1]]])
    sigma, path = np.exp(rng.normal(-2, 1.5, len(pairs))), np.cumsum(rng.normal(3, 2, count))
    terms = [differences(pairs, np.diff(path[pairs])[:, 0] + rng.normal(0, sigma), sigma)]
    terms.append(steady_velocity(np.arange(count, dtype=float), np.arange(1, count - 1), 3.0))
    expected = scipy_solution(terms, count)
    assert np.linalg.norm(solve_axis(terms, count, CPU) - expected) < 1e-6 * np.linalg.norm(expected)


def test_a_long_still_clip_stays_at_zero():
    assert not solve_axis([differences(window_pairs(2000, 2), 0, 1.0)], 2000, CPU).any()


def test_measurements_are_weighted_by_their_variance():
    twice = differences(np.array([[0, 1], [0, 1]]), np.array([10.0, 20.0]), np.array([1.0, 2.0]))
    assert solve_axis([twice], 2, CPU) == pytest.approx([0, 12])


@given(st.integers(1, 40), st.integers(1, 4))
def test_cyclic_reduction_solves_any_length(blocks, size):
    rng = np.random.default_rng(blocks)
    below = rng.normal(size=(blocks, size, size)) * (np.arange(blocks) < blocks - 1)[:, None, None]
    diagonal, right = np.tile(12 * np.eye(size), (blocks, 1, 1)), rng.normal(size=(blocks, size))
    lower = np.roll(sparse.block_diag(list(below)).toarray(), size, 0)
    solution = BlockTridiagonal(torch.tensor(diagonal), torch.tensor(below)).solve(torch.tensor(right))
    np.testing.assert_allclose(
        (12 * np.eye(blocks * size) + lower + lower.T) @ solution.numpy().ravel(), right.ravel(), atol=1e-9
    )


@pytest.mark.parametrize("count", [10, 900])
def test_frames_that_nothing_ties_down_are_refused(count):
    with pytest.raises(Undetermined):
        solve_axis([differences(window_pairs(count // 2, 1), 1.0, 1.0)], count, CPU)


def test_a_failed_factorisation_is_an_error_that_names_the_input(clip, tmp_path, monkeypatch):
    factorise = torch.linalg.cholesky_ex
    monkeypatch.setattr(torch.linalg, "cholesky_ex", lambda matrix: factorise(-matrix))
    with pytest.raises(SwipeError, match=r"clip\.mp4: the matches do not determine a layout"):
        build_mosaic(clip, tmp_path / "out")
    assert not (tmp_path / "out").exists()
