"""Which of a map's claims fail."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from swipe_torch.layout import Layout
from swipe_torch.layout.record import runs
from swipe_torch.methods.placing import Task

from ..graph.close_up import CloseUp
from ..graph.flow_matching import match_by_flow
from ..graph.matching import match_keypoints
from ..graph.pairing import thumbnails
from ..graph.view_graph import PhotoGraph
from ..graph.wide_baseline.matcher import WideMatcher
from ..hypotheses.candidate import Candidate
from .probes import FAR, STEP, Probes, probes_of
from .witnesses import Testimony, by_correlation, by_flow

# Frames that seem to share nothing are cleared by this many keypoints, or by looking this share as different as
# strangers do and no more than this many times as different as neighbours.
_KEYPOINTS, _AS_STRANGERS, _AS_NEIGHBOURS = 12, 0.8, 1.4
# So are those where one is among this many that look most like the other.
_LOOK_ALIKES = 2
# Anything may cross a video's view for a moment, and a product may have a blank side.
# There it takes this many failures of a kind.
_PERSISTENT = 2
_AT_A_CORNER = 0.4
# In frame sides: on the map, and in the picture.
_AT_REST, _HAND_SHAKE = 0.002, 0.08


@dataclass(frozen=True)
class Faults:
    probes: Probes
    testimony: Testimony | None  # if there was anything to probe
    failing: np.ndarray  # (P,) bool

    @property
    def share(self) -> float:
        return float(self.failing.sum() / max(1, len(self.failing)))

    @property
    def failed(self) -> Probes:
        """Those that failed, with each run of steps as one stretch."""
        pairs, are_steps = self.probes.pairs, self.probes.claim == STEP
        ends = [(pairs[start, 0], pairs[end - 1, 1]) for start, end in runs(self.failing & are_steps)]
        stretches = Probes(np.array(ends, int).reshape(-1, 2), np.full(len(ends), STEP))
        return stretches + self.probes[self.failing & ~are_steps]


def _cleared(task: Task, layout: Layout, pairs: np.ndarray, wide: WideMatcher | None) -> np.ndarray:
    """(P,) whether keypoints find what the witness could not, as they may across a wide step.

    Where the map rests, only those count that rest too.
    """
    rows, own = np.unique(pairs, return_inverse=True)
    found = match_keypoints(task, (wide or WideMatcher(task, rows)).views, pairs if wide else own.reshape(pairs.shape))
    rests = np.linalg.norm(layout.offsets(pairs), axis=1) < _AT_REST * task.frames.side
    moves = np.linalg.norm(found.there.second - found.there.first, axis=2) > _HAND_SHAKE
    return (found.there.weight * ~(moves & rests[:, None])).sum(1) > _KEYPOINTS


def _look_apart(small: np.ndarray, pairs: np.ndarray, close_up: bool) -> np.ndarray:
    """In a close-up some steps change far more than others, as when a box shows a new face."""
    own, strangers = (
        np.abs(small[pairs[:, 0]] - small[np.roll(pairs[:, 1], lag)]).mean(1) for lag in (0, len(pairs) // 3)
    )
    apart = own > min(
        _AS_STRANGERS * np.median(strangers), np.inf if close_up else _AS_NEIGHBOURS * np.quantile(own, 0.4)
    )
    for row in np.flatnonzero(apart):
        nearer = (cdist(small[pairs[row]], small, "cityblock") / small.shape[1] < 0.999 * own[row]).sum(1) - 1
        apart[row] = nearer.min() >= _LOOK_ALIKES
    return apart


def _testimony(task: Task, layout: Layout, probes: Probes, close_up: CloseUp | None) -> Testimony:
    """By flow where the camera goes round something, and otherwise by correlation."""

    def round_something(probes: Probes) -> Testimony:
        pairs, unguided = probes.pairs, np.full(probes.pairs.shape, np.nan)
        flow = (
            close_up.match(pairs)
            if close_up
            else match_by_flow(task.frames, pairs, unguided, task.device, task.progress)
        )
        return by_flow(task, layout, probes, flow, bool(close_up))

    if layout.is_orbit:
        return round_something(probes)
    sliding = by_correlation(task, layout, probes)
    if layout.orbiting is None:
        return sliding
    orbiting = layout.orbiting[probes.pairs].max(1) > _AT_A_CORNER
    sliding = replace(sliding, blind=sliding.blind | orbiting)
    if not (corners := np.flatnonzero(orbiting & (probes.claim == STEP))).size:
        return sliding
    rows = np.arange(len(probes))
    rows[corners] = len(probes) + np.arange(len(corners))
    return (sliding + round_something(probes[corners]))[rows]


def find_faults(task: Task, candidate: Candidate) -> Faults:
    """Probe the candidate's map with fresh measurements. Before a still camera, only what moves is looked at."""
    task = replace(task, frames=candidate.passing or task.frames)
    frames, layout, close_up, evidence = task.frames, candidate.placement.layout, candidate.close_up, candidate.evidence
    # The keypoints of photos have been found already.
    wide = evidence.graph.wide if evidence and isinstance(evidence.graph, PhotoGraph) else None

    def small(rows: np.ndarray) -> np.ndarray:
        return close_up.thumbnails(rows) if close_up else thumbnails(frames, rows)

    probes = probes_of(layout, frames, small)
    # What passes may repeat itself, as carriages do.
    probes = probes[probes.are_near | (not candidate.passing)]
    if not len(probes):
        return Faults(probes, None, np.zeros(0, bool))
    pairs, claim = probes.pairs, probes.claim
    testimony = _testimony(task, layout, probes, close_up)
    rows, own = np.unique(pairs, return_inverse=True)
    strangers = (
        ~testimony.shares
        & probes.are_near
        & ~testimony.blind
        & _look_apart(small(rows), own.reshape(pairs.shape), bool(close_up))
    )
    if strangers.any() and not close_up:
        strangers[strangers] = ~_cleared(task, layout, pairs[strangers], wide)
    failed = strangers | (testimony.shares & ~testimony.blind & ((claim == FAR) | testimony.moves_otherwise))
    failed &= np.bincount(claim, failed)[claim] >= (1 if frames.are_photos and not close_up else _PERSISTENT)
    return Faults(probes, testimony, failed)
