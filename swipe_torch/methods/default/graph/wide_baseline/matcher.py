"""Finding the matches among some frames, trying no pair twice and, in a large set, only the likely ones."""

from functools import cached_property

import numpy as np
from PIL import Image
from scipy import sparse

from swipe_torch.layout.pairs import without
from swipe_torch.layout.segments import linked_groups
from swipe_torch.media.frame import scaled
from swipe_torch.methods.placing import Task

from .links import Links, find_links
from .retrieval import most_alike, resemblance
from .views import Views

# Up to this many pairs, all are tried: at first, and between parts that still stand apart.
_FEW_PAIRS, _ALL_PAIRS = 66, 800
# Beyond, each frame is tried with this many look-alikes, and then with more from other parts while any stand apart.
_LOOK_ALIKES, _ACROSS_PARTS = 5, (3, 8)


class WideMatcher:
    """Over the working frames `rows`. Pairs number the frames by their position in `rows`."""

    def __init__(self, task: Task, rows: np.ndarray, enlargement: float = 1) -> None:
        self._task, self.rows, self._enlargement, self._tried = task, rows, enlargement, np.zeros((0, 2), int)

    @cached_property
    def views(self) -> Views:
        task, frames = self._task, self._task.frames
        size = scaled(frames.detailed_size, self._enlargement)

        def read(some: np.ndarray) -> np.ndarray:
            pictures = frames.read_detailed(self.rows[some])
            return np.array([Image.fromarray(picture).resize(size, Image.Resampling.BICUBIC) for picture in pictures])

        with task.progress.timed("match"):
            return Views(read, len(self.rows), size, task.device, task.progress, frames.ignore)

    @cached_property
    def votes(self) -> sparse.csr_array:
        return resemblance(self.views)

    def _links(self, pairs: np.ndarray, expected: bool) -> Links:
        task, model = self._task, self._task.model if self._task.method.use_forest else None
        self._tried = np.concatenate([self._tried, pairs])
        with task.progress.timed("match"):
            return find_links(self.views, pairs, task.frames.size, model, task.progress, expected)

    def match(self, pairs: np.ndarray) -> Links:
        return self._links(without(pairs, self._tried), expected=False)

    def confirm(self, pairs: np.ndarray) -> Links:
        """Of pairs that the cameras put side by side, even if they were tried before."""
        return self._links(pairs, expected=True)

    def across(self, group: np.ndarray, each: int, all_pairs: int = _ALL_PAIRS) -> np.ndarray:
        """Pairs from different groups: all of them if they are few, or else `each` for a frame, by their looks."""
        sizes, count = np.bincount(group), len(group)
        # Every such pair has a frame outside the largest group.
        askers = np.flatnonzero((group != sizes.argmax()) | (sizes.max() == 1))
        if (count**2 - sizes @ sizes) // 2 > all_pairs:
            with self._task.progress.timed("match"):
                return most_alike(self.votes, askers, each, group)
        asker, other = np.nonzero(group[askers, None] != group)
        return np.column_stack([askers[asker], other])

    def explore(self, hints: np.ndarray, known: Links) -> Links:
        """All the links that can be found, with those already `known`."""
        count = self.views.count
        links = known + self.match(np.concatenate([hints, self.across(np.arange(count), _LOOK_ALIKES, _FEW_PAIRS)]))
        for each in _ACROSS_PARTS:
            links += self.match(self.across(linked_groups(links.motions.pairs, count), each))
        return links
