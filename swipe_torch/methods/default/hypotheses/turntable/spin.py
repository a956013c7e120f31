"""The angle of every frame in one ring of a turntable."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch

from swipe_torch.geometry.cameras import Focal
from swipe_torch.geometry.mapping import SMALL_GAP
from swipe_torch.geometry.turntable import Turning, TurntableFit
from swipe_torch.layout.axis import differences, solve_axis
from swipe_torch.layout.record import running_total

from ...graph.close_up import CloseUp
from ...graph.flow_matching import FlowMatches
from ...graph.move_prior.reader import read_flow
from ...graph.pairing import neighbours_in
from .gaps import with_gaps
from .rings import SHORTEST_LAP, change, liveliness, recurrences

_STUDIO_FOCAL, USUAL_DIP = Focal(2.4, 0.5), 0.3
# Each of these counts one towards a direction: this log of the two fits' costs, this share of the flow going one way,
# this belief of the step forest, and at most, the camera looking down by this many radians.
_BY_COST, _BY_FLOW, _BY_FOREST, _BY_DIP = 0.1, 0.3, 0.5, 0.17
# The near side moves as fast as this share of the points do at most.
_BRISK = 0.8
# What turns does so within this many sides of its close-up. A thing that passes by has a far larger circle.
_WIDEST_CIRCLE = 1.5
# Flow is uniform if it usually differs by under this share, and goes one way if this share of it is not undone.
_UNIFORM, _ONE_WAY = 0.02, 0.5
# Steps are uneven if that cuts the cost to this share, in photos and in a video.
_UNEVEN_PHOTOS, _UNEVEN_VIDEO = 0.75, 0.85
# The step from the last picture to the first may look this many steps long, and measure this many.
_CLOSING_LOOK, _CLOSING_STEP = 1.7, 2.6
# With nothing else to go by, it must look no longer than this, and differ by under this share of what any two do.
_ONE_STEP_LOOK, _AS_STRANGERS = 1.2, 0.8
# Laps within this log factor of one another are the same lap.
_SAME_LAP = 0.12
# A lap in wide steps may be read short by this share.
_WIDE_STEPS_SHORT = 0.2
# A lap that ends near this share of the way is neither the whole way, nor half of it.
_EARLY_LAP = 0.72
# At a steady pace they differ by under this share.
_STEADY_LAP = 0.04
# A lap that falls short by more than this factor was misread, and not merely hard to follow.
_UNDER_READ = 1.4
# Beyond this factor, the fit says little of the direction either.
_BARELY_READ = 3
# With this share of the points fitting, the angles are as they were read.
_WELL_READ = 0.85


@dataclass(frozen=True)
class Steps:
    """The flow from each keyframe to the next. The last step may lead back to the first keyframe."""

    close_up: CloseUp
    flow: FlowMatches

    @classmethod
    def through(cls, close_up: CloseUp, rows: np.ndarray) -> "Steps":
        return cls(close_up, close_up.match(neighbours_in(rows)))

    def __getitem__(self, steps: slice) -> "Steps":
        return replace(self, flow=self.flow[steps])

    def fitter(self) -> TurntableFit:
        there, back, count = self.flow.there, self.flow.back, len(self.flow)
        pairs = neighbours_in(np.arange(count + 1)) % (count + (there.pairs[-1, 1] != there.pairs[0, 0]))
        return TurntableFit(replace(there, pairs=pairs), replace(back, pairs=pairs[:, ::-1]), self.close_up.task.device)

    def moves(self) -> tuple[np.ndarray, np.ndarray]:
        """(S, 2) each step's mean flow, and its mean size."""
        there = self.flow.there
        weight = there.weight[..., None] / (there.weight.sum(1)[:, None, None] + 1e-9)
        return ((there.second - there.first) * weight).sum(1), (np.abs(there.second - there.first) * weight).sum(1)

    def least_angle(self) -> float:
        """Of all the steps together. Nothing is further from the axis than the edge of what moves."""
        there = self.flow.there
        speed = np.abs(there.second - there.first)[..., 0]
        brisk = np.quantile(speed, _BRISK, axis=1, weights=there.weight + 1e-9, method="inverted_cdf")
        return float(brisk.sum() / self.close_up.radius)

    def _scrolls(self) -> bool:
        """As a page in a window does: all at one speed, or by jumps that flow cannot follow."""
        there = self.flow.there
        median = partial(np.quantile, q=0.5, axis=1, weights=there.weight + 1e-9, method="inverted_cdf", keepdims=True)
        speed = (there.second - there.first)[..., 0]
        usual = median(speed)
        spread, way = median(np.abs(speed - usual)).sum(), np.abs(usual).sum()
        return bool(spread < _UNIFORM * way or abs(usual.sum()) < _ONE_WAY * way)

    def goes_round(self, turning: Turning) -> bool:
        circle = self.moves()[1][:, 0].sum() / (np.abs(turning.steps).sum() + 1e-9)
        return (self.close_up.is_enclosed and not self._scrolls()) or circle < _WIDEST_CIRCLE * self.close_up.share

    def turning(self, pace: np.ndarray, dip: float) -> tuple[Turning, float]:
        """With steps in proportion to `pace`, and how sure its direction is. What can be seen is the near side."""
        readings, (flow, size), fit = read_flow(self.close_up.task, self.flow.described), self.moves(), self.fitter()
        lead = readings.rightwards.mean() / _BY_FOREST - flow[:, 0].sum() / (size.sum() + 1e-9) / _BY_FLOW
        steps = np.copysign(np.median(readings.step), lead) * pace / pace.mean()
        first = fit(Turning.guessed(steps, dip, self.close_up.middle, _STUDIO_FOCAL), even=True)
        rival = fit(first.mirrored(), even=True)
        belief = lead * np.sign(first.steps.sum()) + np.log((rival.cost + 1) / (first.cost + 1)) / _BY_COST
        belief += np.clip(first.axis[0] / _BY_DIP, -1, 1)
        return first if belief >= 0 else rival, abs(float(belief))


