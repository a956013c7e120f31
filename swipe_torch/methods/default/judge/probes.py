"""Pairs of frames about which a map makes a claim: a step apart, side by side, far apart, or a leap back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from swipe_torch.helpers.rows import Rows
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.layout import Layout
from swipe_torch.layout.pairs import unique_pairs
from swipe_torch.layout.record import running_total
from swipe_torch.layout.tree import Tree
from swipe_torch.media.working import WorkingFrames

from ..graph.pairing import neighbours_in

Thumbnails = Callable[[np.ndarray], np.ndarray]
STEP, BESIDE, FAR, BACK = range(4)
# A video is probed at this many places, or once in this many frames if that is more.
_PLACES, _FRAMES_A_PLACE = 24, 50
# Where the map hardly moves, a probe reaches over this many places, so that a slow move shows.
_LONGEST = 3
# In frame sides: the length of a step, how near frames lie that are side by side, and how far apart the far ones.
_STEP, _BESIDE, _FAR = 0.15, 0.3, 1
# An orbit's map is this much smaller for the same change in the picture.
_ORBIT_SCALE = 0.4
_NEAREST_TRIED, _MOST_BESIDE, _MOST_FAR, _MOST_COMPARED = 12, 100, 4, 300
# Frames look alike if they differ by under this share of what neighbours on the map do.
_ALIKE = 0.6
# A leap is this many usual steps. Photos were taken in order if under this share of their steps are leaps.
_LEAP, _FEW_LEAPS = 4, 0.15


@dataclass(frozen=True)
class Probes(Rows):
    pairs: np.ndarray  # (P, 2)
    claim: np.ndarray  # (P,) STEP, BESIDE, FAR or BACK

    @property
    def are_near(self) -> np.ndarray:
        return np.isin(self.claim, (STEP, BESIDE))


def _unit(layout: Layout, side: float) -> np.ndarray:
    return side * layout.poses.scale * (_ORBIT_SCALE if layout.is_orbit else 1)


def _steps(layout: Layout, side: float, breaks: np.ndarray) -> np.ndarray:
    count, along = (
        len(layout),
        running_total(np.linalg.norm(np.diff(layout.poses.shift, axis=0), axis=1) / _unit(layout, side)[1:]),
    )
    stops = evenly_spread(count, max(_PLACES, count // _FRAMES_A_PLACE) + 1)
    latest = stops[np.minimum(np.arange(len(stops) - 1) + _LONGEST, len(stops) - 1)]
    pairs = np.column_stack([stops[:-1], np.minimum(latest, np.searchsorted(along, along[stops[:-1]] + _STEP))])
    # What was guessed has its own warning.
    return pairs[np.diff(running_total(layout.guessed | breaks | (np.diff(layout.segment) != 0))[pairs])[:, 0] == 0]


def _near_on_map(layout: Layout, rows: np.ndarray) -> np.ndarray:
    """Each of the rows with the nearest few of them in its own part."""
    places = layout.poses.shift[rows] - layout.poses.shift.min(0)
    extent = 4 * np.ptp(layout.poses.shift) + 1
    box = np.array([layout.wrap_x or extent, layout.wrap_y or extent])
    _, near = KDTree(places % box, boxsize=box).query(places, np.arange(1, min(_NEAREST_TRIED, len(rows)) + 1))
    pairs = unique_pairs(np.column_stack([rows.repeat(near.shape[1]), rows[near.ravel()]]))
    return pairs[(np.diff(pairs)[:, 0] > 0) & (np.diff(layout.segment[pairs])[:, 0] == 0)]


def _revisits(layout: Layout, side: float, steps: np.ndarray) -> np.ndarray:
    """The frames that were probed, each with the nearest from another visit to its place."""
    pairs = _near_on_map(layout, np.unique(steps))
    apart, way = np.linalg.norm(layout.offsets(pairs), axis=1), np.diff(layout.travelled()[pairs])[:, 0]
    reach = _BESIDE * _unit(layout, side)[pairs[:, 0]]
    pairs = pairs[(order := np.argsort(apart))[((apart < reach) & (way > 2 * apart + reach))[order]]]
    return pairs[np.unique(pairs[:, 1], return_index=True)[1]][:: 1 + len(pairs) // (4 * _PLACES)]


def _neighbours(layout: Layout) -> np.ndarray:
    """The shortest links that join the map's photos."""
    pairs = _near_on_map(layout, np.arange(len(layout)))
    return pairs[Tree(pairs, np.linalg.norm(layout.offsets(pairs), axis=1), len(layout)).takes()]


def _far_look_alikes(layout: Layout, side: float, rows: np.ndarray, small: np.ndarray, usual: float) -> np.ndarray:
    apart = cdist(small, small, "cityblock") / small.shape[1]
    first, second = np.nonzero(np.triu(apart < _ALIKE * usual, 1))
    pairs = rows[np.column_stack([first, second])[np.argsort(apart[first, second])]]
    far = np.linalg.norm(layout.offsets(pairs), axis=1) > _FAR * _unit(layout, side)[pairs[:, 0]]
    return pairs[far & (np.diff(layout.segment[pairs])[:, 0] == 0)][:_MOST_FAR]


def _leaps(layout: Layout, least: np.ndarray | float) -> np.ndarray:
    """Photos that follow each other but lie at `least` so far apart, in a set where hardly any do."""
    pairs = neighbours_in(np.arange(len(layout)))
    apart = np.linalg.norm(layout.offsets(pairs), axis=1)
    leaps = (apart > np.maximum(_LEAP * np.median(apart), least)) & (np.diff(layout.segment) == 0)
    return pairs[leaps][: _MOST_FAR * int(leaps.mean() < _FEW_LEAPS)]


def pace_at(layout: Layout, leaps: np.ndarray) -> np.ndarray:
    """(P, 2) the step before each leap; or after it, if it comes first."""
    return layout.offsets(np.where(leaps[:, :1] > 0, leaps - 1, leaps + 1))


def _leaps_back(layout: Layout) -> np.ndarray:
    """As where a row starts again, or where a repeating pattern has folded the map."""
    leaps = _leaps(layout, 0)
    return leaps[(layout.offsets(leaps) * pace_at(layout, leaps)).sum(1) < 0]


def probes_of(layout: Layout, frames: WorkingFrames, thumbnails: Thumbnails) -> Probes:
    """A bounded number of the layout's claims, with those likeliest to fail among them."""
    side, photos = frames.side, frames.are_photos
    steps = np.zeros((0, 2), int) if photos else _steps(layout, side, frames.breaks())
    beside = _neighbours(layout) if photos else _revisits(layout, side, steps) if len(steps) else steps
    if not len(near := np.vstack([steps, beside])):
        return Probes(near, near[:, 0])
    rows, own = np.unique(near, return_inverse=True)
    small, every = thumbnails(rows), 1 + len(rows) // _MOST_COMPARED
    change = np.abs(np.diff(small[own.reshape(near.shape)], axis=1)).mean((1, 2))
    # Among very many photos, those that look least like their neighbours are the ones to try.
    beside = beside[np.sort(np.argsort(-change[len(steps) :])[:_MOST_BESIDE])]
    far = _far_look_alikes(layout, side, rows[::every], small[::every], float(np.median(change)))
    far = np.vstack([far, _leaps(layout, _FAR * _unit(layout, side)[1:])]) if photos else far
    claims = {STEP: steps, BESIDE: beside, FAR: far}
    if photos and not layout.is_orbit:
        claims[BACK] = _leaps_back(layout)
    return Probes(np.vstack(list(claims.values())), np.repeat(list(claims), [len(pairs) for pairs in claims.values()]))
