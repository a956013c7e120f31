"""How well a plane, a pure rotation and full depth each explain a sample of pairs."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.forest import LIKELY
from swipe_torch.layout import Layout
from swipe_torch.methods.placing import Task
from swipe_torch.settings import SHAPES

from ..graph.matching import NearMatches
from ..graph.move_prior.reader import Readings
from ..prepare.lens import focal_prior
from .flat_agreement import correlation_under
from .model_fits import BETTER, READABLE, ModelFits, fit_models, turns_back

# A pair has its full say from this many points.
_ENOUGH = 30
# A turn or an orbit needs this share of the vote, and a model is a rival from this share.
_MAJORITY, CONTENDER = 0.45, 0.3
# A flat layout is left alone unless depth cuts its pairs' cost to this share,
_DEEP = 0.15
# and, in a video, it rolls by this many radians, or its pace over this many stretches varies by this factor.
_BEND, _STRETCHES, _UNEVEN = np.radians(3), 16, 2
# A scene with less relief than this is a plane.
_RELIEF = 0.06
# Only a subject that truly turns lets depth cut the cost of two rigid layers to this share.
_TURNS = 0.3
_SURE = 0.8
# Frames of one plane correlate better than this once they are lined up. Those of a corner stay far below.
_LINED_UP = 0.9


@dataclass(frozen=True)
class Vote:
    votes: dict[str, float]  # for each shape
    upright: bool  # whether the camera looks out at the world, and not down on it
    turn_focal: float  # if the camera only turns
    turntable: bool
    # Near ground moves faster than what stands behind it, which a plane reads as roll or as a change of pace.
    bent_by_parallax: bool
    corner: bool  # some stretch surely goes round something
    stays: np.ndarray | None  # the sample's points on something that stays with the camera, and is not the scene
    relief: float  # the share by which the scene's inverse depths usually differ from their mean
    hangs_on_lens: bool  # through the lens that was assumed, many of the pairs that turn would go round something
    tilting: float  # of the pairs that turn or orbit, the share that do so more up or down than across

    @property
    def shape(self) -> str:
        """The likeliest."""
        leader = max(self.votes, key=self.votes.__getitem__)
        return leader if self.votes[leader] > _MAJORITY else "flat"

    @property
    def followed(self) -> bool:
        return self.stays is not None

    @property
    def may_be_sideways(self) -> bool:
        return self.tilting > LIKELY and (self.corner or self.votes["flat"] < 1 - CONTENDER)

    @property
    def has_near_things(self) -> bool:
        return self.upright and self.relief > _RELIEF

    @property
    def move(self) -> str:
        """What a video's cameras are expected to do, if they travel."""
        slides = self.shape == "flat" and self.upright and self.bent_by_parallax
        return "walk" if self.corner and self.shape != "orbit" else "slide" if slides else "orbit"


def _may_be_parallax(flat: Layout, size: tuple[int, int]) -> bool:
    """It adds up to a false roll over more than a frame of sideways travel, and a change of layer changes the pace."""
    across, down = np.ptp(flat.poses.shift, axis=0)
    slow, fast = np.quantile(np.diff(flat.travelled()[:: len(flat) // _STRETCHES + 1]), [0.1, 0.9])
    return bool((np.ptp(flat.poses.angle) > _BEND and across > max(size[0], down)) or fast > _UNEVEN * slow)


def _stalls(flat: Layout, pairs: np.ndarray) -> np.ndarray:
    pace = np.linalg.norm(flat.offsets(pairs), axis=1) / np.diff(pairs)[:, 0]
    return _UNEVEN * pace < np.median(pace)


def _has_a_corner(task: Task, fits: ModelFits, readings: Readings, flat: Layout | None) -> bool:
    """Flow on a repeating pattern can mimic a corner. A true one stalls the flat layout and will not line up."""
    sure = np.where(_stalls(flat, fits.found.pairs), LIKELY, _SURE) if flat else _SURE
    corners = fits.orbits & (fits.depth.cost < _TURNS * fits.layered) & (readings.chance("orbit") > sure)
    if fits.stays is not None or not corners.any():
        return False
    return flat is None or bool(correlation_under(task, flat, fits.found.pairs[corners]).min() < _LINED_UP)


def _is_bent_by_parallax(fits: ModelFits, flat: Layout | None, size: tuple[int, int]) -> bool:
    simpler = np.minimum(fits.similarity, fits.turn.cost) if flat is None else fits.similarity
    deep = np.median(fits.depth.cost / (simpler + 1e-9)) < _DEEP
    return bool(deep and (flat is None or _may_be_parallax(flat, size)))


def _tilting(fits: ModelFits) -> float:
    down, across, _ = np.abs(np.vstack([fits.turn.turn[fits.turns], fits.depth.turn[fits.orbits]])).T
    return float((down > across).sum() / max(1, len(down)))


def _votes(fits: ModelFits, readings: Readings) -> dict[str, float]:
    """Each pair votes by the costs of its fits, and the shape forest has as much say wherever it can read the flow."""
    inliers = (fits.found.weight * np.maximum(fits.depth.agreement, fits.turn.agreement)).sum(1)
    say = (inliers / _ENOUGH).clip(max=1) ** 2
    by_fit = np.column_stack([~fits.turns & ~fits.orbits, fits.turns, fits.orbits]) * say[:, None]
    # One face of a box is a plane, though it turns.
    by_fit[:, 0] *= 1 - readings.chance("turntable") * (fits.homography < BETTER * fits.similarity)
    by_forest = np.column_stack(
        [readings.chance("flat") + readings.chance("forward"), *map(readings.chance, SHAPES[1:])]
    )
    # The forest may take a zoom for a spin, but no subject turns in a pair that one similarity explains.
    by_forest[:, 2] *= 1 - by_fit[:, 0] * (np.minimum(fits.depth.cost, fits.homography) > BETTER * fits.similarity)
    both = (by_fit + by_forest) * [1, 1, fits.stays is None]
    # Where little could be read, the votes would be shares of next to nothing.
    votes = readings.telling @ both + 1e-9 if (both.sum(1) > LIKELY).mean() > READABLE else np.eye(3)[0]
    return dict(zip(SHAPES, votes / votes.sum()))


def take_vote(task: Task, sample: NearMatches, flat: Layout | None = None) -> Vote:
    """What the sample suggests. A video has a `flat` layout, and photos have none."""
    with task.progress.timed("layout"):
        fits, readings = fit_models(task, sample, may_follow=flat is not None), sample.readings
    focals = fits.turn.focal[fits.turns]
    return Vote(
        votes=_votes(fits, readings),
        upright=readings.share("upright") > LIKELY,
        turn_focal=float(np.median(focals)) if len(focals) else focal_prior(task.frames).length,
        turntable=readings.share("turntable") > LIKELY * readings.share("orbit"),
        bent_by_parallax=_is_bent_by_parallax(fits, flat, task.frames.size),
        corner=_has_a_corner(task, fits, readings, flat),
        stays=fits.stays,
        relief=float(np.median(fits.depth.relief(fits.found.weight))),
        hangs_on_lens=bool((fits.turns & turns_back(fits.depth)).mean() > CONTENDER),
        tilting=_tilting(fits),
    )
