"""Adjust: from the keyframes' matches to their cameras, in rounds that each bring more pairs within reach."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

from swipe_torch.forest import LIKELY
from swipe_torch.geometry.averaging import agree_with, averaged_rotations
from swipe_torch.geometry.bundle import Reconstruction, adjust
from swipe_torch.geometry.cameras import Cameras, Focal
from swipe_torch.geometry.consensus import agreed_tree
from swipe_torch.geometry.correspondences import Correspondences
from swipe_torch.geometry.mapping import Bearings, headings, shape_of
from swipe_torch.geometry.survey import Survey
from swipe_torch.geometry.view_graph import Edges, closing_gain, placed
from swipe_torch.layout.segments import linked_groups
from swipe_torch.methods.placing import Task

from ..graph.edges import edges_in_depth, edges_of_turn, lens_of_turn
from ..graph.estimates import PRIOR_STRENGTH, steadied
from ..graph.matching import Matches
from ..graph.pair_judge.fits import Fits, fit_pairs
from ..graph.path import Path

_ROUNDS = 3
# Another round is due if the log of the focal length changed by this, or a camera turned by this many radians.
_NEW_LENS, _UNSETTLED = 0.2, 0.15
# The log of the gain on all tilts is within this of what is expected, and within this once the lens has been measured:
# by a lap that closed, or by its perspective.
_GAIN_SIGMA, MEASURED_SIGMA = 0.5, 0.2
# A cycle of more pairs than this is no more worth closing.
_LONG_CYCLE = 16
# In a turn, parallax and lens distortion pass for this much change of log scale.
STEADY_ZOOM = 0.12
# Cameras say little once this share of their steps are estimates.
_ESTIMATED = 0.25


@dataclass(frozen=True)
class Solved:
    found: Reconstruction
    edges: Edges  # those that the cameras rest on. Guesses have no strength
    part: np.ndarray  # (K,) keyframes with different numbers have nothing in common
    reordered: bool = False
    estimated: float = 0  # the share of the path's steps that were not measured
    contradicted: float = 0  # the share of the pairs' strength that disagrees with the cameras
    closed: bool = False  # a lap closed, and gave the angles their scale
    paced: bool = False  # each step was held against those before and after it, in a known order
    stretch: float = 1  # of a turn: its angles, over what the perspective of its pairs makes them
    matches: Correspondences = field(default_factory=lambda: Correspondences.blank(np.zeros((0, 2), int)))
    barrel: float = 0  # of a turn's lens

    @property
    def is_mostly_estimated(self) -> bool:
        return self.estimated > _ESTIMATED

    @property
    def is_unfounded(self) -> bool:
        """Whether not one pair is believed."""
        return self.edges.belief.max(initial=0) < LIKELY

    def largest_part(self) -> tuple[Cameras, np.ndarray]:
        """The cameras that hang together best, and their distances from what they see."""
        rows = np.flatnonzero(self.part == np.bincount(self.part).argmax())
        return self.found.cameras.take(rows), self.found.distance[rows]

    def headings(self) -> Bearings:
        """Of the largest part."""
        return headings(self.largest_part()[0].axes)

    def shape(self) -> str | None:
        """What the cameras make. None if too little was measured to tell."""
        cameras, distance = self.largest_part()
        if len(distance) < 2 or self.is_unfounded or (self.is_mostly_estimated and not self.closed):
            return None
        return shape_of(cameras, distance, self.closed)

    def survey(self, rows: np.ndarray | None = None) -> Survey:
        """`rows` are the keyframes', if not every frame is one."""
        rows = np.arange(len(self.part)) if rows is None else rows
        return Survey(rows, self.found.cameras, self.found.focal, self.part, self.matches, self.barrel)


def _in_order_of_need(matches: Matches, edges: Edges, count: int) -> Correspondences:
    """Both directions of each pair. A host keeps only its first few: those that join the graph, then long cycles."""
    tree = edges.tree(count)
    worth = edges.strength * np.sqrt(tree.detours(np.ones(len(edges))).clip(max=_LONG_CYCLE))
    need = np.where(tree.takes(), np.inf, worth)[: len(matches)]
    return (matches.there + matches.back)[np.argsort(-np.tile(need, 2), kind="stable")]


def _turned(one: Reconstruction, other: Reconstruction) -> float:
    """The most radians by which any camera differs."""
    turned = Rotation.from_matrix(one.cameras.axes @ other.cameras.axes.mT)
    return float((turned * turned.mean().inv()).magnitude().max())


