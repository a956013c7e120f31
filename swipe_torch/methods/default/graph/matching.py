"""Match and judge: a pair's correspondences by whichever matchers suit it, with what the forests make of its flow."""

from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.forest import LIKELY
from swipe_torch.geometry.correspondences import POINTS, BothWays
from swipe_torch.helpers.rows import Rows
from swipe_torch.methods.placing import Task

from .flow_matching import match_by_flow
from .move_prior.reader import Readings, read_flow
from .wide_baseline.correspondences import cell_correspondences, keypoint_correspondences
from .wide_baseline.links import Links
from .wide_baseline.views import Views

# Flow finds something in any two frames. It counts in full from this share of their detail.
_FOLLOWED = 0.06
# With this share of a full record, keypoints need no help from flow.
_AMPLE = 0.9


@dataclass(frozen=True)
class Matches(BothWays):
    rightwards: np.ndarray  # (P,) -1 to 1: the step forest's belief that, in an orbit, the camera went right
    step: np.ndarray  # (P,) and by how many radians; NaN where it cannot tell

    @classmethod
    def unread(cls, found: BothWays) -> "Matches":
        return cls(found.there, found.back, np.zeros(len(found)), np.full(len(found), np.nan))

    @property
    def pairs(self) -> np.ndarray:
        return self.there.pairs

    def renumbered(self, pairs: np.ndarray) -> "Matches":
        return replace(self, there=replace(self.there, pairs=pairs), back=replace(self.back, pairs=pairs[:, ::-1]))

    def zoomed(self, log_scale: np.ndarray) -> "Matches":
        """As if every frame had the lens of one whose (K,) `log_scale` is zero."""
        there, back = (
            replace(side, first=side.first * scale[:, :1], second=side.second * scale[:, 1:])
            for side in (self.there, self.back)
            for scale in [np.exp(log_scale[side.pairs, None]).astype(np.float32)]
        )
        return replace(self, there=there, back=back)

    def undistorted(self, barrel: float) -> "Matches":
        return replace(self, there=self.there.undistorted(barrel), back=self.back.undistorted(barrel))

    def transposed(self) -> "Matches":
        """In pictures whose x and y change places, of which the step forest has read nothing."""
        return self.unread(BothWays(self.there.transposed(), self.back.transposed()))

    def pooled(self, other: "Matches") -> "Matches":
        there, back = self.there.pooled(other.there), self.back.pooled(other.back)
        return Matches(there, back, self.rightwards + other.rightwards, np.fmax(self.step, other.step))


@dataclass(frozen=True)
class NearMatches(Rows):
    matches: Matches
    readings: Readings


def match_near(task: Task, pairs: np.ndarray, shifts: np.ndarray | None = None) -> NearMatches:
    """By dense flow. `shifts` say roughly where each second frame lies in its first; NaN has that searched for."""
    with task.progress.timed("match"):
        shifts = np.full(pairs.shape, np.nan) if shifts is None else shifts
        found = match_by_flow(task.frames, pairs, shifts, task.device, task.progress)
        readings = read_flow(task, found.described)
    belief = (readings.related * (found.described.value("trust_of_detail") / _FOLLOWED).clip(max=1) ** 2)[:, None]
    there, back = (side.weighted(side.weight * belief) for side in (found.there, found.back))
    step = np.where(readings.related > LIKELY, readings.step + 1e-6, np.nan)
    return NearMatches(Matches(there, back, readings.rightwards * belief[:, 0], step), readings)


def match_keypoints(task: Task, views: Views, pairs: np.ndarray, with_ground: bool = False) -> Matches:
    """The (P, 2) pairs by their keypoints alone; `with_ground`, also by those of the picture stretched upright."""
    with task.progress.timed("match"):
        return Matches.unread(keypoint_correspondences(views, pairs, task.progress, with_ground))


def match_wide(task: Task, views: Views, rows: np.ndarray, pairs: np.ndarray) -> Matches:
    """By keypoints, and by flow too where those are few. `pairs` number the `rows`, which the `views` show."""
    found = match_keypoints(task, views, pairs)
    sparse = found.there.weight.sum(1) < _AMPLE * POINTS
    if not sparse.any():
        return found
    return found[~sparse] + found[sparse].pooled(match_near(task, rows[pairs[sparse]]).matches)


def match_links(task: Task, views: Views, links: Links) -> Matches:
    """By the NCC of cells, which reaches across the thinnest overlap where one map holds."""
    with task.progress.timed("match"):
        return Matches.unread(cell_correspondences(views, links.motions.pairs, links.maps))