@dataclass(frozen=True)
class Ring:
    angles: np.ndarray  # (N,) radians
    closures: np.ndarray  # (P, 2) frames that join it into a circle
    turning: Turning
    sureness: float  # of its direction
    even: bool
    goes_round: bool
    unsure_pace: bool
    stretch: float  # the factor by which the fit read its angles short
    gaps: np.ndarray  # (G, 2) frames between which a shot is missing
    may_be_half: bool = False  # it was closed, though it measures half a turn

    @property
    def dip(self) -> float:
        """What the pictures fix is the roll of a step, which is its angle times the sine of the dip."""
        return float(np.arcsin(np.sin(self.turning.axis[0]) / self.stretch))


def _angles(steps: np.ndarray, keys: np.ndarray, pace: np.ndarray) -> np.ndarray:
    """Every frame's, with each step between keyframes shared out by the (N - 1,) `pace`."""
    progress = running_total(pace + 1e-9)
    angles = np.interp(progress, progress[keys], running_total(steps))
    return angles + (progress - progress[keys[-1]]).clip(0) * steps[-1] / np.diff(progress[keys[-2:]])


def _last_step(steps: Steps, turning: Turning, small: np.ndarray, even: bool) -> float | None:
    """The angle from the last keyframe on to the first, if that is a step like the others. `small` shows them."""
    usual = np.median(turning.steps)
    look = change(small[-1], small[0]) / change(small[[0, -1]], small[[1, -2]]).mean()
    missing = 2 * np.pi / abs(usual) - abs(turning.steps.sum() / usual)
    adds_up = abs((missing - 1) * usual) < _SAME_LAP * 2 * np.pi
    closed = steps.fitter()(replace(turning, steps=np.append(turning.steps, [usual * min(look, 1)])), even=False)
    length = closed.steps[-1] / np.median(closed.steps)
    # Flow finds a step between opposite sides too, so the angles or the looks must bear it out.
    if (
        closed.fits_last_step()
        and length < max(_CLOSING_STEP, SMALL_GAP / abs(usual))
        and (adds_up or look < _CLOSING_LOOK)
    ):
        # The measure is rough, so a skipped or a repeated picture must also look it.
        return usual * (np.median([1, round(length), round(look**2)]) if even else length)
    # A blank side matches nothing. But then the angles may add up, or the two pictures be alike as only neighbours are.
    alike = change(small[-1], small[0]) < _AS_STRANGERS * np.median(change(small, small[0]))
    nearly = even and 0 < (missing - 1) * abs(usual) < _WIDE_STEPS_SHORT * 2 * np.pi
    return usual if (adds_up and look < _CLOSING_LOOK) or ((alike or nearly) and look < _ONE_STEP_LOOK) else None


