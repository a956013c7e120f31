"""The motion between two frames, by RANSAC and then a robust fit to all its points.

Through a long lens, going left round a relief looks like going right round its mould. So each pair gets two answers:
the best, and the best that is found from its mirror image.
"""

from dataclasses import dataclass

import numpy as np
import torch
import torch.nn.functional as F
from scipy.spatial.transform import Rotation
from torch import Tensor

from swipe_torch.compute.batches import download, run_blocks, upload, upload_exactly
from swipe_torch.compute.device import for_solving
from swipe_torch.compute.linear import newton_steps
from swipe_torch.helpers.rows import Rows

from .correspondences import Correspondences
from .epipolar import likeliest_motions, strangeness
from .reprojection import Linearised, Sightings, linearise, motions

# In sigmas: the loss narrows through these, first from a few contenders on some of the points, and then on all.
TOLERANCE = 1.5
_SEARCH, _POLISH = (4, 3, 2, TOLERANCE), (4, 3, 2, TOLERANCE, TOLERANCE, TOLERANCE)
_CONTENDERS, _SEARCH_POINTS = 3, 96
# A motion that the other pairs expect has its cost cut to this share.
_EXPECTED = 0.7
# A rotation has one start, so its loss starts wide.
_TURNING = (24, 12, 6, 4, 3, 2, TOLERANCE, TOLERANCE, TOLERANCE)
_STIFFNESS, _DAMPING, _LONGEST_STEP = 1.0, 1e-5, 0.25
# A subject's relief is about this share of its width, which turns parallax into a first angle.
_RELIEF, _WIDEST_START = 0.5, 0.7
# In sigmas: a point that misses by this much is half believed. Its depth is then all but free.
_OUTLIER, _SLIGHT_STIFFNESS = 6, 0.2
_CPU_BATCH, _PAIR_BYTES = 48, 10**6


@dataclass(frozen=True)
class TwoView(Rows):
    motion: np.ndarray  # (P, 4, 4) from the first camera's axes to the second's, in units of the first's usual depth
    focal: np.ndarray  # (P,)
    cost: np.ndarray  # (P,)
    inverse_depth: np.ndarray  # (P, POINTS)
    agreement: np.ndarray  # (P, POINTS) 0 to 1

    @property
    def turn(self) -> np.ndarray:
        """(P, 3) rotation vectors."""
        return Rotation.from_matrix(self.motion[:, :3, :3]).as_rotvec()

    def relief(self, weight: np.ndarray) -> np.ndarray:
        """(P,) the share by which the inverse depths of points with this `weight` differ from their usual one."""
        return np.average(np.abs(self.inverse_depth - 1), 1, weight * self.agreement + 1e-9)

    def opposes(self, other: "TwoView") -> np.ndarray:
        return (self.turn * other.turn)[:, :2].sum(1) < 0


def _sightings(matches: Correspondences, device: torch.device) -> Sightings:
    first, second, whitening = (
        upload(part.transpose(0, 2, 1)[:, None], device) for part in (matches.first, matches.second, matches.whitening)
    )
    return Sightings(first, second, upload(matches.weight[:, None], device), whitening)


