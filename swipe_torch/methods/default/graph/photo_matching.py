"""Match: photos in wide steps. Every pair gets a quick look, and one that the others cannot do without gets more."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from swipe_torch.layout.pairs import unique_pairs, without
from swipe_torch.methods.placing import Task

from .matching import Matches, match_keypoints, match_near
from .pairing import look_alikes, neighbours_in
from .wide_baseline.matcher import WideMatcher

# Each photo is tried with this many look-alikes of each kind.
_LOOK_ALIKES = 3
# A pair is firm with this many keypoints. A weaker one is not needed if this many firm ones, or fewer, lead round it.
_FIRM, _DETOUR = 60, 3
# Wide steps need many keypoints, so small photos are enlarged towards this typical side, by factors in this range.
_AMPLE_SIDE, _WORTH_ENLARGING, _MOST_ENLARGED = 540, 1.2, 2


def _lie_close(pairs: np.ndarray, links: np.ndarray, count: int) -> np.ndarray:
    """(P,) whether a few of the `links` lead from each pair's first photo to its second."""
    step = sparse.csr_array((np.ones(len(links), bool), links.T.astype(np.int32)), (count, count))
    reach = step = step + step.T + sparse.eye_array(count, dtype=bool)
    for _ in range(_DETOUR - 1):
        reach = reach @ step
    return reach[pairs[:, 0], pairs[:, 1]]


Matching = Callable[[np.ndarray], Matches]


def _remembering(match: Matching) -> Matching:
    """The same for sorted (P, 2) pairs, but none is matched a second time."""
    known: Matches | None = None

    def matched(pairs: np.ndarray) -> Matches:
        nonlocal known
        if known is None:
            known = match(pairs)
        elif len(new := without(pairs, known.pairs)):
            known += match(new)
        rows = {(first, second): row for row, (first, second) in enumerate(known.pairs.tolist())}
        return known[[rows[first, second] for first, second in pairs.tolist()]]

    return matched


@dataclass(frozen=True)
class PhotoPairs:
    """Two ways to match a set's pairs. What they find is kept for every map that is made of it."""

    wide: WideMatcher
    quickly: Matching
    thoroughly: Matching

    @classmethod
    def of(cls, task: Task, wide: WideMatcher) -> "PhotoPairs":
        enlargement = min(_AMPLE_SIDE / np.sqrt(np.prod(task.frames.detailed_size)), _MOST_ENLARGED)
        own = WideMatcher(task, wide.rows, enlargement) if enlargement > _WORTH_ENLARGING else wide

        def thoroughly(pairs: np.ndarray) -> Matches:
            return match_keypoints(task, own.views, pairs, with_ground=True).pooled(match_near(task, pairs).matches)

        return cls(own, _remembering(lambda pairs: match_keypoints(task, own.views, pairs)), _remembering(thoroughly))

    def transposed(self) -> "PhotoPairs":
        """The same matches, for the pictures with x and y exchanged."""
        return PhotoPairs(
            self.wide, lambda pairs: self.quickly(pairs).transposed(), lambda pairs: self.thoroughly(pairs).transposed()
        )


class PhotoMatcher:
    """For one map, to which it gives no pair twice."""

    def __init__(self, task: Task, pairs: PhotoPairs) -> None:
        self._task, self._pairs, self.wide = task, pairs, pairs.wide
        self._tried, self._firm = np.zeros((0, 2), int), np.zeros((0, 2), int)

    def look_alikes(self, group: np.ndarray) -> np.ndarray:
        return look_alikes(self._task.frames, self.wide, group, _LOOK_ALIKES)

    def first_matches(self) -> Matches:
        """Of neighbours in order, and of look-alikes."""
        in_order = [neighbours_in(order) for order in (self._task.frames.likely_order(), self.wide.rows)]
        return self._matched(unique_pairs(np.concatenate([*in_order, self.look_alikes(self.wide.rows)])))

    def match(self, pairs: np.ndarray) -> Matches | None:
        chosen = without(pairs, self._tried)
        return self._matched(chosen) if len(chosen) else None

    def _matched(self, pairs: np.ndarray) -> Matches:
        found = self._pairs.quickly(pairs)
        self._tried = np.concatenate([self._tried, pairs])
        self._firm = np.concatenate([self._firm, pairs[found.there.weight.sum(1) >= _FIRM]])
        spare = _lie_close(pairs, self._firm, len(self.wide.rows))
        return found if spare.all() else found[spare] + self._pairs.thoroughly(pairs[~spare])
