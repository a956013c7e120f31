"""Brackets and focus stacks: shots in a row, from one place, that differ in exposure or in focus."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np
from scipy import ndimage

from swipe_torch.media.frame import within
from swipe_torch.media.stills import UnreadablePhoto

from .glance import Glance
from .same_view import OTHER_EXPOSURE, Shot

# Focus is compared at this size, in so many cells a side. It differs if this share of those with detail change so much.
_FOCUS_SIDE, _CELLS, _REFOCUSED, _OTHER_FOCUS = 960, 8, 0.15, 1.5
# A cell has detail from this share of the most that any has.
_DETAILED = 0.25
# No stack is deeper than this. Once this many repeats have turned up and no stack, it is a spin in tiny steps.
_DEEPEST, _PATIENCE = 60, 12
# One small step may pass for a stack. So it takes this many, or most of the photos.
_HABIT = 3


def _focus(glance: Glance) -> np.ndarray:
    """(cells,) the finest detail in each part of the photo, in levels."""
    with suppress(UnreadablePhoto):
        grey = glance.photo.gray(within(glance.size, _FOCUS_SIDE)).astype(np.float32)
        rows = np.array_split(np.abs(ndimage.laplace(grey)), _CELLS)
        return np.array([cell.mean() for row in rows for cell in np.array_split(row, _CELLS, 1)])
    return np.zeros(_CELLS**2)


def _is_refocused(focus: np.ndarray) -> bool:
    """For (shots, cells) detail."""
    most, least = focus.max(0), focus.min(0)
    return bool((most > _OTHER_FOCUS * least)[most >= _DETAILED * most.max()].mean() > _REFOCUSED)


def _belongs(shot: Shot, run: list[Shot]) -> bool:
    """Across exposures a small step can hide, so a shot must also agree with the last that was exposed as it is."""
    alike = [one for one in run if abs(one.brightening(shot)) < OTHER_EXPOSURE][-1:]
    return run[-1].shares_a_view(shot) and all(one is run[-1] or one.shares_a_view(shot) for one in alike)


def _runs(glances: list[Glance]) -> Iterator[list[Shot]]:
    """Of shots that each share a view with the last."""
    run = [Shot(glances[0])]
    for shot in map(Shot, glances[1:]):
        if len(run) == _DEEPEST or not _belongs(shot, run):
            yield run
            run = []
        run.append(shot)
    yield run


def _spare_shots(run: list[Shot]) -> set[int]:
    """All but the sharpest of those in the middle of the bracket. None, if they repeat one another, or drift."""
    exposure = np.cumsum([one.brightening(other) for one, other in zip([run[0], *run], run)])
    focus = cache(lambda row: _focus(run[row].glance))

    def differ(*rows: int) -> bool:
        return np.ptp(exposure[list(rows)]) > OTHER_EXPOSURE or _is_refocused(np.array([focus(row) for row in rows]))

    # Shots at both ends of a stack may have no sharp detail in common.
    each_differs = all(differ(row, row + 1) for row in range(len(run) - 1))
    if not each_differs and not (run[0].shares_a_view(run[-1]) and differ(*range(len(run)))):
        return set()
    off = np.abs(exposure - np.median(exposure))
    best = max(np.flatnonzero(off < off.min() + OTHER_EXPOSURE / 2).tolist(), key=lambda row: focus(row).sum())
    return {shot.glance.index for shot in run} - {run[best].glance.index}


def find_stacks(glances: list[Glance]) -> set[int]:
    """The numbers of all but the best shot of each stop, among photos in the order that they were taken."""
    stacks, repeats = list[set[int]](), 0
    for run in _runs(glances):
        stacks += filter(None, [_spare_shots(run)] if len(run) > 1 else [])
        if (repeats := repeats + len(run) - 1) > _PATIENCE and not stacks:
            break
    spare = set[int]().union(*stacks)
    is_a_habit = len(stacks) >= _HABIT or 2 * (len(spare) + len(stacks)) > len(glances)
    return spare if is_a_habit and len(glances) - len(spare) > 1 else set()
