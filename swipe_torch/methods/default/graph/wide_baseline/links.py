"""Trying pairs of views, and believing only those that could hardly match by chance."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import torch

from swipe_torch.compute.batches import download, run_blocks, upload
from swipe_torch.forest import LIKELY
from swipe_torch.forest.store import Model
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.rows import Rows
from swipe_torch.layout.pairs import best_of_each_pair
from swipe_torch.motion import Motions, Pose

from . import checking
from .proposals import ShiftSearch, by_keypoints, match
from .views import Views

NAMES = [*checking.NAMES, "by_shift", "runner_up"]
# Any three points fit a map. With this many more, trying every shift as well adds nothing.
_FEWEST_POINTS, _AMPLE_POINTS = 4, 25
# Strangers' highest peaks are about this significant, and as high as their next.
_CHANCE_PEAK, _CLEAR_PEAK = 5, 1.08
# Each frame truly overlaps about this many others, however many are tried.
_NEIGHBOURS = 6
# However many pairs are tried, a forest's vote is too coarse to ask for more than this.
_SUREST = 0.85
# Two frames are one picture from this correlation, over this share of them.
_SAME_PICTURE = 0.85
# No frame is drawn more than this many times its neighbour's size.
_GREATEST_SCALE = 2.5
# In frame sides: what lens distortion alone leaves uncertain.
_LEAST_SIGMA = 5e-4
# The more the view has changed, the less any one shift, angle or scale describes it.
_SHIFT_DOUBT, _TURN_DOUBT = 0.02, 0.15
_CPU_BATCH, _PAIR_BYTES = 6, 40 * 10**6


@dataclass(frozen=True)
class Trials(Rows):
    pair: np.ndarray  # (K,) which of the pairs each belongs to
    pose: Pose  # with shifts in units of a frame's typical side
    maps: np.ndarray  # (K, 3, 3) from the second frame to the first
    features: np.ndarray  # (K, len(NAMES))

    def feature(self, name: str) -> np.ndarray:
        return self.features[:, NAMES.index(name)]


@dataclass(frozen=True)
class Links(Rows):
    motions: Motions
    strength: np.ndarray  # (P,) about how many points and cells agree
    maps: np.ndarray


def try_pairs(views: Views, pairs: np.ndarray, progress: Progress) -> Trials:
    """Up to two proposals for each pair, refined and described."""
    device = views.device
    search, check = ShiftSearch(views.texture_size, device), checking.Checker(views.texture_size, device)
    nothing = Trials(
        np.zeros(0, int), Pose.filled(0, 0), np.zeros((0, 3, 3), np.float32), np.zeros((0, len(NAMES)), np.float32)
    )

    def work(span: slice) -> Trials:
        first, second = pairs[span].T
        matches = match(views.keypoints(first), views.keypoints(second))

        def checked(rows: np.ndarray, maps: torch.Tensor, by_shift: bool, runner_up: np.ndarray) -> Trials:
            if not len(rows):
                return nothing
            textures = views.textures(first[rows]), views.textures(second[rows])
            *pose, refined, features = download(check(*textures, maps, matches[upload(rows, device)]))
            features = np.column_stack([features, np.full(len(rows), by_shift), runner_up]).astype(np.float32)
            return Trials(span.start + rows, Pose.of(*map(np.nan_to_num, pose)), refined, features)

        maps, *counts = by_keypoints(matches)
        points, rivals = download(counts)
        rows = np.flatnonzero(points >= _FEWEST_POINTS)
        trials = checked(rows, maps.index_select(0, upload(rows, device)), False, rivals[rows] / points[rows])
        if len(rows := np.flatnonzero(points < _AMPLE_POINTS)):
            maps, *heights = search(views.textures(first[rows]), views.textures(second[rows]))
            height, next_height = download(heights)
            clear = np.flatnonzero((height > _CHANCE_PEAK) & (height > _CLEAR_PEAK * next_height))
            trials += checked(
                rows[clear], maps.index_select(0, upload(clear, device)), True, next_height[clear] / height[clear]
            )
        return trials

    blocks = run_blocks(work, len(pairs), _CPU_BATCH, device, _PAIR_BYTES)
    return Trials.joined(chain([nothing], progress.spans(blocks, "Matching widely", len(pairs), "pairs")))


def beliefs(trials: Trials, model: Model | None, device: torch.device) -> np.ndarray:
    """(K,) the chance that each is right. With no model, for the ablation, it goes by the count of agreeing points."""
    if model is None or not len(trials):
        return (trials.feature("agreeing_points") + trials.feature("firm_cells")).clip(0, _AMPLE_POINTS) / _AMPLE_POINTS
    (chance,) = download([model.forest("link").to(device).predict(upload(trials.features, device)).mean])
    return chance.ravel() * (np.abs(trials.pose.log_scale) < np.log(_GREATEST_SCALE))


def least_belief(model: Model | None, frames: int) -> float:
    """Among more frames a pair is more likely to be strangers, so the odds that it must reach grow with them."""
    floor = model.calibrated("link") if model else LIKELY
    odds = floor / (1 - floor) * max(1, frames / _NEIGHBOURS) ** 0.5
    return max(floor, min(odds / (1 + odds), _SUREST))


def find_links(
    views: Views,
    pairs: np.ndarray,
    size: tuple[int, int],
    model: Model | None,
    progress: Progress,
    expected: bool = False,
) -> Links:
    """Those of the pairs that match, in the pixels of frames of this `size`. `expected` pairs need less belief."""
    trials = try_pairs(views, pairs, progress if len(pairs) else Progress())
    belief, strength = (
        beliefs(trials, model, views.device),
        trials.feature("agreeing_points") + trials.feature("firm_cells"),
    )
    # The forest goes by points that move, and a picture taken twice has none.
    twice = np.minimum(trials.feature("correlation"), trials.feature("overlap")) > _SAME_PICTURE
    believed = twice | (belief > (LIKELY if expected else least_belief(model, views.count)))
    best = best_of_each_pair(trials.pair, np.where(believed, strength, -np.inf), len(pairs))
    trials, strength, unit = trials[best[best >= 0]], strength[best[best >= 0]], views.unit_in(size)
    sigma = (
        _LEAST_SIGMA + 2 * trials.feature("miss") / np.sqrt(1 + strength) + _SHIFT_DOUBT * trials.feature("distortion")
    )
    turn_sigma = sigma / (trials.feature("support_spread") + 0.02) + _TURN_DOUBT * trials.feature("distortion")
    pose = replace(trials.pose, shift=trials.pose.shift * unit)
    sigmas = Pose.of(np.outer(sigma, unit), turn_sigma, turn_sigma)
    return Links(Motions.of(pairs[trials.pair], pose, sigmas), strength, trials.maps)
