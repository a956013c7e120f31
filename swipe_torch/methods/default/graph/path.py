"""The order in which the keyframes were taken. Photos that do not say are put in the order of a short tour."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from swipe_torch.forest import LIKELY
from swipe_torch.geometry.correspondences import POINTS
from swipe_torch.geometry.view_graph import Edges

from .pairing import neighbours_in

# An order holds if its neighbours look this share as alike as the likest do, or match this share as well as the best.
_ALIKE, _FIRM = 0.45, 0.7
# A photo with no pair this strong is of something else.
_STRANGER = 2
# Where the usual photo has a pair this strong, a step that is lost is a jump, and no guess should span it.
_WELL_MATCHED = 0.7 * POINTS
# In a tour, retrieval and the belief in a pair count this much beside its firmness and the thumbnails.
_BY_VOTES, _BY_BELIEF = 0.6, 0.5
# The ends of this many of its steps are tried with each other.
_MOST_LOOSE = 4
# A tour that climbs by more than this share of its way round zigzags between rings.
_LEVEL = 0.35
_IMPROVEMENTS, _LONGEST_TOUR = 300, 400


@dataclass(frozen=True)
class Path:
    steps: np.ndarray  # (S, 2) from each keyframe to the next
    duration: np.ndarray  # (S,)
    in_time: bool = False  # the keyframes are a video's
    steady: bool = True  # each step turns as those around it do, as in an orbit
    toured: bool = False  # the order was found from the pictures
    bridged: bool = True  # a step that was lost is guessed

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


def _with_a_stretch_reversed(ring: np.ndarray, cost: np.ndarray) -> tuple[float, np.ndarray]:
    following = np.roll(ring, -1)
    now = cost[ring, following]
    gain = np.triu(now[:, None] + now - cost[ring[:, None], ring] - cost[following[:, None], following], 2)
    start, end = np.unravel_index(gain.argmax(), gain.shape)
    return gain[start, end], np.concatenate([ring[: start + 1], ring[end:start:-1], ring[end + 1 :]])


def _with_a_stop_moved(ring: np.ndarray, cost: np.ndarray) -> tuple[float, np.ndarray]:
    before, following = np.roll(ring, 1), np.roll(ring, -1)
    saved = cost[before, ring] + cost[ring, following] - cost[before, following]
    gain = saved[:, None] + cost[ring, following] - cost[ring[:, None], ring] - cost[ring[:, None], following]
    gain *= (ring[:, None] != ring) & (ring[:, None] != following)
    stop, place = np.unravel_index(gain.argmax(), gain.shape)
    return gain[stop, place], np.insert(np.delete(ring, stop), place + (place < stop), ring[stop])


def shortest_tour(cost: np.ndarray) -> np.ndarray:
    """Nearest first, then with stretches reversed and stops moved while that helps, for an (N, N) symmetric cost."""
    count, tour = len(cost), [int(cost.sum(1).argmax())]
    while len(tour) < count:
        tour.append(int(np.where(np.isin(np.arange(count), tour), np.inf, cost[tour[-1]]).argmin()))
    # A free stop that joins the two ends lets them be chosen too.
    cost, ring = np.pad(cost, (0, 1)), np.array([count, *tour])
    for _ in range(_IMPROVEMENTS):
        changes = (change(ring, cost) for change in (_with_a_stretch_reversed, _with_a_stop_moved))
        if (better := next((changed for gain, changed in changes if gain > 1e-6), None)) is None:
            break
        ring = better
    return np.roll(ring, -ring.argmax())[1:]


def _shares_of_best(scores: sparse.csr_array) -> sparse.csr_array:
    """(K, K) each pair's score, over the best that its two frames have."""
    scale = sparse.diags_array((scores.max(1).toarray().ravel() + 1e-9) ** -0.5)
    return sparse.csr_array(scale @ scores @ scale)


def _both_ways(edges: Edges, scores: np.ndarray, count: int) -> sparse.csr_array:
    one_way = sparse.csr_array((scores, edges.pairs.T.astype(np.int32)), (count, count))
    return one_way.maximum(one_way.T)


def likeness_of(thumbnails: np.ndarray) -> np.ndarray:
    """(N, N) for (N, pixels) thumbnails: 1 for the same picture, and 0 for a usual pair."""
    apart = pdist(thumbnails, "cityblock")
    return squareform(1 - apart / (np.median(apart) + 1e-9))


def tour_of(order: np.ndarray, edges: Edges, votes: sparse.csr_array, likeness: np.ndarray) -> np.ndarray:
    """The photos in `order`, arranged by their matches and by their `likeness`, which is in that order."""
    matched = _both_ways(edges, edges.firmness() + _BY_BELIEF * edges.belief, votes.shape[0])
    affinity = (matched + _BY_VOTES * _shares_of_best(votes))[order][:, order].toarray() + likeness
    return order[shortest_tour(-affinity)]


def path_of_photos(likely_order: np.ndarray, edges: Edges, votes: sparse.csr_array, thumbnails: np.ndarray) -> Path:
    """`votes` are from retrieval. Shuffled photos that are very many get no path."""
    firmness, best = _both_ways(edges, edges.firmness(), len(likely_order)), edges.strongest(len(likely_order))
    order = likely_order[best[likely_order] > _STRANGER]
    well_matched = np.median(best) > _WELL_MATCHED
    as_given = replace(Path.through(order), steady=not well_matched)
    if len(order) < 3 or np.median(firmness[order[:-1], order[1:]]) > _FIRM:
        return as_given
    if len(order) > _LONGEST_TOUR:
        return Path.through(order[:0])
    likeness = likeness_of(thumbnails[order])
    if likeness.diagonal(1).mean() > _ALIKE * likeness.max(1).mean():
        return as_given
    tour = Path.through(tour_of(order, edges, votes, likeness))
    steps = edges[tour.positions(edges.pairs) >= 0]
    pitch, yaw, _ = steps.belief @ np.abs(steps.turn)
    return replace(tour, toured=True, steady=bool(pitch < _LEVEL * yaw), bridged=not well_matched)


def loose_ends(path: Path, edges: Edges) -> np.ndarray:
    """(P, 2) pairs among the path's two ends and, in a tour, the ends of its least believed steps."""
    if not len(path.steps):
        return path.steps
    belief = np.zeros(len(path.steps) + 1)
    belief[path.positions(edges.pairs)] = edges.belief
    weakest = np.argsort(belief[:-1], kind="stable")[: _MOST_LOOSE * path.toured]
    ends = np.union1d(path.steps[[0, -1], [0, 1]], path.steps[weakest[belief[weakest] < LIKELY]])
    return ends[np.column_stack(np.triu_indices(len(ends), 1))]
