"""Which of a map's claims fail, and what to tell its author."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from swipe_torch.errors import Notice
from swipe_torch.layout import Layout
from swipe_torch.layout.record import runs
from swipe_torch.layout.review import listing
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Task

from ..flow_matching import match_by_flow
from ..matching import match_keypoints
from ..pairing import thumbnails
from ..still_camera.close_up import CloseUp
from ..wide_baseline.matcher import WideMatcher
from .probes import BACK, BESIDE, FAR, STEP, Probes, probes_of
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


def _named(pairs: np.ndarray, labels: list[str]) -> str:
    return listing([f"{labels[first]} and {labels[second]}" for first, second in pairs])


@dataclass(frozen=True)
class Faults:
    failed: Probes
    share: float  # of the probes

    def notices(self, frames: WorkingFrames) -> list[Notice]:
        labels, noun, notices = frames.labels(), "photos" if frames.are_photos else "frames", []
        steps, beside, far, back = (self.failed.pairs[self.failed.claim == kind] for kind in (STEP, BESIDE, FAR, BACK))
        if stretches := listing([f"{labels[first]}-{labels[last]}" for first, last in steps]):
            message = f"The map does not follow the pictures across frames {stretches}."
            advice = "If something moves there, hide it with mask=; or leave that part out with start= and end=."
            notices.append(Notice("misplaced", f"{message} {advice}"))
        if pairs := _named(beside, labels):
            message = f"These {noun} lie side by side on the map, but do not match there: {pairs}."
            advice = "Take more photos around them." if frames.are_photos else "Film that part again, more slowly."
            notices.append(Notice("misplaced", f"{message} {advice}"))
        if pairs := _named(far, labels):
            message = f"These {noun} look alike, but lie far apart on the map: {pairs}."
            notices.append(Notice("misplaced", f"{message} If they show one place, go a little further past it."))
        if pairs := _named(back, labels):
            message = f"The map leaps back between these photos, though the pictures carry on: {pairs}."
            notices.append(Notice("misplaced", f"{message} If a pattern repeats, keep something unique in view."))
        return notices


def _cleared(task: Task, layout: Layout, pairs: np.ndarray, wide: WideMatcher | None) -> np.ndarray:
    """(P,) whether keypoints find what the witness could not, as they may across a wide step.

    Where the map rests, only those count that rest too.
    """
    rows, own = np.unique(pairs, return_inverse=True)
    found = match_keypoints(task, (wide or WideMatcher(task, rows)).views, pairs if wide else own.reshape(pairs.shape))
    rests = np.linalg.norm(layout.offsets(pairs), axis=1) < _AT_REST * np.sqrt(np.prod(task.frames.size))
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


def _stretches(steps: np.ndarray, failed: np.ndarray) -> np.ndarray:
    return np.array([(steps[start, 0], steps[end - 1, 1]) for start, end in runs(failed)], int).reshape(-1, 2)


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


def find_faults(
    task: Task, layout: Layout, close_up: CloseUp | None = None, repeats: bool = False, wide: WideMatcher | None = None
) -> Faults:
    """With a `close_up`, only what turns before a still camera is looked at. A scene that `repeats` may look alike.

    `wide` has all the frames' keypoints, if they have been found already.
    """
    frames = task.frames

    def small(rows: np.ndarray) -> np.ndarray:
        return close_up.thumbnails(rows) if close_up else thumbnails(frames, rows)

    probes = probes_of(layout, frames, small)
    probes = probes[probes.are_near | (not repeats)]
    if not len(probes):
        return Faults(probes, 0)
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
    stretches = _stretches(pairs, failed & (claim == STEP))
    return Faults(Probes(stretches, np.full(len(stretches), STEP)) + probes[failed & (claim != STEP)], failed.mean())
