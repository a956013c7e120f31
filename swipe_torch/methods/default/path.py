"""The order in which the keyframes were taken. Photos that do not say are put in the order of a short tour."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from swipe_torch.geometry.correspondences import Correspondences

from .pairing import neighbours_in

# An order holds if this share of its steps match with this share of the weight of their frames' best matches.
_MOST_STEPS, _FIRM = 0.7, 0.35
# A photo whose matches weigh less than this is of something else.
_STRANGER = 8
_IMPROVEMENTS, _LONGEST_TOUR = 300, 400


@dataclass(frozen=True)
class Path:
    steps: np.ndarray  # (S, 2) from each keyframe to the next
    duration: np.ndarray  # (S,)

    @classmethod
    def through(cls, order: np.ndarray) -> "Path":
        steps = neighbours_in(order)
        return cls(steps, np.ones(len(steps)))

    @property
    def onward(self) -> np.ndarray:
        """(S, 1) 1 where a step runs from a pair's first frame to its second, and -1 where it runs back."""
        return np.sign(np.diff(self.steps))

    def positions(self, pairs: np.ndarray) -> np.ndarray:
        """(P,) which step each pair is, or -1."""
        numbers = {frozenset(step): number for number, step in enumerate(self.steps.tolist())}
        return np.array([numbers.get(frozenset(pair), -1) for pair in pairs.tolist()], int)


def _shortest_tour(cost: np.ndarray) -> np.ndarray:
    """Nearest first, and then with stretches reversed while that helps, for an (N, N) symmetric cost."""
    count, tour = len(cost), [int(cost.sum(1).argmax())]
    while len(tour) < count:
        tour.append(int(np.where(np.isin(np.arange(count), tour), np.inf, cost[tour[-1]]).argmin()))
    # A free stop that joins the two ends lets them be chosen too.
    cost, ring = np.pad(cost, (0, 1)), np.array([count, *tour])
    for _ in range(_IMPROVEMENTS):
        following = np.roll(ring, -1)
        now = cost[ring, following]
        gain = np.triu(now[:, None] + now - cost[ring[:, None], ring] - cost[following[:, None], following], 2)
        start, end = np.unravel_index(gain.argmax(), gain.shape)
        if gain[start, end] < 1e-6:
            break
        ring[start + 1 : end + 1] = ring[start + 1 : end + 1][::-1].copy()
    return ring[1:]


def path_of_photos(likely_order: np.ndarray, matches: Correspondences, thumbnails: np.ndarray) -> Path:
    """A set too large for a tour has no path, and so many neighbours that it needs none."""
    count = len(likely_order)
    weight = sparse.csr_array((matches.weight.sum(1), matches.pairs.T.astype(np.int32)), (count, count))
    weight = weight.maximum(weight.T)
    best = weight.max(1).toarray().ravel()
    order = likely_order[best[likely_order] > _STRANGER]
    steps = neighbours_in(order)
    if len(order) < 3 or (weight[*steps.T] > _FIRM * best[steps].min(1)).mean() > _MOST_STEPS:
        return Path.through(order)
    if len(order) > _LONGEST_TOUR:
        return Path.through(order[:0])
    shared = weight[order][:, order].toarray() / np.sqrt(np.outer(best[order], best[order]))
    apart = np.sqrt((1 - thumbnails[order] @ thumbnails[order].T).clip(0))
    return Path.through(order[_shortest_tour(apart - shared)])
