"""Which pairs of a large set to try. The work for each frame does not grow with the set."""

import numpy as np
import torch
import torch.nn.functional as F
from scipy import sparse
from scipy.spatial import KDTree

from swipe_torch.compute.batches import download, joined, run_blocks, upload
from swipe_torch.features.keypoints import LENGTH
from swipe_torch.layout import Layout
from swipe_torch.layout.pairs import overlap, unique_pairs

from .views import Views

# Points are compared only within groups of look-alikes of about this size.
_GROUP, _LARGEST_GROUP, _MOST_GROUPS = 700, 2000, 4000
# A point votes for the frames of its nearest few, by how much nearer they are than the next.
_VOTES = 4
_LEAST_OVERLAP = 0.06


def resemblance(views: Views) -> sparse.csr_array:
    """(N, N) votes of the keypoints for which frames share something."""
    descriptors, device = views.descriptors().reshape(-1, LENGTH), views.device
    per_frame = len(descriptors) // views.count

    def unit_descriptors(rows: np.ndarray | slice) -> torch.Tensor:
        return F.normalize(upload(descriptors[rows], device).float(), dim=1)

    seeds = np.random.default_rng(0).choice(
        len(descriptors), min(len(descriptors) // _GROUP + 1, _MOST_GROUPS), replace=False
    )
    centres = unit_descriptors(seeds)
    blocks = run_blocks(
        lambda span: download([(unit_descriptors(span) @ centres.T).max(1).indices]),
        len(descriptors),
        4096,
        device,
        8 * len(seeds) + 1024,
    )
    (group,) = joined(result for _, result in blocks)
    order = np.argsort(group, kind="stable")
    order = order[descriptors.max(1)[order] > 0]
    whole = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
    groups = [
        rows[part :: len(rows) // _LARGEST_GROUP + 1]
        for rows in whole
        for part in range(len(rows) // _LARGEST_GROUP + 1)
    ]
    groups = [rows for rows in groups if len(rows) > _VOTES]

    def likest(rows: np.ndarray) -> tuple[torch.Tensor, ...]:
        own, frame = unit_descriptors(rows), upload(rows // per_frame, device)
        return (own @ own.T).masked_fill_(frame == frame[:, None], 0).topk(_VOTES + 1)

    def vote(span: slice) -> tuple[np.ndarray, ...]:
        found = download(part for rows in groups[span] for part in likest(rows))
        heights, voters = np.concatenate(found[::2]), np.concatenate(groups[span])
        voted = np.concatenate([rows[nearest[:, :-1]] for rows, nearest in zip(groups[span], found[1::2])])
        lead = (heights[:, :-1] - heights[:, -1:]) / (1.02 - heights[:, -1:])
        return (lead**2).ravel(), np.repeat(voters // per_frame, _VOTES), (voted // per_frame).ravel()

    if not groups:
        return sparse.csr_array((views.count, views.count))
    blocks = run_blocks(vote, len(groups), 8, device)
    weight, voter, voted = joined(result for _, result in blocks)
    votes = sparse.csr_array((weight.astype(float), (voter, voted)), (views.count, views.count))
    return votes + votes.T


def most_alike(votes: sparse.csr_array, askers: np.ndarray, count: int, group: np.ndarray) -> np.ndarray:
    """Each of the `askers` with the `count` frames most like it, among those of another `group`."""
    pairs = []
    for asker in askers:
        span = slice(votes.indptr[asker], votes.indptr[asker + 1])
        others = votes.indices[span][np.argsort(-votes.data[span], kind="stable")]
        pairs += [(asker, other) for other in others[group[others] != group[asker]][:count]]
    return unique_pairs(pairs)


def nearest_on_map(layout: Layout, size: tuple[int, int], count: int) -> np.ndarray:
    """Each frame with the nearest few of its own part that it should overlap."""
    points = np.column_stack([layout.poses.shift / size, 100 * layout.segment])
    _, near = KDTree(points).query(points, np.arange(1, min(count + 1, len(points)) + 1))
    pairs = unique_pairs(np.column_stack([np.repeat(np.arange(len(points)), near.shape[1]), near.ravel()]))
    first, second = pairs.T
    return pairs[
        (first != second)
        & (layout.segment[first] == layout.segment[second])
        & (overlap(layout, pairs, size) > _LEAST_OVERLAP)
    ]
