"""The map of a subject that turns before a still camera, in one ring or several."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from swipe_torch.geometry.turntable import Turning
from swipe_torch.layout import Layout
from swipe_torch.layout.record import ORBIT_RADIUS
from swipe_torch.methods.placing import Placement, Task
from swipe_torch.motion import Pose

from ...cameras.of_photos import order_by_matches
from ...graph.close_up import CloseUp
from ...graph.path import shortest_tour
from ...prepare.backdrop import Backdrop
from ..candidate import Candidate, SpinFit
from .rings import (
    are_shuffled,
    change,
    differences,
    new_heights,
    offset_of_ring,
    split_into_rings,
    video_keyframes,
    without_repeats,
)
from .spin import USUAL_DIP, Ring, Steps, measure_ring

_FEWEST, _TRIED_FIRST = 6, 8
# This share of the points must fit one axis: in the first few steps, and in all.
_PROMISING, _ONE_AXIS = 0.55, 0.62
# An order holds if under this share of its steps do not fit.
_FEW_BREAKS = 0.1
# Where opposite sides look alike, a tour may take them in turn. Its steps then make half a lap.
_INTERLEAVED = 1.8
# A subject tumbles if its flow is this many times more upright than sideways.
_TUMBLES = 1.5
# A picture is shown again if it differs by under this share of a step.
_REPEATED = 0.3
# A change of this many usual steps is a cut.
_CUT = 1.5
# Radians: how well an angle is known.
_SIGMA = 0.01
_DISTINCT_RINGS, _USUAL_RISE, _WELL_FITTED = np.radians(7), np.radians(20), 0.7


def _closes(spun: Candidate | None) -> bool:
    return bool(spun and len(spun.placement.closures))


def _fit_of(spun: Candidate) -> SpinFit:
    assert spun.spin
    return spun.spin


def _is_plainly_one_ring(spun: Candidate) -> bool:
    fit = _fit_of(spun)
    return fit.rings == 1 and fit.broken < _FEW_BREAKS and fit.stretch < _INTERLEAVED


def _tried(close_up: CloseUp, rows: np.ndarray) -> tuple[CloseUp, float]:
    """The close-up, turned if its subject tumbles, and how well the first few steps fit a turntable."""
    steps = Steps.through(close_up, rows[:_TRIED_FIRST])
    sideways, upright = steps.moves()[1].sum(0)
    if upright > _TUMBLES * sideways:
        steps = Steps.through(replace(close_up, transposed=True), rows[:_TRIED_FIRST])
    turning = _fitted(steps, USUAL_DIP)
    return steps.close_up, turning.agreement * steps.goes_round(turning)


def _fitted(steps: Steps, dip: float) -> Turning:
    return steps.fitter()(steps.turning(np.ones(len(steps.flow)), dip)[0], even=False)


def _ring_starts(steps: Steps, apart: np.ndarray, cut: np.ndarray) -> list[int]:
    """Among the keyframes. Where the subject only looks as it did before, the next step still fits the same axis."""
    starts, dip, photos = [0], USUAL_DIP, steps.close_up.task.frames.are_photos
    for ring in (ring for ring in split_into_rings(apart)[:-1] if photos or cut[ring[-1] + 1]):
        turning = _fitted(steps[ring[0] : ring[-1] + 1], dip)
        is_new = not turning.fits_last_step() or bool(photos and cut[ring[-1] + 1])
        # From another height, no picture is the same again.
        is_new &= bool(apart[ring, ring[-1] + 1].min() > _REPEATED * np.median(apart.diagonal(1)))
        starts, dip = starts + [ring[-1] + 1] * is_new, turning.axis[0]
    return starts


def _are_one_ring(first: Ring, second: Ring) -> bool:
    """A side that looks like an earlier one may cut a ring in two, at one height and with a lap between them."""
    one, other = (ring.turning.steps.sum() for ring in (first, second))
    level = abs(first.turning.axis[0] - second.turning.axis[0]) < _DISTINCT_RINGS
    one_lap = one * other > 0 and abs(one + other) < 2 * np.pi
    return bool(level and one_lap and not (len(first.closures) and len(second.closures)))


def _rings(close_up: CloseUp, small: np.ndarray, order: np.ndarray, keys: np.ndarray) -> list[Ring]:
    """`small` and `keys` go by place in the `order`."""
    steps = Steps.through(close_up, order[keys])
    # In a video, a new ring starts with a cut.
    jump = change(small[keys], small[keys - 1])
    if close_up.task.frames.are_photos and (raised := new_heights(close_up.surroundings(order[keys]))):
        starts = [0, *raised]
    else:
        starts = _ring_starts(steps, differences(small[keys], small[keys]), jump > _CUT * np.median(jump))
    rings = _measured(steps, starts, small, order, keys)
    kept = [start for start, pair in zip(starts[1:], pairwise(rings)) if not _are_one_ring(*pair)]
    return rings if kept == starts[1:] else _measured(steps, [0, *kept], small, order, keys)


def _measured(steps: Steps, starts: list[int], small: np.ndarray, order: np.ndarray, keys: np.ndarray) -> list[Ring]:
    close_up, frames, rings = steps.close_up, steps.close_up.task.frames, list[Ring]()
    clock = np.arange(len(order)) if frames.are_photos else frames.clock()
    for start, end in zip(starts, [*starts[1:], len(keys)]):
        own, first = slice(keys[start], keys[end] if end < len(keys) else None), keys[start]
        flow = steps.flow[start : end - 1] + close_up.match(order[keys[[[end - 1, start]]]])
        below = rings[-1] if rings else None
        ring = measure_ring(replace(steps, flow=flow), small[own], keys[start:end] - first, clock[own], below)
        if rings:
            before = slice(first - len(rings[-1].angles), first)
            apart = differences(small[keys[start:end]], small[before])
            angles = rings[-1].angles[0] + ring.angles
            ring = replace(
                ring, angles=angles + offset_of_ring(apart, rings[-1].angles, angles[keys[start:end] - first])
            )
        rings.append(replace(ring, closures=order[first + ring.closures], gaps=order[first + ring.gaps]))
    return rings


def _dips(rings: list[Ring]) -> tuple[np.ndarray, bool]:
    """And whether they were plainly measured. If not, the rings are stacked in the order that they were shot."""
    dips, agreement = np.array([(ring.dip, ring.turning.agreement) for ring in rings]).T
    in_order = len(set(np.sign(np.diff(dips)))) < 2
    if (np.diff(np.sort(dips)) > _DISTINCT_RINGS).all() and (in_order or agreement.min() > _WELL_FITTED):
        return dips, True
    way = -1 if dips[1] < dips[0] - _DISTINCT_RINGS else 1
    return dips[0] + way * _USUAL_RISE * np.arange(len(rings)), False


def _mapped(close_up: CloseUp, rings: list[Ring], order: np.ndarray, agreement: float) -> Candidate:
    frames, shake, closures = (
        close_up.task.frames,
        close_up.backdrop.shake,
        np.vstack([ring.closures for ring in rings]),
    )
    dips, measured = _dips(rings)
    places = np.vstack([np.column_stack(np.broadcast_arrays(ring.angles, -dip)) for ring, dip in zip(rings, dips)])
    unit = ORBIT_RADIUS * frames.side
    circle = 2 * np.pi * unit if len(closures) else None
    layout = Layout.unordered(
        Pose.of(places[np.argsort(order), :: -1 if close_up.transposed else 1] * unit),
        np.full(len(order), _SIGMA * unit),
        np.zeros(len(order), int),
        shape="orbit",
        subject=None if shake is None else -shake.shift,
        **{"wrap_y" if close_up.transposed else "wrap_x": circle},
    )
    fit = SpinFit(
        agreement,
        broken=float(np.concatenate([ring.turning.breaks() for ring in rings]).mean()),
        stretch=max(ring.stretch for ring in rings),
        sureness=min(ring.sureness for ring in rings),
        rings=len(rings),
        even=all(ring.even for ring in rings),
        unsure_pace=any(ring.unsure_pace for ring in rings),
        unsure_heights=not measured,
    )
    gaps = np.vstack([ring.gaps for ring in rings])
    placement, half = Placement(layout, layout, closures), any(ring.may_be_half for ring in rings)
    return Candidate("turntable", placement, spin=fit, close_up=close_up, gaps=gaps, may_be_half=half)


def _in_order(close_up: CloseUp, small: np.ndarray, order: np.ndarray, promising: float) -> Candidate | None:
    keys = without_repeats(small[order]) if close_up.task.frames.are_photos else video_keyframes(small)
    if len(keys) < _FEWEST:
        return None
    seen, agreement = _tried(close_up, order[keys])
    if agreement < promising:
        return None
    rings = _rings(seen, small[order], order, keys)
    # Rings that all close are evidence too.
    needed = _PROMISING if all(len(ring.closures) for ring in rings) else _ONE_AXIS
    agreement = float(np.mean([ring.turning.agreement * ring.goes_round for ring in rings]))
    return _mapped(seen, rings, order, agreement) if agreement > needed else None


def _in_any_order(close_up: CloseUp, small: np.ndarray, order: np.ndarray, apart: np.ndarray) -> Candidate | None:
    """Photos keep their order if they can: opposite sides look alike."""
    own = _in_order(close_up, small, order, _ONE_AXIS)
    if own and _fit_of(own).broken < _FEW_BREAKS:
        return own
    by_looks = _in_order(close_up, small, order[shortest_tour(apart)], _PROMISING)
    # A tour that folds has no direction, since its steps run both ways.
    if not (own or by_looks) or (by_looks and _is_plainly_one_ring(by_looks) and _fit_of(by_looks).has_a_direction):
        return by_looks
    # A thing's front may have the outline of its back, but the two do not match.
    by_matches = _in_order(close_up, small, order_by_matches(close_up.task), _PROMISING)
    if by_matches and _is_plainly_one_ring(by_matches) and _closes(by_matches) >= _closes(by_looks):
        return by_matches
    best = min(filter(None, [own, by_looks, by_matches]), key=lambda spun: _fit_of(spun).broken)
    return replace(best, spin=replace(_fit_of(best), reordered=best is not own))


def turntable(task: Task, backdrop: Backdrop) -> Candidate | None:
    """The map of the subject's angles. None unless what moves turns about one axis."""
    close_up, order = CloseUp.of(task, backdrop), task.frames.likely_order()
    small = close_up.thumbnails(np.arange(len(order)))
    apart = differences(small[order], small[order]) if task.frames.are_photos and len(order) >= _FEWEST else None
    if apart is None or not are_shuffled(apart):
        return _in_order(close_up, small, order, _PROMISING)
    return _in_any_order(close_up, small, order, apart)
