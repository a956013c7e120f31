"""The focal length of photos in wide steps, from the surest pairs alone, before a guess or a false lap can bend it."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from swipe_torch.geometry.averaging import averaged_rotations
from swipe_torch.geometry.bundle import Reconstruction, adjust
from swipe_torch.geometry.cameras import Focal
from swipe_torch.geometry.view_graph import placed
from swipe_torch.methods.placing import Task

from ..graph.edges import likeliest_edges
from ..graph.matching import Matches
from ..graph.pair_judge.fits import fit_pairs

# It takes up to this many photos, and their pairs that have this chance of being right.
_PHOTOS, _SURE = 16, 0.6


def _best_linked(matches: Matches, count: int) -> Matches:
    """Those among the photos that firm pairs join most closely to the best matched one, numbered afresh."""
    weight, pairs = matches.there.weight.sum(1) + 1, matches.pairs
    lengths = sparse.csr_array((1 / weight, pairs.T.astype(np.int32)), (count, count))
    way = dijkstra(lengths, directed=False, indices=np.bincount(pairs.ravel(), weight.repeat(2)).argmax())
    rank = np.argsort(np.argsort(way, kind="stable"))[pairs]
    return matches.renumbered(rank)[rank.max(1) < _PHOTOS]


def measured_focal(task: Task, matches: Matches, prior: Focal) -> float:
    """In frame sides, by adjusting a few well-linked photos. The `prior` stands if no pair is sure."""
    count, device = min(len(task.frames), _PHOTOS), task.device
    fits = fit_pairs(task, _best_linked(matches, len(task.frames)), prior.length)
    if not len(sure := fits[fits.chances[:, 0] > _SURE]):
        return prior.length
    with task.progress.timed("layout"):
        edges = likeliest_edges(sure)
        axes, sound = averaged_rotations(edges, edges.tree(count), device)
        start, found = Reconstruction(*placed(edges[sound], axes, device), prior.length), sure[sound].inliers(device)
        return adjust(found.there + found.back, edges.pairs[:0], start, prior, True, device).focal
