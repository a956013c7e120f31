"""Measuring pairs of one clip: find candidates, have them judged, and choose."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from swipe_torch.compute.batches import run_blocks, upload
from swipe_torch.features.cells import RADIUS
from swipe_torch.features.overlays import find_overlays
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.layout.pairs import best_of_each_pair
from swipe_torch.methods.placing import Task
from swipe_torch.motion import Expectation, Motions

from .candidates import Candidates, Matcher, PairBlock
from .choosing import DETAILED, Judged, are_repeats, chosen_motions, credible_choice, steady_choice, unambiguous_choice
from .continuity import odd_steps
from .judge import CREDIBLE, ForestJudge, Judgements, judge_without_forest
from .state import RotationAndScale, State

Judge = Callable[[Candidates], Judgements]

_BLOCK = 48
# Above this belief, a match where the layout expected one needs no second opinion.
_SURE = 0.8
# With more slack than this, in pixels, a repeat of the pattern could lie within it.
_VAGUE = 10
_OVERLAY_SAMPLES = 40
_SAMPLED_STEPS = 16
# Angles and zooms to try when nothing matches: hand-held photos differ this much, and digital zoom jumps.
_WARPS = [(angle, 0) for angle in (-0.1, 0.1, -0.2, 0.2, -0.32, 0.32)] + [(0, z) for z in (-0.1, 0.11, -0.2, 0.25)]
# With this much slack the path is long enough for roll to have drifted by about this many radians.
_LONG_WAY, _ROLL_DRIFT = 40, 0.1
# Fewer steps than this show no velocity to keep.
_LEAST_STEPS = 4


class DefaultEstimator:
    def __init__(self, task: Task) -> None:
        assert task.model
        frames, device = task.frames, task.device
        self._frames, self._device, self._progress, self._steady = (
            frames,
            device,
            task.progress,
            task.method.motion_prior,
        )
        self.judge: Judge = ForestJudge(task.model, device) if task.method.use_forest else judge_without_forest
        ignore = find_overlays(frames.sample(_OVERLAY_SAMPLES))
        self.matcher = Matcher(
            frames.read, frames.size, device, ignore if frames.ignore is None else ignore | frames.ignore
        )

    def typical_belief(self) -> float:
        """How well this clip matches: the mean belief in the best candidate, over a sample of its steps."""
        first = evenly_spread(len(self._frames) - 1, _SAMPLED_STEPS)
        found = self._in_blocks(first[:, None] + [0, 1], None, lambda block, rows: self._explore(block, len(rows)))
        belief = found.judgements.belief
        return float(belief[best_of_each_pair(found.pair, belief, len(first))].mean())

    def measure(self, pairs: np.ndarray, expected: Expectation | None = None) -> Motions:
        if expected is None:
            found = self._in_blocks(pairs, "Matching", lambda block, rows: self._explore(block, len(rows)))
            return self._follow(pairs, found)
        start = State.at(expected.pose)
        found = self._in_blocks(
            pairs, "Cross-checking", lambda block, rows: self._confirm(block, start[rows], expected.slack[rows])
        )
        return chosen_motions(pairs, found, unambiguous_choice(found, expected))

    def explain(self, pair: np.ndarray, axes: Any, scale: float = 1) -> None:
        """The candidates, and the error that each tree expects of the best. `scale` multiplies all lengths."""
        found = self.matcher.load(pair).search(np.zeros(1, int))
        judgements, shifts = self.judge(found), found.state.shift * scale
        lines = [f"({x:.1f}, {y:.1f}): belief {belief:.2f}" for (x, y), belief in zip(shifts, judgements.belief)]
        axes.text(0.02, 0.02, "\n".join(["Candidates", *lines]), transform=axes.transAxes, fontsize=8)
        if isinstance(self.judge, ForestJudge):
            best, forest, turn = judgements.merit.argmax(), self.judge.error, np.linspace(0, 2 * np.pi, 40)
            leaves = forest.leaves(upload(found.features, self._device))[best]
            for tree, (x, y, _) in enumerate(forest.mean[leaves].exp().cpu().numpy() * scale):
                ellipse = shifts[best] + np.column_stack([x * np.cos(turn), y * np.sin(turn)])
                axes.plot(*ellipse.T, color="tab:blue", alpha=0.4, label=None if tree else "each tree's typical error")

    def _in_blocks(
        self, pairs: np.ndarray, label: str | None, find: Callable[[PairBlock, np.ndarray], Candidates]
    ) -> Judged:
        def work(span: slice) -> Judged:
            rows = np.arange(span.start, span.stop)
            found = find(self.matcher.load(pairs[rows]), rows)
            clarity = found.feature("clear_cells") / found.feature("support_cells")
            summary = found.feature("detail").copy(), found.feature("support").copy(), clarity
            return Judged(rows[found.pair], found.state.pose(), *summary, self.judge(found))

        blocks = run_blocks(work, len(pairs), _BLOCK, self._device, self.matcher.pair_bytes)
        progress = self._progress if label else Progress()
        return Judged.joined(progress.spans(blocks, label or "", len(pairs), "pairs")).by_pair()

    def _doubtful(self, found: Candidates, count: int, below: float) -> np.ndarray:
        belief = np.zeros(count)
        np.maximum.at(belief, found.pair, self.judge(found).belief * (found.feature("moved") < RADIUS / 2))
        return np.flatnonzero(belief < below)

    def _explore(self, block: PairBlock, count: int) -> Candidates:
        found = block.search(np.arange(count))
        lost = np.intersect1d(self._doubtful(found, count, CREDIBLE), found.pair[found.feature("detail") > DETAILED])
        if not len(lost):
            return found
        warps = [RotationAndScale(np.full(len(lost), angle), np.full(len(lost), zoom)) for angle, zoom in _WARPS]
        warped = block.search_warped(lost, warps)
        # Continuity can vouch for a doubtful shift, but not for a turn or a zoom, which a weak fit only inherits.
        return (found + warped[self.judge(warped).belief > CREDIBLE]).distinct()

    def _confirm(self, block: PairBlock, start: State[np.ndarray], slack: np.ndarray) -> Candidates:
        """Look where the layout expects the match; search widely only if that fails or the layout is vague."""
        found = block.align(np.arange(len(start)), start, passes=3)
        unsure = np.union1d(self._doubtful(found, len(start), _SURE), np.flatnonzero(slack > _VAGUE))
        unsure = unsure[slack[unsure] > RADIUS - 1]
        if len(unsure):
            found += block.search(unsure, RotationAndScale.of(start[unsure]))
        lost = np.intersect1d(self._doubtful(found, len(start), CREDIBLE), np.flatnonzero(slack > _LONG_WAY))
        if len(lost):
            # Over a long way round, roll and zoom drift too.
            angle, zoom = start.angle[lost], start.zoom[lost]
            warps = [
                RotationAndScale(angle - _ROLL_DRIFT, zoom),
                RotationAndScale(angle + _ROLL_DRIFT, zoom),
                RotationAndScale(angle, 0 * zoom),
            ]
            found += block.search_warped(lost, warps)
        return found.distinct()

    def _follow(self, pairs: np.ndarray, found: Judged) -> Motions:
        steps = np.flatnonzero(pairs[:, 1] - pairs[:, 0] == 1)
        if not self._steady or len(steps) < _LEAST_STEPS:
            return chosen_motions(pairs, found, credible_choice(found, len(pairs)))
        durations = np.diff(self._frames.clock())[pairs[:, 0]]
        chosen = steady_choice(found, steps, durations)
        rates = np.column_stack([found.pose.shift[chosen], found.pose.angle[chosen]]) / durations[steps, None]
        repeats = (chosen >= 0) & are_repeats(found)[chosen]
        odd, usual = odd_steps(rates, (chosen >= 0) & ~repeats, found.support[chosen])
        odd &= ~repeats
        if odd.any():
            # The search may have missed the right peak. Look where the neighbouring steps suggest.
            lost = steps[odd]
            x, y, angle = usual[odd].T * durations[lost]
            guess = State.of(np.column_stack([x, y]), angle)
            retried = self._in_blocks(
                pairs[lost], "Retrying", lambda block, rows: block.align(rows - rows[0], guess[rows])
            )
            sure = retried[retried.judgements.belief > CREDIBLE]
            found = Judged.joined([found, replace(sure, pair=lost[sure.pair])]).by_pair()
            chosen = steady_choice(found, steps, durations)
        choice = credible_choice(found, len(pairs))
        choice[steps] = chosen
        return chosen_motions(pairs, found, choice)
