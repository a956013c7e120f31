"""Whether cameras close into a circle: some cycle of matches goes right round, and no wide gap is left."""

import numpy as np

from swipe_torch.geometry.mapping import SMALL_GAP, headings, leaves_no_gap
from swipe_torch.layout.tree import Tree
from swipe_torch.motion import wrapped

from ..cameras.reconstruction import Solved

# Photos that go right round may lie this far apart.
_WIDE_STEP = np.radians(45)
# An open lap may measure this much too long.
_OVERSHOOT = np.radians(45)


def unwrapped(solved: Solved, angle: np.ndarray, in_time: bool) -> tuple[np.ndarray, np.ndarray]:
    """The (K,) angles with whole turns added to follow the pairs, and (P,) the pairs that then close a circle."""
    edges, count = solved.edges, len(angle)
    tree = Tree(edges.pairs, np.diff(edges.pairs)[:, 0], count) if in_time else edges.tree(count)
    change = wrapped(np.diff(angle[edges.pairs])[:, 0])
    total = tree.summed(change) + angle[tree.roots][tree.segment]
    return total, np.abs(np.diff(total[edges.pairs])[:, 0] - change) > np.pi


def _leaves_no_gap(solved: Solved, azimuth: np.ndarray, own: np.ndarray, in_time: bool) -> bool:
    if in_time:
        return np.ptp(azimuth[own]) > 2 * np.pi - SMALL_GAP
    # Where photos point is known better than where they stand.
    pointing = headings(solved.found.cameras.axes[own]).azimuth
    return leaves_no_gap(azimuth[own], _WIDE_STEP) or leaves_no_gap(pointing, _WIDE_STEP)


def closure(solved: Solved, azimuth: np.ndarray, in_time: bool, travels: bool) -> tuple[np.ndarray, bool]:
    """The (K,) azimuths unwrapped, and whether they close."""
    azimuth, closing = unwrapped(solved, azimuth, in_time)
    circles = np.unique(solved.part[solved.edges.pairs[closing, 0]])
    # The two ends of a turn show the same thing, but those of an orbit may match across a wide gap.
    return azimuth, any(not travels or _leaves_no_gap(solved, azimuth, solved.part == one, in_time) for one in circles)


def unseen_lap(azimuth: np.ndarray) -> float | None:
    """The radians in a lap of photos that end a step from where they began, though nothing matches across that step."""
    step = np.median(np.diff(np.sort(azimuth)))
    lap = np.ptp(azimuth) + step
    return lap if -_OVERSHOOT < 2 * np.pi - lap < np.clip(step, SMALL_GAP, _WIDE_STEP - step) else None
