"""The default method: geometry proposes poses, and the forests judge them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import torch

from swipe_torch.device import run_blocks
from swipe_torch.features.cells import RADIUS
from swipe_torch.features.fixtures import find_fixtures
from swipe_torch.media.working import WorkingFrames
from swipe_torch.progress import Progress

from .candidates import Candidates, Matcher, PairBlock, states
from .continuity import odd_steps, steadiest_choice
from .interface import Expectation, Motions
from .judge import CREDIBLE, Verdicts, best_of_each_pair

Judge = Callable[[Candidates], Verdicts]

_BLOCK = 32
_SURE = 0.8
# With more slack than this, in pixels, a repeat of the pattern could lie within it.
_VAGUE = 10
_DETAILED = 0.5
_AMPLE_SUPPORT = 0.45
_FIXTURE_SAMPLES = 40
_SAMPLED_STEPS = 16
# Angles and zooms to try when nothing matches: hand-held photos differ this much, and digital zoom jumps.
_TWISTS = np.array(
    [(angle, 0) for angle in (-0.1, 0.1, -0.2, 0.2, -0.32, 0.32)] + [(0, zoom) for zoom in (-0.1, 0.11, -0.2, 0.25)]
)


@dataclass(frozen=True)
class _Judged:
    """Candidates cut down to what choosing among them needs, so that a long clip's take little memory."""

    pair: np.ndarray
    state: np.ndarray
    detail: np.ndarray
    support: np.ndarray
    belief: np.ndarray
    merit: np.ndarray
    sigma: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "_Judged":
        return _Judged(*(array[rows] for array in vars(self).values()))

    @property
    def verdicts(self) -> Verdicts:
        return Verdicts(self.belief, self.merit, self.sigma)

    @classmethod
    def joined(cls, parts: list["_Judged"]) -> "_Judged":
        arrays = [np.concatenate(column) for column in zip(*(vars(part).values() for part in parts))]
        order = np.argsort(arrays[0], kind="stable")
        return cls(*(array[order] for array in arrays))


class DefaultEstimator:
    def __init__(
        self,
        frames: WorkingFrames,
        judge: Judge,
        device: torch.device,
        progress: Progress,
        steady: bool = True,
    ) -> None:
        self._frames, self.judge, self._device, self._progress, self._steady = (
            frames,
            judge,
            device,
            progress,
            steady,
        )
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
            pairs,
            "Cross-checking",
            lambda block, rows: self._confirm(block, start[rows], expected.slack[rows]),
        )
        return self._motions(pairs, found, _unambiguous_choice(found, expected))

    def _in_blocks(
        self, pairs: np.ndarray, label: str | None, find: Callable[[PairBlock, np.ndarray], Candidates]
    ) -> _Judged:
        def work(span: slice) -> _Judged:
            rows = np.arange(span.start, span.stop)
            found = find(self.matcher.load(pairs[rows]), rows)
            summary = found.feature("detail").copy(), found.feature("support").copy()
            return _Judged(rows[found.pair], found.state, *summary, **vars(self.judge(found)))

        blocks = run_blocks(work, len(pairs), _BLOCK, self._device)
        return _Judged.joined(
            list((self._progress if label else Progress()).spans(blocks, label or "", len(pairs), "pairs"))
        )

    def _doubtful(self, found: Candidates, count: int, below: float) -> np.ndarray:
        belief = np.zeros(count)
        np.maximum.at(belief, found.pair, self.judge(found).belief * (found.feature("moved") < RADIUS / 2))
        return np.flatnonzero(belief < below)

    def _explore(self, block: PairBlock, count: int) -> Candidates:
        found = block.search(np.arange(count))
        lost = np.intersect1d(self._doubtful(found, count, 0.5), found.pair[found.feature("detail") > _DETAILED])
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

    def _follow(self, pairs: np.ndarray, found: _Judged) -> Motions:
        steps = np.flatnonzero(pairs[:, 1] - pairs[:, 0] == 1)
        if not self._steady or len(steps) < 4:
            return self._motions(pairs, found, _credible_choice(found, len(pairs)))
        durations = np.diff(self._frames.clock())[pairs[:, 0], None]
        chosen = _steady_choice(found, steps, durations)
        odd, usual = odd_steps(found.state[chosen, :3] / durations[steps], chosen >= 0, found.support[chosen])
        if odd.any():
            # The search may have missed the right peak. Look where the neighbouring steps suggest.
            lost = steps[odd]
            guess = states(usual[odd] * durations[lost])
            retried = self._in_blocks(
                pairs[lost], "Retrying", lambda block, rows: block.align(rows - rows[0], guess[rows])
            )
            sure = retried[retried.belief > CREDIBLE]
            found = _Judged.joined([found, replace(sure, pair=lost[sure.pair])])
            chosen = _steady_choice(found, steps, durations)
        choice = _credible_choice(found, len(pairs))
        choice[steps] = chosen
        return self._motions(pairs, found, choice)

    @staticmethod
    def _motions(pairs: np.ndarray, found: _Judged, choice: np.ndarray) -> Motions:
        state = found.state[choice].astype(float) * (choice >= 0)[:, None]
        # On a brick wall the forest doubts every candidate, but only because they all fit.
        fit = np.maximum(found.belief / CREDIBLE, found.support / _AMPLE_SUPPORT)
        best = best_of_each_pair(found.pair, fit, len(pairs))
        unrelated = (choice < 0) & (fit[best] < 1) & (found.detail[best] > _DETAILED)
        motions = Motions(
            pairs,
            state[:, :3],
            found.sigma[choice].astype(float),
            -np.log1p(state[:, 3].clip(-0.5)),
            unrelated,
        )
        return motions.without(choice < 0)


def _credible_choice(found: _Judged, count: int) -> np.ndarray:
    return best_of_each_pair(found.pair, np.where(found.belief >= CREDIBLE, found.merit, -np.inf), count)


def _steady_choice(found: _Judged, steps: np.ndarray, durations: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(np.isin(found.pair, steps))
    own = found[rows]
    velocity = own.state[:, :2] / durations[own.pair]
    chosen = steadiest_choice(np.searchsorted(steps, own.pair), velocity, own.verdicts, own.support, len(steps))
    return np.where(chosen >= 0, rows[chosen], -1)


def _unambiguous_choice(found: _Judged, expected: Expectation) -> np.ndarray:
    """Each pair's best candidate within its slack, unless another one there is nearly as good."""
    count = len(expected.slack)
    distance = np.linalg.norm(found.state[:, :2] - expected.pose[found.pair, :2], axis=1)
    allowed = (distance <= expected.slack[found.pair] + 2 * found.sigma[:, :2].max(1).clip(max=4)) & (
        found.belief > 0.5
    )
    best = best_of_each_pair(found.pair, np.where(allowed, found.merit, -np.inf), count)
    leader = best[found.pair]
    elsewhere = np.linalg.norm(found.state[:, :2] - found.state[leader, :2], axis=1) > 5
    close_call = (distance <= expected.slack[found.pair]) & elsewhere & (found.support > 0.7 * found.support[leader])
    best[found.pair[close_call]] = -1
    return best
