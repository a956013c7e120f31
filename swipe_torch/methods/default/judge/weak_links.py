"""The pairs that cameras need to hang together, and that may not bear the weight."""

import numpy as np

from swipe_torch.forest import LIKELY
from swipe_torch.layout.pairs import unique_pairs
from swipe_torch.layout.tree import Tree

from ..cameras.reconstruction import Solved

# A link is weak below this share of the usual strength, unless it is believed this much.
_WEAK, _SURE = 0.4, 0.9


def weak_links(solved: Solved) -> np.ndarray:
    """(L, 2) pairs of photos that alone hold two groups together, and are doubted or, in a tour, hardly match."""
    edges, count = solved.edges, len(solved.part)
    if not len(edges):
        return edges.pairs
    needed = edges[Tree(edges.pairs, -edges.strength, count).takes()]
    # A lap that closes bears out all but the weakest.
    least = _WEAK / (1 + solved.closed) * solved.reordered * np.median(needed.strength)
    tree = edges.tree(count)
    doubted = tree.takes() & (tree.carried(edges.belief) < LIKELY) & (not solved.paced)
    return unique_pairs(
        np.vstack([needed.pairs[(needed.strength <= least) & (needed.belief < _SURE)], edges.pairs[doubted]])
    )
