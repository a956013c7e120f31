"""Measuring a probe afresh, with no help from the map, and saying whether the map's claim about it holds."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.compute.batches import download, joined, run_blocks, upload
from swipe_torch.features.overlays import find_overlays
from swipe_torch.features.search import WideSearch
from swipe_torch.features.texture import TextureFilter
from swipe_torch.features.warp import crop, rigid_maps
from swipe_torch.helpers.rows import Rows
from swipe_torch.layout import Layout
from swipe_torch.layout.record import ORBIT_RADIUS
from swipe_torch.methods.placing import Task
from swipe_torch.motion import rotated

from ..graph.flow_matching import FlowMatches
from ..graph.move_prior.reader import read_flow
from .probes import BACK, FAR, STEP, Probes, pace_at

_PEAKS, _CPU_BATCH, _PAIR_BYTES_PER_PIXEL = 12, 8, 100
# A peak bears the map out within this share of a frame plus this share of the move, which allows for other depths,
# and at this share of the highest peak's height.
_NEAR, _OTHER_DEPTH, _CONTENDER = 0.04, 0.5, 0.45
# A video's steps are known better: to this share of a frame. A slow slide that stalls is no further out.
_NEAR_IN_A_STEP = 0.02
# A peak that moves by under this share of the map's move may be a followed subject's, and then this share will do.
_STAYS, _BEHIND_A_SUBJECT = 0.4, 0.2
# Frames share next to nothing below this share of what the probes usually do.
_NOTHING = 0.3
# A photo that was taken next is more likely a neighbour, so from this share it should not lie far away.
_AS_THE_NEXT = 0.5
# With less overlap or less detail than these, NCC has nothing to say.
_LEAST_OVERLAP, _LEAST_DETAIL = 0.3, 0.4
# A look-alike is only a repeating pattern if its next peak is this share as high.
_PATTERN = 0.6
# An orbit has stalled if its flow shows this many times its step, plus this many radians. The forest is sure from this.
_STALLED, _SLIGHT, _SURE = 3, 0.05, 0.6
# So has one that rests through this much parallax, in frame sides.
_PARALLAX = 0.02
_OVERLAY_SAMPLES, _USUAL_LENS = 16, 1.0


@dataclass(frozen=True)
class Testimony(Rows):
    """(P,) each."""

    shares: np.ndarray  # whether the frames show the same thing
    blind: np.ndarray  # whether there was too little to tell
    moves_otherwise: np.ndarray  # whether they are plainly not placed as the map has them
    shared: np.ndarray  # how much they show the same: NCC's peak, or the flow's trust
    pace: np.ndarray  # the move that is seen, along the map's and over it; NaN where the map hardly moves


def _shares(probes: Probes, amount: np.ndarray) -> np.ndarray:
    """A look-alike must share as much as neighbours do; a neighbour need only share something."""
    usual = np.quantile(amount[probes.are_near], 0.75)
    far = np.where(np.diff(probes.pairs)[:, 0] == 1, _AS_THE_NEXT, 1)
    return amount > usual * np.where(probes.are_near, _NOTHING, far)


def _peaks(task: Task, pairs: np.ndarray, angle: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, ...]:
    """The shifts and heights of NCC's peaks, once each first frame is turned and scaled; and the lesser detail."""
    frames, device = task.frames, task.device
    ignore = frames.ignoring(find_overlays(frames.sample(_OVERLAY_SAMPLES))).ignore
    texture, search = TextureFilter(frames.size, device, ignore), WideSearch(frames.size, device)
    seen = 1 if ignore is None else 1 - ignore.mean() + 1e-6

    def work(span: slice) -> tuple[np.ndarray, ...]:
        first, second = (texture(upload(frames.read(rows), device)) for rows in pairs[span].T)
        maps = rigid_maps(upload(0.0 * pairs[span], device), upload(angle[span], device))
        turned = crop(first, maps * upload(scale[span, None, None], device), frames.size[::-1])
        detail = first.square().mean((1, 2)).minimum(second.square().mean((1, 2))) / seen
        return download([*search.peaks(turned, second, _PEAKS), detail])

    pair_bytes = _PAIR_BYTES_PER_PIXEL * frames.size[0] * frames.size[1]
    return joined(result for _, result in run_blocks(work, len(pairs), _CPU_BATCH, device, pair_bytes))


def _only_the_subject_is_still(
    expected: np.ndarray, shifts: np.ndarray, heights: np.ndarray, near: np.ndarray, slight: float
) -> np.ndarray:
    """(P,) where the map rests, though the scene behind a followed subject goes by as plainly as it does elsewhere."""
    moves, goes_by = np.linalg.norm(expected, axis=1), np.linalg.norm(shifts, axis=2) > slight
    if not (moving := moves > 2 * slight).any():
        return moving
    subject, scene = (np.median((heights * peaks).max(1)[moving]) for peaks in (~goes_by, near))
    return (subject > _CONTENDER * scene) & (moves < slight) & ((heights * goes_by).max(1) > _PATTERN * scene)


