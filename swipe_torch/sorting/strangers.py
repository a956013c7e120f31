"""Photos among a still camera's that are no step of its rings: the empty set, close-ups and other things altogether.

A camera that moves needs none of this, since what links to nothing is laid apart.
"""

import numpy as np
from scipy.spatial.distance import cdist

from swipe_torch.layout.segments import linked_groups

from .close_ups import is_a_detail
from .glance import Glance, colours, edges

_SIDE = 24
_FEWEST_IN_A_RING = 6
# Each photo is compared with so many others at most, so that time grows in step with their count.
_COMPARED = 300
# Over this many photos, a still camera's rim changes by under these levels, and under this share of what moves.
_LAG, _STILL_RIM, _OF_THE_SUBJECT = 3, 2.5, 0.1
# Photos are of one subject if they differ as any two usually do, or by under so many steps of this quantile.
_STEPS, _WIDER_STEPS = 2, 2 / 3
# One photo stands alone if it is this many times as far from all as any other is from its two neighbours.
_ALONE = 1.3
# Levels: evening the exposure may leave this much between two pictures, on average.
_ROUNDING = 1
# An empty set has under this share of the usual detail where the subject stands.
_EMPTY = 0.35
# In levels: it keeps the noise of a black backdrop from passing for a change of exposure.
_BLACK_OFFSET = 32


def _rim(pictures: np.ndarray) -> np.ndarray:
    return np.concatenate([pictures[..., 0, :], pictures[..., -1, :], pictures[..., 0], pictures[..., -1]], -1)


def _before_a_still_camera(evened: np.ndarray) -> bool:
    change = np.median(np.abs(evened[_LAG:] - evened[:-_LAG]).mean(3), 0)
    return bool(np.median(_rim(change)) < min(_STILL_RIM, _OF_THE_SUBJECT * np.quantile(change, 0.97)))


def _isolated(evened: np.ndarray) -> np.ndarray:
    """(N,) True for pictures that no chain of small changes joins to enough others for a ring."""
    count, flat = len(evened), evened.reshape(len(evened), -1)
    others = np.random.default_rng(0).permutation(count)[:_COMPARED]
    apart = cdist(flat, flat[others], "cityblock")
    apart[others, np.arange(len(others))] = np.nan
    nearest, second = np.partition(apart, (0, 1), axis=1)[:, :2].T
    rows, columns = np.nonzero(apart < max(_STEPS * np.quantile(second, _WIDER_STEPS), np.nanmedian(apart)))
    group = linked_groups(np.column_stack([rows, others[columns]]), count)
    alone = (nearest > _ALONE * np.sort(second)[-2]) & (count <= _COMPARED)
    return (alone | (np.bincount(group)[group] < _FEWEST_IN_A_RING)) & (nearest > _ROUNDING * flat.shape[1])


def find_strangers(glances: list[Glance]) -> dict[int, str]:
    """By number, what each is: "empty", "close_up" or "stranger". The photos are in the order that they were taken."""
    if len(glances) <= _FEWEST_IN_A_RING:
        return {}
    pictures = colours(glances, _SIDE)
    rim = np.median(_rim(pictures.mean(3)), 1)[:, None, None, None] + _BLACK_OFFSET
    evened = (pictures + _BLACK_OFFSET) * (np.median(rim) / rim)
    if not _before_a_still_camera(evened) or not (odd := _isolated(evened)).any() or odd.mean() > 0.5:
        return {}
    spread = evened[~odd].std(0).mean(2)
    subject = spread > spread.max() / 4
    detail = edges(pictures)[:, subject].mean(1)
    empty = detail < _EMPTY * np.median(detail[~odd])
    has_backdrop = np.abs(evened - np.median(evened[~odd], 0))[:, ~subject].mean((1, 2)) < spread.max() / 4
    ring = [glances[row] for row in np.flatnonzero(~odd)]

    def kind_of(row: int) -> str:
        if has_backdrop[row] and empty[row]:
            return "empty"
        return "close_up" if is_a_detail(glances[row], ring) else "stranger"

    return {glances[row].index: kind_of(row) for row in np.flatnonzero(odd).tolist()}
