"""Growing trees one level at a time, with every node and feature of a level in the same operations."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import torch
from torch import Tensor

from swipe_torch.compute.batches import summed_by

from .trees import Forest

_MAX_BINS = 32
# Targets are summed as integers, which gives the same sums in any order and so on any GPU.
_TARGET_STEPS = 1024


@dataclass(frozen=True)
class _Sample:
    """The training rows that are still in growing nodes."""

    rows: Tensor
    node: Tensor
    totals: Tensor  # (1 + outputs, rows) int32: the row's bootstrap count, then count times target


def _node_reduce(values: Tensor, node: Tensor, nodes: int, how: str) -> Tensor:
    index = node.view(-1, *[1] * (values.dim() - 1)).expand_as(values)
    return values.new_zeros(nodes, *values.shape[1:]).scatter_reduce_(0, index, values, how, include_self=False)


def _best_cuts(ranks: Tensor, sample: _Sample, nodes: int, min_leaf: int) -> tuple[Tensor, Tensor, Tensor]:
    """Among the columns of `ranks`: each node's best score, its column, and which rows it sends right."""
    count, columns = ranks.shape
    bins = min(max(count // nodes // 3, 4), _MAX_BINS)
    # Bins span each node's own range, so small nodes are cut as finely as large ones.
    low = _node_reduce(ranks, sample.node, nodes, "amin")
    per_rank = bins / (_node_reduce(ranks, sample.node, nodes, "amax") - low + 1)
    bin_of = (ranks - low[sample.node]).mul_(per_rank[sample.node]).clamp_(max=bins - 1).long()
    slot = bin_of + (sample.node * bins)[:, None]
    sides = []
    for total in sample.totals:
        histogram = total.new_zeros(nodes * bins, columns).scatter_add_(0, slot, total[:, None].expand_as(slot))
        running = histogram.view(nodes, bins, columns)
        for step in range(1, bins):
            running[:, step] += running[:, step - 1]
        sides.append((running[:, :-1].float(), (running[:, -1:] - running[:, :-1]).float()))
    # The squared error left after a cut is a constant minus this score.
    (left_count, right_count), *sums = sides
    score = sum(left.square_() for left, _ in sums) / left_count + sum(r.square_() for _, r in sums) / right_count
    best, choice = score.masked_fill_(torch.minimum(left_count, right_count) < min_leaf, -1).flatten(1).max(1)
    column, cut = choice % columns, choice // columns
    return best, column, bin_of.gather(1, column[sample.node, None])[:, 0] > cut[sample.node]


def _split_level(
    ranks: Tensor, sample: _Sample, first_column: Tensor, tried: int, min_leaf: int
) -> tuple[Tensor, Tensor, Tensor]:
    """Each node tries `tried` columns from its first. Returns which nodes split, on what, and rows sent right."""
    nodes = len(first_column)
    chunk = max(16, (2**19 if ranks.device.type == "cpu" else 2**25) // len(sample.rows))
    best = torch.full((nodes,), -1.0, device=ranks.device)
    column, goes_right = torch.zeros_like(first_column), torch.zeros_like(sample.node, dtype=torch.bool)
    for offset in range(0, tried, chunk):
        start = first_column + offset
        window = ranks.unfold(1, min(chunk, tried - offset), 1)[sample.rows, start[sample.node]]
        score, within, right = _best_cuts(window, sample, nodes, min_leaf)
        better = score > best
        best, column = torch.maximum(best, score), torch.where(better, start + within, column)
        goes_right = torch.where(better[sample.node], right, goes_right)
    return best >= 0, column, goes_right


def _grow(
    features: Tensor,
    ranks: Tensor,
    targets: Tensor,
    steps: Tensor,
    limits: tuple[int, int, int],
    generator: torch.Generator,
) -> list[Tensor]:
    """One tree's feature, threshold, left, mean and variance arrays."""
    depth, tried, min_leaf = limits
    (count, width), device = features.shape, features.device
    weight = torch.bincount(torch.randint(count, (count,), generator=generator), minlength=count).to(device)
    rows = weight.nonzero()[:, 0]
    totals = torch.cat([weight[None], weight * steps.T]).int()
    sample = _Sample(rows, torch.zeros_like(rows), totals[:, rows])
    # A node's random features are a run of this shuffled, wrapped order, which is cheap to slice.
    order = torch.randperm(width, generator=generator).repeat(2)[: width + tried].to(device)
    shuffled = ranks[:, order]
    levels, nodes, numbered = [], 1, 0
    for level in range(depth + 1):
        mean, variance = _moments(targets[sample.rows], weight[sample.rows], sample.node, nodes)
        own = numbered + torch.arange(nodes, device=device)
        numbered += nodes
        if level == depth:
            levels.append((torch.zeros_like(own), torch.full_like(mean[:, 0], torch.inf), own, mean, variance))
            break
        first_column = torch.randint(width, (nodes,), generator=generator).to(device)
        splits, column, right = _split_level(shuffled, sample, first_column, tried, min_leaf)
        splits &= variance.sum(1) > 0
        feature = order[column]
        value = features[sample.rows, feature[sample.node]]
        below = _node_reduce(value.masked_fill(right, -torch.inf), sample.node, nodes, "amax")
        above = _node_reduce(value.masked_fill(~right, torch.inf), sample.node, nodes, "amin")
        middle = (below + above) / 2
        threshold = torch.where(middle < above, middle, below).masked_fill(~splits, torch.inf)
        child = 2 * (splits.cumsum(0) - 1)
        levels.append((feature * splits, threshold, torch.where(splits, numbered + child, own), mean, variance))
        nodes = 2 * int(splits.sum())
        if not nodes:
            break
        kept = splits[sample.node].nonzero()[:, 0]
        node, by_node = (child[sample.node] + right)[kept].sort(stable=True)
        sample = _Sample(sample.rows[kept[by_node]], node, sample.totals[:, kept[by_node]])
    return [torch.cat(arrays) for arrays in zip(*levels)]


def _moments(targets: Tensor, weight: Tensor, node: Tensor, nodes: int) -> tuple[Tensor, Tensor]:
    share = weight[:, None] / summed_by(node, weight[:, None].float(), nodes)[node]
    lowest = _node_reduce(targets, node, nodes, "amin")
    mean = lowest + summed_by(node, share * (targets - lowest[node]), nodes)
    return mean, summed_by(node, share * (targets - mean[node]) ** 2, nodes)


def fit_forest(
    features: Tensor,
    targets: Tensor,
    *,
    trees: int,
    depth: int,
    features_tried: int,
    min_leaf: int = 1,
    seed: int = 0,
    watch: Callable[[range], Iterable[int]] = iter,
) -> Forest:
    """Fit bagged trees to (N, F) features and (N, outputs) targets, on the device they are on."""
    if not len(features) or not (features.isfinite().all() and targets.isfinite().all()):
        raise ValueError("a forest needs at least one row, and finite features and targets")
    features, targets = features.float(), targets.float()
    columns = features.T.contiguous()
    ranks = torch.searchsorted(columns.sort().values, columns, out_int32=True).T.float().contiguous()
    centred = targets - targets.mean(0)
    steps = (centred * (min(_TARGET_STEPS, 2**30 // len(targets)) / centred.abs().max().clamp(min=1e-30))).round()
    generator = torch.Generator().manual_seed(seed)
    limits = depth, min(features_tried, features.shape[1]), min_leaf
    grown = [_grow(features, ranks, targets, steps.long(), limits, generator) for _ in watch(range(trees))]
    sizes = torch.tensor([len(tree[0]) for tree in grown], device=features.device)
    roots = sizes.cumsum(0) - sizes
    feature, threshold, left, mean, variance = (torch.cat(arrays) for arrays in zip(*grown))
    return Forest(
        roots, feature, threshold, left + roots.repeat_interleave(sizes), mean, variance, depth, features.shape[1]
    )
