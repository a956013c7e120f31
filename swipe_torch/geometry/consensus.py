"""The spanning tree that most pairs agree with.

Opposite sides of a box match firmly, so the likeliest pairs alone may fold a circle. A wrong pair in the tree is found
out by the many others that then fail to close.
"""

import numpy as np

from swipe_torch.layout.tree import Tree

from .view_graph import Edges

# This many pairs that fail to close are tried in the tree, the likeliest first, up to this many times over.
_CHALLENGERS, _SWAPS = 12, 10
# Beside a sure pair's worth of one: what a step of the path has on top of its own, and what a swap must gain.
_IN_ORDER, _LEAST_GAIN = 0.5, 0.3
# Sides are opposite within this many radians.
_OPPOSITE = 0.4


def agreed_tree(edges: Edges, tree: Tree, closed: bool = False) -> Tree:
    """Improves a `tree` one swap at a time. If it has `closed` a lap, pairs that span half of one have no say."""
    opposite = closed & (np.abs(edges.windings(tree) - np.pi) < _OPPOSITE)
    worth, rows = (edges.worth() + _IN_ORDER * edges.in_order) * ~opposite, np.arange(len(edges))

    def support_for(candidate: Tree) -> np.ndarray:
        return worth * (1 - edges.gaps(candidate)[0] ** 2).clip(0)

    for _ in range(_SWAPS):
        support = support_for(tree)
        # A pair of the tree is as hard to give up as all those that close through it.
        cost, failing = np.where(tree.takes(), -tree.carried(support), 1), rows[support == 0]
        if worth[failing].sum() < _LEAST_GAIN:
            break
        challengers = failing[np.argsort(-worth[failing], kind="stable")[:_CHALLENGERS]]
        rivals = [Tree(edges.pairs, np.where(rows == row, -np.inf, cost), len(tree.segment)) for row in challengers]
        totals = [support_for(rival).sum() for rival in rivals]
        if max(totals) < support.sum() + _LEAST_GAIN:
            break
        tree = rivals[int(np.argmax(totals))]
    return tree
