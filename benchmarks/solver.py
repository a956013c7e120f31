"""The sparse solver against SciPy's direct solve."""

import numpy as np
import torch
from scipy import sparse
from scipy.sparse.linalg import spsolve
from torch.profiler import ProfilerActivity, profile

from swipe_torch.layout.axis import Terms, differences, solve_axis
from swipe_torch.layout.pairs import window_pairs

from .common import Result, Setup, best_times


def _raster(count: int, row: int = 1000) -> Terms:
    """Rows swept back and forth: a four-frame window, and every tenth frame matched to the row before."""
    rng, later = np.random.default_rng(0), np.arange(row + 10, count, 10)
    pairs = np.concatenate([window_pairs(count, 4), np.column_stack([later // row * row * 2 - 1 - later, later])])
    x = 5.0 * np.abs((np.arange(count) + row) % (2 * row) - row)
    sigma = np.exp(rng.normal(-2, 0.7, len(pairs)))
    return differences(pairs, np.diff(x[pairs])[:, 0] + rng.normal(0, sigma), sigma)


def _scipy_solve(terms: Terms, count: int) -> np.ndarray:
    values, starts = (terms.coefficients / terms.sigma[:, None]).ravel(), 2 * np.arange(len(terms.sigma) + 1)
    matrix = sparse.csr_array((values, terms.frames.ravel(), starts), (len(terms.sigma), count))[:, 1:]
    return np.append(0, spsolve((matrix.T @ matrix).tocsc(), matrix.T @ (terms.targets / terms.sigma)))


def _peak_tensor_bytes(count: int) -> int:
    terms = _raster(count)
    with profile(activities=[ProfilerActivity.CPU], profile_memory=True) as profiler:
        solve_axis([terms], count, torch.device("cpu"))
    events = [event for event in profiler.profiler.kineto_results.events() if event.name() == "[memory]"]
    return int(np.cumsum([event.nbytes() for event in sorted(events, key=lambda event: event.start_ns())]).max())


def sparse_solve(setup: Setup) -> list[Result]:
    count = 100_000
    found: dict[str, np.ndarray] = {}
    terms = _raster(count)
    own, other = best_times(
        3,
        lambda: found.update(ours=solve_axis([terms], count, setup.device)),
        lambda: found.update(peer=_scipy_solve(terms, count)),
    )
    gap = np.linalg.norm(found["ours"] - found["peer"]) / np.linalg.norm(found["peer"])
    growth = _peak_tensor_bytes(count) / _peak_tensor_bytes(count // 10)
    slower = f"{own / other:.1f}x ({own:.2f} s against {other:.2f} s)"
    return [
        Result("Time to solve 100,000 frames with loops, against SciPy", slower, "5x or less", own <= 5 * other),
        Result("Its relative difference from SciPy", f"{gap:.0e}", "1e-6 or less", bool(gap <= 1e-6)),
        Result("Its peak tensor memory against 10,000 frames", f"{growth:.1f}x", "11x or less", growth <= 11),
    ]
