"""A spanning forest of matched pairs: a first guess at a layout, and the cycle that each other pair closes."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from .segments import linked_groups


class Tree:
    def __init__(self, pairs: np.ndarray, cost: np.ndarray, count: int) -> None:
        """Takes the cheapest of the (P, 2) distinct pairs that join the frames. Each part's root is its first frame."""
        self.pairs, self.segment = pairs, linked_groups(pairs, count)
        self.roots = np.unique(self.segment, return_index=True)[1]
        # Ranks stand in for costs, so that each edge of the tree says which pair it is.
        by_cost = np.argsort(cost, kind="stable")
        edges = np.concatenate([pairs[by_cost], np.column_stack([self.roots, np.full(len(self.roots), count)])])
        graph = sparse.csr_array((np.arange(1.0, len(edges) + 1), edges.T.astype(np.int32)), (count + 1, count + 1))
        tree = sparse.coo_array(minimum_spanning_tree(graph))
        order, self._parent = breadth_first_order(tree, count, directed=False)
        self._order = order[1:][self._parent[order[1:]] != count].tolist()
        self._edge = np.zeros(count + 1, int)
        child = np.where(self._parent[tree.row] == tree.col, tree.row, tree.col)
        self._edge[child] = np.append(by_cost, 0 * self.roots)[tree.data.astype(int) - 1]

    def chained(self, start: Any, step: Callable[[Any, int, bool], Any]) -> list[Any]:
        """A value for each frame. `step` takes the parent's, the pair between, and if that leads to the child."""
        values = [start] * len(self.segment)
        for frame in self._order:
            edge = self._edge[frame]
            values[frame] = step(values[self._parent[frame]], edge, self.pairs[edge, 1] == frame)
        return values

    def summed(self, change: np.ndarray) -> np.ndarray:
        """(N,) totals of each pair's change from its first frame to its second."""
        return np.array(
            self.chained(0.0, lambda total, edge, onward: total + (change[edge] if onward else -change[edge]))
        )

    def takes(self) -> np.ndarray:
        """(P,) True for the pairs that are the tree's."""
        return np.isin(np.arange(len(self.pairs)), self._edge[self._order])

    @cached_property
    def _forks(self) -> np.ndarray:
        """(P,) the frame nearest the root on the way through the tree between each pair's frames."""
        depth = np.array(self.chained(0, lambda total, *_: total + 1))
        first, second = self.pairs.T.copy()
        while (apart := np.flatnonzero(first != second)).size:
            deeper = depth[first[apart]] > depth[second[apart]]
            first[apart[deeper]] = self._parent[first[apart[deeper]]]
            second[apart[~deeper]] = self._parent[second[apart[~deeper]]]
        return first

    def detours(self, length: np.ndarray) -> np.ndarray:
        """(P,) the length of that way."""
        depth = np.array(self.chained(0.0, lambda total, edge, _: total + length[edge] + 1e-6))
        return depth[self.pairs].sum(1) - 2 * depth[self._forks]

    def carried(self, load: np.ndarray) -> np.ndarray:
        """(P,) for each of the tree's pairs, the total load of all those whose way leads through it."""
        count, carried = len(self.segment), np.zeros(len(load))
        below = np.bincount(self.pairs.ravel(), load.repeat(2), count) - 2 * np.bincount(self._forks, load, count)
        for frame in self._order[::-1]:
            below[self._parent[frame]] += below[frame]
        carried[self._edge[self._order]] = below[self._order]
        return carried