@dataclass(frozen=True)
class Adjuster:
    task: Task
    count: int
    travels: bool  # if not, the camera only turns
    prior: Focal
    path: Path
    # For a video: edges across the steps that none spans, given the edges and the focal length.
    bridges: Callable[[Edges, float], Edges] | None = None
    # A lap may then change the scale of the angles only a little.
    trusts_lens: bool = False

    @property
    def _power(self) -> int:
        """Through a longer lens the same pictures mean a wider step round a subject, but a smaller turn."""
        return 1 if self.travels else -1

    def _judged(self, tried: Matches, focal: float, last: Solved | None, fits: Fits | None) -> tuple[Matches, Edges]:
        """The first edges are those of the matches, and the rest are guesses."""
        if self.travels:
            fits = fits or fit_pairs(self.task, tried, focal, last.found.motions(tried.pairs) if last else None)
            matches, edges = steadied(*edges_in_depth(fits, self.path, self.task.device), tried, self.path)
        else:
            matches, edges = edges_of_turn(self.task, tried, focal, self.path)
        return matches, edges + self.bridges(edges, focal) if self.bridges else edges

    def _averaged(self, edges: Edges, focal: float, last: Solved | None) -> tuple[np.ndarray, np.ndarray, float | None]:
        """The cameras' axes, which pairs agree with them, and any gain that a lap gave the tilts."""
        tree, likely = edges.tree(self.count), [1, (self.prior.length / focal) ** self._power]
        # Flow reads steps short through any lens, so the lens only guards against the false laps of a tour.
        measured = self.trusts_lens or not self.travels or (self.path.toured and self.prior.log_sigma <= MEASURED_SIGMA)
        if last and last.closed:
            # Pairs that hardly heed the lens that a lap gave need its gain again, or it may pass for two laps.
            likely, measured = [*likely, edges.gain_towards(last.found.cameras.axes)], True
        gain = closing_gain(edges, tree, likely, MEASURED_SIGMA if measured else _GAIN_SIGMA)
        edges = edges.with_gain(gain or 1)
        tree = agreed_tree(edges, tree, bool(gain)) if self.travels and not self.path.in_time else tree
        return *averaged_rotations(edges, tree, self.task.device), gain

    def _carries_on(self, last: Solved, averaged: Reconstruction, edges: Edges, closed: bool) -> bool:
        """Where further pairs of photos change little, the last cameras are a better start than any average."""
        same_graph = closed == last.closed and np.array_equal(linked_groups(edges.pairs, self.count), last.part)
        # A closed lap has its scale already, and the gain that an average is given is rough.
        little = _turned(averaged, last.found) < _UNSETTLED * (1 + closed)
        return self.travels and not self.path.in_time and same_graph and little

    def round(self, tried: Matches, focal: float, last: Solved | None = None, fits: Fits | None = None) -> Solved:
        (matches, judged), count, device = self._judged(tried, focal, last, fits), self.count, self.task.device
        cameras, distance = Cameras(np.zeros((count, 3)), np.tile(np.eye(3), (count, 1, 1))), np.ones(count)
        if not len(judged):
            return Solved(Reconstruction(cameras, distance, focal), judged, np.arange(count))
        closed = bool(last and last.closed)
        axes, sound, gain = self._averaged(judged, focal, last)
        matches, edges = matches[sound[: len(matches)]], judged[sound].with_gain(gain or 1)
        cameras, distance = placed(edges, axes, device) if self.travels else (replace(cameras, axes=axes), distance)
        found = Reconstruction(cameras, distance, focal * (gain or 1) ** self._power)
        if last and self._carries_on(last, found, edges, bool(gain)):
            found = last.found
        if len(matches):
            guesses = edges.pairs[len(matches) :]
            found = adjust(_in_order_of_need(matches, edges, count), guesses, found, self.prior, self.travels, device)
        # The points may have put right what the averaging had wrong.
        judged = judged.with_gain((found.focal / focal) ** self._power)
        cleared = ~sound & (judged.belief > LIKELY) & agree_with(judged, found.cameras.axes)
        contradicted = float(judged.strength[~sound & ~cleared].sum() / (judged.strength.sum() + 1e-9))
        edges += judged[cleared]
        estimated = float((edges.strength[edges.in_order | edges.tree(count).takes()] <= PRIOR_STRENGTH).mean())
        part = linked_groups(edges.pairs, count)
        reordered, paced = self.path.toured and self.path.bridged, self.path.steady and not self.path.toured
        solved = Solved(found, edges, part, reordered, estimated, contradicted, closed or bool(gain), paced)
        return replace(solved, matches=matches.there + matches.back)

    def __call__(self, matches: Matches, more: Callable[[Solved], Matches | None], fits: Fits | None = None) -> Solved:
        """`more` matches further pairs that a solution suggests. `fits` are those of the matches, if they are known."""
        barrel, focal = 0.0, float(fits.best.focal[0]) if fits else self.prior.length
        with self.task.progress.timed("layout"):
            if not self.travels:
                barrel, focal = lens_of_turn(self.task, matches.there, self.prior)
                matches = matches.undistorted(barrel)
            solved = first = self.round(matches, focal, fits=fits)
        for _ in self.task.progress.each(range(_ROUNDS - 1), "Adjusting", _ROUNDS - 1, "rounds"):
            found, last = more(solved), solved
            new_lens = self.travels and last is first and abs(np.log(last.found.focal / focal)) > _NEW_LENS
            if found is None and not new_lens:
                break
            matches = matches if found is None else matches + found.undistorted(barrel)
            with self.task.progress.timed("layout"):
                solved = self.round(matches, last.found.focal, last)
            if _turned(solved.found, last.found) < _UNSETTLED:
                break
        return solved if self.travels else replace(solved, stretch=focal / solved.found.focal, barrel=barrel)
