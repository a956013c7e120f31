"""Picking one candidate, or none, for each pair."""

from dataclasses import dataclass

import numpy as np

from .continuity import steadiest_choice
from .interface import Expectation, Motions
from .judge import CREDIBLE, Verdicts, best_of_each_pair

# Frames with more detail than this should match, if they show the same thing.
DETAILED = 0.5
_AMPLE_SUPPORT = 0.45


@dataclass(frozen=True)
class Judged:
    """Candidates cut down to what choosing among them needs, so that a long clip's take little memory."""

    pair: np.ndarray
    state: np.ndarray
    detail: np.ndarray
    support: np.ndarray
    belief: np.ndarray
    merit: np.ndarray
    sigma: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Judged":
        return Judged(*(array[rows] for array in vars(self).values()))

    @property
    def verdicts(self) -> Verdicts:
        return Verdicts(self.belief, self.merit, self.sigma)

    @classmethod
    def joined(cls, parts: list["Judged"]) -> "Judged":
        arrays = [np.concatenate(column) for column in zip(*(vars(part).values() for part in parts))]
        order = np.argsort(arrays[0], kind="stable")
        return cls(*(array[order] for array in arrays))


def credible_choice(found: Judged, count: int) -> np.ndarray:
    return best_of_each_pair(found.pair, np.where(found.belief >= CREDIBLE, found.merit, -np.inf), count)


def steady_choice(found: Judged, steps: np.ndarray, durations: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(np.isin(found.pair, steps))
    own = found[rows]
    velocity = own.state[:, :2] / durations[own.pair]
    chosen = steadiest_choice(np.searchsorted(steps, own.pair), velocity, own.verdicts, own.support, len(steps))
    return np.where(chosen >= 0, rows[chosen], -1)


def unambiguous_choice(found: Judged, expected: Expectation) -> np.ndarray:
    """Each pair's best candidate within its slack, unless another one there is nearly as good."""
    count = len(expected.slack)
    distance = np.linalg.norm(found.state[:, :2] - expected.pose[found.pair, :2], axis=1)
    allowed = (distance <= expected.slack[found.pair] + 2 * found.sigma[:, :2].max(1).clip(max=4)) & (
        found.belief > CREDIBLE
    )
    best = best_of_each_pair(found.pair, np.where(allowed, found.merit, -np.inf), count)
    leader = best[found.pair]
    elsewhere = np.linalg.norm(found.state[:, :2] - found.state[leader, :2], axis=1) > 5
    close_call = (distance <= expected.slack[found.pair]) & elsewhere & (found.support > 0.7 * found.support[leader])
    best[found.pair[close_call]] = -1
    return best


def chosen_motions(pairs: np.ndarray, found: Judged, choice: np.ndarray) -> Motions:
    state = found.state[choice].astype(float) * (choice >= 0)[:, None]
    # On a brick wall the forest doubts every candidate, but only because they all fit.
    fit = np.maximum(found.belief / CREDIBLE, found.support / _AMPLE_SUPPORT)
    best = best_of_each_pair(found.pair, fit, len(pairs))
    unrelated = (choice < 0) & (fit[best] < 1) & (found.detail[best] > DETAILED)
    motions = Motions(
        pairs, state[:, :3], found.sigma[choice].astype(float), -np.log1p(state[:, 3].clip(-0.5)), unrelated
    )
    return motions.without(choice < 0)
