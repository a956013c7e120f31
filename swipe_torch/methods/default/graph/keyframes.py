"""Select: a video's keyframes, by how far the view has travelled and how much parallax that has caused."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.forest import LIKELY
from swipe_torch.layout import Layout
from swipe_torch.layout.record import running_total
from swipe_torch.methods.placing import Task

from .matching import NearMatches, match_near

# In frame sides: a keyframe is due after this much travel, or this much parallax.
_TRAVEL, _PARALLAX = 0.16, 0.036
# Flow that is lost reads as no parallax. So one is also due once this share is lost of the points that this quantile
# of the steps keep.
_LOST, _WELL_FOLLOWED = 0.3, 0.8
# A flat layout is blind to a subject that turns, so frames are also tried this often, in the clip's usual intervals.
_LONGEST_WAIT, _FEWEST = 15, 24
# A step of more than this many keyframes' worth is halved, a few times over.
_TOO_LONG, _HALVINGS = 1.6, 4


@dataclass(frozen=True)
class Keyframes:
    rows: np.ndarray  # (K,)
    steps: NearMatches  # (K - 1,) from each to the next
    progress: np.ndarray  # (N,) every frame's place among the keyframes, counted in keyframes


def match_along(task: Task, flat: Layout, pairs: np.ndarray) -> NearMatches:
    """Flow that starts from the flat layout, wherever that was measured."""
    guesses = running_total(flat.guessed)[pairs]
    return match_near(task, pairs, np.where(guesses[:, :1] == guesses[:, 1:], flat.poses.between(pairs).shift, np.nan))


def _rematched(task: Task, flat: Layout, rows: np.ndarray, known: NearMatches) -> NearMatches:
    """The steps between `rows`, of which some are `known`."""
    pairs = np.column_stack([rows[:-1], rows[1:]])
    wanted, had = pairs @ [2**32, 1], known.matches.pairs @ [2**32, 1]
    steps, new = known[np.isin(had, wanted)], pairs[~np.isin(wanted, had)]
    steps = steps + match_along(task, flat, new) if len(new) else steps
    return steps[np.argsort(steps.matches.pairs[:, 0])]


def _worth(steps: NearMatches) -> np.ndarray:
    """How many keyframes each step is worth."""
    value = steps.readings.described.value
    followed = steps.matches.there.weight.sum(1)
    lost = 1 - followed / (np.quantile(followed, _WELL_FOLLOWED) + 1e-9)
    worth = np.max([value("size") / _TRAVEL, value("spread") / _PARALLAX, lost / _LOST], 0)
    return np.where(steps.readings.related > LIKELY, worth, 2 * _TOO_LONG)


def _spaced(worth: np.ndarray) -> np.ndarray:
    """Positions along steps of this worth, such that no run of steps between two is worth much more than one."""
    kept, since = [0], 0.0
    for position, own in enumerate(worth):
        if since and since + own > 1:
            kept, since = [*kept, position], 0.0
        since += own
    return np.array([*kept, len(worth)])


def select_keyframes(task: Task, flat: Layout) -> Keyframes:
    """Frames spaced by travel and by time, with more wherever a step proves too long to match."""
    clock, side = task.frames.clock(), task.frames.side
    due = np.maximum(
        np.diff(flat.travelled()) / side / _TRAVEL, np.diff(clock) / min(_LONGEST_WAIT, clock[-1] / _FEWEST)
    )
    rows, ends = _spaced(due), np.flatnonzero(task.frames.breaks())
    rows = np.union1d(rows, [ends, ends + 1])
    steps = match_along(task, flat, np.column_stack([rows[:-1], rows[1:]]))
    for _ in range(_HALVINGS):
        long = (_worth(steps) > _TOO_LONG) & (np.diff(rows) > 1)
        rows = np.union1d(rows, (rows[:-1] + rows[1:])[long] // 2)
        steps = _rematched(task, flat, rows, steps)
    # Rests leave frames that add nothing. They are dropped, but still show when the camera moved.
    worth = np.where(np.isin(rows[:-1], ends), 2 * _TOO_LONG, _worth(steps) + 1e-6)
    kept, moved = _spaced(worth), running_total(worth)
    progress = np.interp(np.interp(clock, clock[rows], moved), moved[kept], np.arange(len(kept)))
    return Keyframes(rows[kept], _rematched(task, flat, rows[kept], steps), progress)
