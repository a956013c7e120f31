"""The default method: geometry proposes poses, and the forests judge them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch

from swipe_torch.batches import run_blocks
from swipe_torch.features.cells import RADIUS
from swipe_torch.features.fixtures import find_fixtures
from swipe_torch.media.working import WorkingFrames
from swipe_torch.progress import Progress

from .candidates import Candidates, Matcher, PairBlock, states
from .choosing import DETAILED, Judged, chosen_motions, credible_choice, steady_choice, unambiguous_choice
from .continuity import odd_steps
from .interface import Expectation, Motions
from .judge import CREDIBLE, Verdicts, best_of_each_pair

Judge = Callable[[Candidates], Verdicts]

_BLOCK = 32
_SURE = 0.8
# With more slack than this, in pixels, a repeat of the pattern could lie within it.
_VAGUE = 10
_FIXTURE_SAMPLES = 40
_SAMPLED_STEPS = 16
# Angles and zooms to try when nothing matches: hand-held photos differ this much, and digital zoom jumps.
_TWISTS = np.array(
    [(angle, 0) for angle in (-0.1, 0.1, -0.2, 0.2, -0.32, 0.32)] + [(0, zoom) for zoom in (-0.1, 0.11, -0.2, 0.25)]
)


class DefaultEstimator:
    def __init__(
        self, frames: WorkingFrames, judge: Judge, device: torch.device, progress: Progress, steady: bool = True
    ) -> None:
        self._frames, self.judge, self._device, self._progress, self._steady = (frames, judge, device, progress, steady)
        sample = np.unique(np.linspace(0, len(frames) - 1, _FIXTURE_SAMPLES).astype(int))
        ignore = find_fixtures(frames.read(sample))
        self.matcher = Matcher(
            frames.read, frames.size, device, ignore if frames.ignore is None else ignore | frames.ignore
        )

    def typical_belief(self) -> float:
        """How well this clip matches: the mean belief in the best candidate, over a sample of its steps."""
        first = np.unique(np.linspace(0, len(self._frames) - 2, _SAMPLED_STEPS).astype(int))
        found = self._in_blocks(first[:, None] + [0, 1], None, lambda block, rows: self._explore(block, len(rows)))
        return float(found.belief[best_of_each_pair(found.pair, found.belief, len(first))].mean())

    def measure(self, pairs: np.ndarray, expected: Expectation | None = None) -> Motions:
        if expected is None:
            found = self._in_blocks(pairs, "Matching", lambda block, rows: self._explore(block, len(rows)))
            return self._follow(pairs, found)
        start = states(np.column_stack([expected.pose, np.expm1(-expected.zoom)]))
        found = self._in_blocks(
            pairs, "Cross-checking", lambda block, rows: self._confirm(block, start[rows], expected.slack[rows])
        )
        return chosen_motions(pairs, found, unambiguous_choice(found, expected))

    def _in_blocks(
        self, pairs: np.ndarray, label: str | None, find: Callable[[PairBlock, np.ndarray], Candidates]
    ) -> Judged:
        def work(span: slice) -> Judged:
            rows = np.arange(span.start, span.stop)
            found = find(self.matcher.load(pairs[rows]), rows)
            summary = found.feature("detail").copy(), found.feature("support").copy()
            return Judged(rows[found.pair], found.state, *summary, **vars(self.judge(found)))

        blocks = run_blocks(work, len(pairs), _BLOCK, self._device, self.matcher.pair_bytes)
        return Judged.joined(
            list((self._progress if label else Progress()).spans(blocks, label or "", len(pairs), "pairs"))
        )

    def _doubtful(self, found: Candidates, count: int, below: float) -> np.ndarray:
        belief = np.zeros(count)
        np.maximum.at(belief, found.pair, self.judge(found).belief * (found.feature("moved") < RADIUS / 2))
        return np.flatnonzero(belief < below)

    def _explore(self, block: PairBlock, count: int) -> Candidates:
        found = block.search(np.arange(count))
        lost = np.intersect1d(self._doubtful(found, count, CREDIBLE), found.pair[found.feature("detail") > DETAILED])
        if not len(lost):
            return found
        return (found + block.search_twisted(lost, np.tile(_TWISTS, (len(lost), 1, 1)))).distinct()

    def _confirm(self, block: PairBlock, start: np.ndarray, slack: np.ndarray) -> Candidates:
        """Look where the layout expects the match; search widely only if that fails or the layout is vague."""
        found = block.align(np.arange(len(start)), start, passes=3)
        unsure = np.union1d(self._doubtful(found, len(start), _SURE), np.flatnonzero(slack > _VAGUE))
        unsure = unsure[slack[unsure] > RADIUS - 1]
        if len(unsure):
            found += block.search(unsure, start[unsure, 2:4])
        lost = np.intersect1d(self._doubtful(found, len(start), CREDIBLE), np.flatnonzero(slack > 4 * _VAGUE))
        if len(lost):
            # Over a long way round, roll and zoom drift too.
            twists = start[lost, None, 2:4] * [[1, 1], [1, 1], [1, 0]] + [[-0.1, 0], [0.1, 0], [0, 0]]
            found += block.search_twisted(lost, twists)
        return found.distinct()

    def _follow(self, pairs: np.ndarray, found: Judged) -> Motions:
        steps = np.flatnonzero(pairs[:, 1] - pairs[:, 0] == 1)
        if not self._steady or len(steps) < 4:
            return chosen_motions(pairs, found, credible_choice(found, len(pairs)))
        durations = np.diff(self._frames.clock())[pairs[:, 0], None]
        chosen = steady_choice(found, steps, durations)
        odd, usual = odd_steps(found.state[chosen, :3] / durations[steps], chosen >= 0, found.support[chosen])
        if odd.any():
            # The search may have missed the right peak. Look where the neighbouring steps suggest.
            lost = steps[odd]
            guess = states(usual[odd] * durations[lost])
            retried = self._in_blocks(
                pairs[lost], "Retrying", lambda block, rows: block.align(rows - rows[0], guess[rows])
            )
            sure = retried[retried.belief > CREDIBLE]
            found = Judged.joined([found, replace(sure, pair=lost[sure.pair])])
            chosen = steady_choice(found, steps, durations)
        choice = credible_choice(found, len(pairs))
        choice[steps] = chosen
        return chosen_motions(pairs, found, choice)