def _open_ring(steps: Steps, small: np.ndarray, keys: np.ndarray, clock: np.ndarray, below: Ring | None) -> Ring:
    """From the `steps` alone, at a motor's pace or a hand's."""
    are_photos = steps.close_up.task.frames.are_photos
    lively = liveliness(small, max(1, int(np.median(np.diff(keys))) // 3), are_photos)
    steady = np.diff(clock) * (lively > 0)
    motor, sureness = steps.turning(np.diff(running_total(steady + 1e-6)[keys]), below.dip if below else USUAL_DIP)
    # A hand's pace shows in the flow better than in the clock.
    size = steps.moves()[1].sum(1) + 1e-6
    start = replace(motor, steps=np.median(motor.steps) * np.sqrt(size / np.median(size)))
    hand, gaps = (fit := steps.fitter())(fit(start, even=True), even=False), list[int]()
    if are_photos and len(keys) == len(small):
        motor, gaps = with_gaps(motor, fit, small[keys], np.abs([size, hand.steps]))
    uneven = _UNEVEN_PHOTOS if are_photos else _UNEVEN_VIDEO
    even = bool(hand.cost > uneven * motor.cost or (below and below.even))
    turning, unsure_pace = motor if even else hand, bool(not even and hand.cost > _UNEVEN_PHOTOS * motor.cost)
    # Flow on a small or glossy subject is too smooth to show its points slowing, which makes every angle too small.
    goes_round, stretch = steps.goes_round(turning), max(1, steps.least_angle() / np.abs(turning.steps).sum())
    turning = replace(turning, steps=stretch * turning.steps)
    angles = _angles(turning.steps, keys, steady if even else lively)
    missing = neighbours_in(keys)[gaps]
    return Ring(angles, np.zeros((0, 2), int), turning, sureness, even, goes_round, unsure_pace, stretch, missing)


def _closed(ring: Ring, pairs: np.ndarray, laps: np.ndarray, whole_steps: bool, device: torch.device) -> Ring:
    """The `pairs` show the same side, and were measured to lie `laps` radians apart."""
    misread, angles = np.log(np.abs(laps) / (2 * np.pi) + 1e-9), ring.angles
    chosen = np.abs(misread - misread[np.abs(misread).argmin()]) < _SAME_LAP
    pairs, laps, gain = pairs[chosen], laps[chosen], float(np.exp(-np.median(misread[chosen])))
    # Where the fit is good, half a turn is what it seems: the opposite sides are alike.
    if (is_half := abs(np.log(gain / 2)) < _SAME_LAP) and ring.stretch == 1 and ring.turning.agreement > _WELL_READ:
        return ring
    # A motor takes as long over each lap. The last pair may be the step back to the start, which is rough.
    unsteady = ring.even and not whole_steps and len(laps) > 3 and np.ptp(laps[:-1]) * gain > _STEADY_LAP * 2 * np.pi
    if not ring.even:
        terms = [
            differences(neighbours_in(np.arange(len(angles))), 0, np.sqrt(np.abs(np.diff(angles)) + 1e-3)),
            differences(pairs, np.copysign(2 * np.pi, laps) - gain * laps, 0.3),
        ]
        angles = angles + solve_axis(terms, len(angles), device) / gain
    stretch = float(gain * ring.stretch)
    return replace(
        ring,
        angles=gain * angles,
        closures=pairs,
        sureness=ring.sureness / max(1, stretch / _BARELY_READ),
        unsure_pace=ring.unsure_pace or bool(unsteady),
        stretch=stretch if stretch > _UNDER_READ else 1,
        may_be_half=is_half,
    )


def measure_ring(steps: Steps, small: np.ndarray, keys: np.ndarray, clock: np.ndarray, below: Ring | None) -> Ring:
    """`small` are the frames' thumbnails, and `steps` lead through those that are `keys` and back to the first."""
    ring = _open_ring(steps[:-1], small, keys, clock, below)
    pairs, whole_steps = recurrences(small, keys, ring.angles), bool(ring.even and np.median(np.diff(keys)) == 1)
    laps = np.diff(ring.angles[pairs])[:, 0]
    # Once the pictures have plainly come round again before the end, it is chance if the last is like the first.
    overshoots = len(laps) > 2 and (np.abs(np.log(np.abs(laps / ring.angles[-1]) / _EARLY_LAP)) < 2 * _SAME_LAP).all()
    if (last := None if overshoots else _last_step(steps, ring.turning, small[keys], whole_steps)) is not None:
        pairs, laps = np.vstack([pairs, keys[[0, -1]]]), np.append(laps, [ring.angles[keys[-1]] + last])
    # Photos that lead back to the first as they lead to each other have gone round, however short that measures.
    if (np.abs(laps) > SHORTEST_LAP * 2 * np.pi).any() or (whole_steps and last == np.median(ring.turning.steps)):
        return _closed(ring, pairs, laps, whole_steps, steps.close_up.task.device)
    return ring
