"""Sparse linear least squares in torch, for unknowns that are ordered in time.

Conjugate gradients alone need about N steps on a chain of N frames. Two preconditioners share the
work: the temporal band, solved exactly, and a coarse grid in time that carries the loop closures.
"""

import warnings
from dataclasses import dataclass

import torch
from torch import Tensor

from swipe_torch.compute.batches import summed_by
from swipe_torch.compute.linear import Operator, cholesky_solver, conjugate_gradients

from .banded import BlockTridiagonal

_BAND = 4
_DENSE_BELOW = 700


@dataclass(frozen=True)
class Equations:
    """M equations, each the sum over k of coefficients[m, k] * x[columns[m, k]] = targets[m]."""

    columns: Tensor  # (M, K) int64, rising along each row
    coefficients: Tensor  # (M, K) float64
    targets: Tensor  # (M,) float64


def _scattered(index: Tensor, values: Tensor, size: int) -> Tensor:
    return summed_by(index.flatten(), values.flatten(), size)


def _outer(values: Tensor) -> Tensor:
    return values[:, :, None] * values[:, None, :]


def _dense_normal(columns: Tensor, coefficients: Tensor, size: int) -> Tensor:
    index = columns[:, :, None] * size + columns[:, None, :]
    return _scattered(index, _outer(coefficients), size * size).view(size, size)


def _band_solver(groups: list[Equations], unknowns: int) -> Operator:
    blocks = -(-unknowns // _BAND)
    band = groups[0].coefficients.new_zeros(blocks * _BAND * 2 * _BAND)
    for group in groups:
        row, column = group.columns[:, :, None], group.columns[:, None, :]
        # An equation that reaches beyond the band keeps only its diagonal, which keeps the band definite.
        near = (group.columns[:, -1] - group.columns[:, 0] <= _BAND)[:, None, None]
        offset = column - (row // _BAND - 1) * _BAND
        kept = (near | (row == column)) & (offset < 2 * _BAND)
        band += _scattered((row * 2 * _BAND + offset) * kept, _outer(group.coefficients) * kept, len(band))
    below, diagonal = band.view(blocks, _BAND, 2 * _BAND).split(_BAND, 2)
    padding = blocks * _BAND - unknowns
    diagonal[-1].diagonal()[_BAND - padding :] = 1
    factors = BlockTridiagonal(diagonal, below.roll(-1, 0))
    return lambda right: factors.solve(torch.nn.functional.pad(right, (0, padding)).view(-1, _BAND)).flatten()[
        :unknowns
    ]


def _coarse_solver(groups: list[Equations], unknowns: int) -> Operator:
    """The exact solution among paths that are straight between knots. About 5 sqrt(N) knots keep memory linear."""
    spacing = max(2, round(unknowns**0.5 / 5))
    spans = -(-unknowns // spacing)
    matrix = groups[0].coefficients.new_zeros(spans + 1, spans + 1)
    for group in groups:
        knot, later = group.columns // spacing, (group.columns % spacing).to(matrix.dtype) / spacing
        shares = torch.cat([group.coefficients * (1 - later), group.coefficients * later], 1)
        matrix += _dense_normal(torch.cat([knot, knot + 1], 1), shares, spans + 1)
    matrix[-1, -1] += matrix[-1, -1] == 0
    solve_knots = cholesky_solver(matrix)
    ramp = torch.arange(spacing, dtype=matrix.dtype, device=matrix.device) / spacing
    pad = torch.nn.functional.pad

    def solve(right: Tensor) -> Tensor:
        by_span = pad(right, (0, spans * spacing - unknowns)).view(spans, spacing)
        knots = solve_knots(pad(by_span @ (1 - ramp), (0, 1)) + pad(by_span @ ramp, (1, 0)))
        return torch.lerp(knots[:-1, None], knots[1:, None], ramp).flatten()[:unknowns]

    return solve


def _normal_product(groups: list[Equations], unknowns: int) -> Operator:
    columns = torch.cat([group.columns.flatten() for group in groups])
    values = torch.cat([group.coefficients.flatten() for group in groups])
    lengths = torch.cat([torch.full_like(group.columns[:, 0], group.columns.shape[1]) for group in groups])
    starts = torch.nn.functional.pad(lengths.cumsum(0), (1, 0))
    by_column, order = columns.sort(stable=True)
    column_starts = torch.searchsorted(by_column, torch.arange(unknowns + 1, device=columns.device))
    rows = torch.repeat_interleave(lengths, output_size=len(columns))[order]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sparse")
        shape = len(lengths), unknowns
        matrix = torch.sparse_csr_tensor(starts.int(), columns.int(), values, shape)
        transpose = torch.sparse_csr_tensor(column_starts.int(), rows.int(), values[order], shape[::-1])
    return lambda vector: transpose @ (matrix @ vector)


def solve_least_squares(
    groups: list[Equations], unknowns: int, start: Tensor | None = None, tolerance: float = 1e-9
) -> Tensor:
    """The (unknowns,) vector that best meets all the equations. If there is no one best, it is not finite."""
    groups = [group for group in groups if len(group.targets)]
    right = torch.stack([_scattered(g.columns, g.coefficients * g.targets[:, None], unknowns) for g in groups]).sum(0)
    if unknowns < _DENSE_BELOW:
        normal = _dense_normal(groups[0].columns, groups[0].coefficients, unknowns)
        for group in groups[1:]:
            normal += _dense_normal(group.columns, group.coefficients, unknowns)
        return cholesky_solver(normal)(right)
    product = _normal_product(groups, unknowns)
    band, coarse = _band_solver(groups, unknowns), _coarse_solver(groups, unknowns)
    start = coarse(right) if start is None else start
    solution, found = conjugate_gradients(
        product, lambda residual: band(residual) + coarse(residual), right, start, tolerance, 10 * unknowns
    )
    return solution if found else solution * torch.nan