@dataclass(frozen=True)
class _Similarity:
    """Between the two frames' points, as rays: how their middle moves, and how they turn and grow about it."""

    middle: Tensor  # (B, 2) in the first frame
    landing: Tensor  # (B, 2) in the second
    roll: Tensor
    growth: Tensor
    tilt: Tensor  # (B, 2) about the x and y axes: the rotation, up to its sign, that would cause the parallax left

    @classmethod
    def of(cls, seen: Sightings, focal: float) -> "_Similarity":
        weight = seen.weight / (seen.weight.sum(2, keepdim=True) + 1e-9)
        first, second = seen.first[:, 0] / focal, seen.second[:, 0] / focal
        middle, landing = ((points * weight).sum(2) for points in (first, second))
        first, second = first - middle[..., None], second - landing[..., None]
        moments, spread = (second * weight) @ first.mT, (first.square() * weight).sum((1, 2)) + 1e-9
        cos, sin = (moments[:, 0, 0] + moments[:, 1, 1]) / spread, (moments[:, 1, 0] - moments[:, 0, 1]) / spread
        x, y = (second - torch.stack([cos, -sin, sin, cos], 1).view(-1, 2, 2) @ first).unbind(1)
        xx, xy, yy = ((part * weight[:, 0]).sum(1) for part in (x * x, x * y, y * y))
        along, angle = (
            torch.atan2(2 * xy, xx - yy) / 2,
            (((xx + yy) / spread).sqrt() / _RELIEF).clamp(max=_WIDEST_START),
        )
        tilt = torch.stack([-along.sin(), along.cos()], 1) * angle[:, None]
        return cls(middle, landing, torch.atan2(sin, cos), torch.hypot(cos, sin).clamp(0.4, 2.5), tilt)

    def pan(self) -> Tensor:
        """(B, 1, 2) the tilt that alone would move the middle so."""
        cos, sin, (x, y) = self.roll.cos(), self.roll.sin(), self.middle.unbind(1)
        across, down = (self.landing - torch.stack([cos * x - sin * y, sin * x + cos * y], 1)).atan().unbind(1)
        return torch.stack([-down, across], 1)[:, None]

    def starts(self, tilts: Tensor) -> Tensor:
        """(B, S, 4, 4) for (B, S, 2) tilts, each with the translation that keeps the middle where it is seen."""
        rolled = motions(F.pad(self.roll[:, None, None], (5, 0)))
        start = motions(F.pad(tilts, (3, 1))) @ rolled
        middle, landing = (F.pad(point, (0, 1), value=1)[:, None, :, None] for point in (self.middle, self.landing))
        start[..., :3, 3:] = landing / self.growth[:, None, None, None] - start[..., :3, :3] @ middle
        return start


def _refined(
    seen: Sightings, starts: Tensor, focal: float, tolerances: tuple[float, ...], holds: Tensor
) -> tuple[Tensor, Tensor, Linearised]:
    """Gauss-Newton steps from (B, S, 4, 4) starts. `holds` (7,) keeps unknowns still. Results have B S rows."""
    seen = Sightings(*(part.repeat_interleave(starts.shape[1], 0) for part in vars(seen).values()))
    motion = starts.flatten(0, 1).double()
    log_focal = torch.zeros_like(motion[:, 0, 0])
    depth, agreement = torch.ones_like(seen.weight[:, 0]), torch.ones_like(seen.weight)
    for step, tolerance in enumerate(tolerances, 1):
        fit = linearise(seen, motion[:, None], focal * log_focal.exp(), depth, agreement, tolerance, _STIFFNESS)
        depth, agreement = fit.inverse_depth, fit.agreement
        if step < len(tolerances):
            hessian = fit.hessian + torch.diag_embed(_DAMPING * fit.hessian.diagonal(0, 1, 2) + holds)
            gradient = fit.gradient + F.pad(holds[6] * log_focal[:, None], (6, 0))
            change = newton_steps(hessian, gradient, _LONGEST_STEP)
            motion, log_focal = motions(change[:, :6]) @ motion, log_focal + change[:, 6]
    return motion, focal * log_focal.exp(), fit