def by_correlation(task: Task, layout: Layout, probes: Probes) -> Testimony:
    """What NCC says of each probe, for a map that the picture slides across."""
    first, second, size = *(layout.poses[rows] for rows in probes.pairs.T), task.frames.size
    offsets, back = layout.offsets(probes.pairs), probes.claim == BACK
    # A leap back is false if the pictures carry on as they were going, so that is what is looked for.
    offsets[back] = pace_at(layout, probes.pairs[back])
    expected = rotated(offsets, -second.angle) / second.scale[:, None]
    # Where a mixed walk goes round something, the picture moves by less than the map.
    orbiting = np.zeros(len(probes)) if layout.orbiting is None else layout.orbiting[probes.pairs].mean(1)
    expected *= ((probes.claim != FAR) * (1 - orbiting))[:, None]
    shifts, heights, detail = _peaks(task, probes.pairs, second.angle - first.angle, second.scale / first.scale)
    move = np.maximum(np.linalg.norm(shifts, axis=2), np.linalg.norm(expected, axis=1)[:, None])
    slack = np.where(probes.claim == STEP, _NEAR_IN_A_STEP, _NEAR)[:, None] * np.sqrt(np.prod(size))
    near = np.linalg.norm(shifts - expected[:, None], axis=2) < slack + _OTHER_DEPTH * move
    best = heights.max(1)
    blind = ((1 - np.abs(expected) / size).clip(0).prod(1) < _LEAST_OVERLAP) | (detail < _LEAST_DETAIL)
    blind |= (probes.claim == FAR) & (heights[:, 1] > _PATTERN * best)
    stays = np.linalg.norm(shifts[:, 0], axis=1) < _STAYS * np.linalg.norm(expected, axis=1)
    least = best * np.where(stays, _BEHIND_A_SUBJECT, _CONTENDER)
    stalls = _only_the_subject_is_still(expected, shifts, heights, near, _NEAR * np.sqrt(np.prod(size)))
    astray = ((heights * near).max(1) < least) | (stalls & (probes.claim == STEP))
    carries_on = near[:, 0] & ((shifts[:, 0] * expected).sum(1) > 0)
    # The pace is that of the peak which bore the map out, if one did. A higher one may be a subject's, or a pattern's.
    peak = np.where(astray, 0, (heights * near).argmax(1))
    seen, length = shifts[np.arange(len(probes)), peak], np.linalg.norm(expected, axis=1)
    pace = (seen * expected).sum(1) / np.where(length > slack[:, 0], length, np.nan) ** 2
    return Testimony(_shares(probes, best), blind, np.where(back, carries_on, astray), best, pace)


def by_flow(task: Task, layout: Layout, probes: Probes, flow: FlowMatches, close_up: bool) -> Testimony:
    """What its `flow` says of each probe, for an orbit or a walk's corner."""
    readings = read_flow(task, flow.described)
    # A mixed walk's radian is as long as its lens.
    offsets = layout.offsets(probes.pairs) / ((ORBIT_RADIUS if layout.is_orbit else _USUAL_LENS) * task.frames.side)
    across, down = np.abs(offsets).T
    backwards = (readings.rightwards * np.sign(offsets[:, 0]) < -_SURE) & (across > np.maximum(down, _SLIGHT))
    stalled = readings.step > _STALLED * np.hypot(across, down) + _SLIGHT
    # Frames that the map has in one place show no parallax, whether or not flow can follow them.
    rests = (np.hypot(across, down) < _SLIGHT / 2) & (probes.claim == STEP) & (not close_up)
    unrestful = rests & (flow.described.value("spread") > _PARALLAX)
    if close_up:
        # The forest knows whole frames. Here all that is seen is the subject, whose near side moves against the map.
        drift = ((flow.there.second - flow.there.first)[..., 0] * flow.there.weight).sum(1)
        backwards &= drift * offsets[:, 0] > 0
        stalled &= np.hypot(across, down) < np.median(np.hypot(across, down)) / 2
    # A thing's opposite sides may well look alike, as may all four of a box.
    quarters = across / (np.pi / 2)
    blind = (probes.claim == FAR) & (np.abs(quarters - quarters.round()) < 0.2) & (quarters < 3.5)
    # Between a turntable's rings the whole backdrop changes.
    blind |= close_up & (not layout.wrap_y) & (down > np.maximum(across, _SLIGHT)) & (probes.claim != FAR)
    shared = flow.described.value("trust")
    way = np.where(across > down, np.copysign(1, readings.rightwards * offsets[:, 0]), 1)
    pace = way * readings.step / np.where(np.hypot(across, down) > _SLIGHT / 2, np.hypot(across, down), np.nan)
    otherwise = (backwards | stalled | unrestful) & (probes.claim == STEP)
    return Testimony(_shares(probes, shared) | unrestful, blind, otherwise, shared, pace)
