"""The frames of an orbit that are read one after another, and what was read of each step between them."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.methods.placing import Task

from .reader import Readings, read_pairs
from .tour import shortest_tour, thumbnails

# A video is first read in this many steps. Those that fail or exceed this many radians are halved, a few times over.
_VIDEO_STEPS, _LONG_STEP, _HALVINGS = 60, np.radians(15), 4
RELATED = 0.5
# Photos are taken to be in order unless that costs this share of the way from the best tour to a random one.
_OUT_OF_ORDER = 0.3
# In a tour, looking unalike costs this much against the log of a match's strength.
_LOOKS_WEIGHT = 3


@dataclass(frozen=True)
class Chain:
    rows: np.ndarray  # (K,) frames in the order that the camera passed them
    steps: Readings  # (K - 1,)

    @classmethod
    def read(cls, task: Task, rows: np.ndarray) -> "Chain":
        return cls(rows, read_pairs(task, np.column_stack([rows[:-1], rows[1:]])))

    @property
    def lost(self) -> np.ndarray:
        return self.steps.related < RELATED

    @property
    def on_turntable(self) -> bool:
        return bool(self.steps.chance("turntable").sum() > 0.5 * self.steps.chance("orbit").sum())


def video_chain(task: Task) -> Chain:
    chain = Chain.read(task, np.unique(np.linspace(0, len(task.frames) - 1, _VIDEO_STEPS + 1).round().astype(int)))
    for _ in range(_HALVINGS):
        first, second = chain.rows[:-1], chain.rows[1:]
        long = (chain.lost | (chain.steps.step > _LONG_STEP)) & (second - first > 1)
        if not long.any():
            break
        middle = (first + second)[long] // 2
        halves = read_pairs(task, np.column_stack([np.append(first[long], middle), np.append(middle, second[long])]))
        starts = np.concatenate([first[~long], first[long], middle])
        chain = Chain(np.union1d(chain.rows, middle), (chain.steps[~long] + halves)[np.argsort(starts)])
    return chain


def photo_chain(task: Task, likely: np.ndarray, pairs: np.ndarray, strength: np.ndarray) -> Chain:
    """In the `likely` order if that holds, and otherwise in the order of their looks and matches."""
    looks = thumbnails(task.frames, np.arange(len(likely)))
    cost = _LOOKS_WEIGHT * np.sqrt((1 - looks @ looks.T).clip(0))
    for first, second in (pairs.T, pairs.T[::-1]):
        cost[first, second] -= np.log1p(strength)
    tour = shortest_tour(cost)
    given, best = (cost[order[:-1], order[1:]].mean() for order in (likely, tour))
    chain = Chain.read(task, likely if given - best < _OUT_OF_ORDER * (cost.mean() - best) else tour)
    if chain.lost.any() and chain.rows is likely:
        # Only a clear gain counts: a subject may look alike from two sides, which misleads a tour.
        chain = min(
            chain, Chain.read(task, tour), key=lambda chain: chain.lost.sum() * (1 if chain.rows is likely else 3)
        )
    strangers = np.append(True, chain.lost) & np.append(chain.lost, True) & ~np.isin(chain.rows, pairs)
    if strangers.any() and (~strangers).sum() > 2:
        without = Chain.read(task, chain.rows[~strangers])
        return without if without.lost.sum() <= chain.lost.sum() - strangers.sum() else chain
    return chain