def _answers(seen: Sightings, motion: Tensor, focal: Tensor, fit: Linearised) -> TwoView:
    trust = seen.weight[:, 0].repeat_interleave(len(motion) // len(seen.weight), 0) * fit.agreement[:, 0] + 1e-9
    usual = ((trust * fit.inverse_depth).sum(1) / trust.sum(1))[:, None]
    motion[:, :3, 3] *= usual
    return TwoView(*download([motion, focal, fit.cost, fit.inverse_depth / usual, fit.agreement[:, 0]]))


def _holds(device: torch.device, translation: float, focal: float) -> Tensor:
    return upload_exactly([translation] * 3 + [1.0] * 3 + [focal], device)


def fit_with_depth(
    matches: Correspondences, focal: float, device: torch.device, expected: np.ndarray | None = None
) -> tuple[TwoView, TwoView]:
    """The best motion for each pair, and its rival. What is found from a (P, 4, 4) `expected` motion is preferred."""
    device = for_solving(device)
    holds = _holds(device, 1, 1e12)

    def work(span: slice) -> TwoView:
        seen = _sightings(matches[span], device)
        similar = _Similarity.of(seen, focal)
        tilt = similar.tilt[:, None]
        level = F.pad(tilt.norm(dim=2, keepdim=True), (1, 0))
        starts = similar.starts(torch.cat([tilt, -tilt, level, -level, 0 * tilt, similar.pan()], 1))
        few = Sightings(*(part[..., :_SEARCH_POINTS] for part in vars(seen).values()))
        starts = likeliest_motions(seen, few, starts, focal, _CONTENDERS)
        if expected is not None:
            starts[:, -1] = upload(expected[span].astype(np.float32), device)
        motion, _, fit = _refined(few, starts, focal, _SEARCH, holds)
        cost = (fit.cost * strangeness(motion)).nan_to_num(torch.inf).view(starts.shape[:2])
        cost[:, -1] *= 1 if expected is None else _EXPECTED
        winner = cost.argmin(1)
        best = motion.view(starts.shape).float().gather(1, winner[:, None, None, None].expand(-1, 1, 4, 4))
        # The last column of a rotation shows how it tilts the line of sight.
        mirrored = similar.starts(torch.stack([best[..., 1, 2], -best[..., 0, 2]], 2))
        return _answers(seen, *_refined(seen, torch.cat([best, mirrored], 1), focal, _POLISH, holds))

    both = TwoView.joined(part for _, part in run_blocks(work, len(matches), _CPU_BATCH, device, _PAIR_BYTES))
    cost = both.cost * strangeness(torch.from_numpy(both.motion)).numpy()
    rows, swapped = 2 * np.arange(len(matches)), cost[1::2] < cost[::2]
    return both[rows + swapped], both[rows + ~swapped]


def without_outliers(
    matches: Correspondences, motion: np.ndarray, focal: np.ndarray, device: torch.device
) -> Correspondences:
    """Each point weighted by how nearly some depth lets its pair's (P, 4, 4) motion explain it."""
    device = for_solving(device)

    def work(span: slice) -> np.ndarray:
        seen, own = _sightings(matches[span], device), upload(motion[span, None], device)
        depth, agreement = torch.ones_like(seen.weight[:, 0]), torch.ones_like(seen.weight)
        fit = linearise(seen, own, upload(focal[span], device), depth, agreement, _OUTLIER, _SLIGHT_STIFFNESS)
        return download([fit.agreement[:, 0]])[0]

    blocks = run_blocks(work, len(matches), 4 * _CPU_BATCH, device, _PAIR_BYTES)
    return matches.weighted(matches.weight * np.concatenate([part for _, part in blocks]) ** 2)


def fit_rotation(matches: Correspondences, focal: float, focal_sigma: float, device: torch.device) -> TwoView:
    """With no translation, and each pair's own focal length."""
    device = for_solving(device)
    holds = _holds(device, 1e15, focal_sigma**-2)

    def work(span: slice) -> TwoView:
        seen = _sightings(matches[span], device)
        similar = _Similarity.of(seen, focal)
        starts = similar.starts(similar.pan())
        starts[..., :3, 3] = 0
        return _answers(seen, *_refined(seen, starts, focal, _TURNING, holds))

    return TwoView.joined(part for _, part in run_blocks(work, len(matches), 4 * _CPU_BATCH, device, _PAIR_BYTES))
