"""A subject that turns about one axis before a still camera: where the axis lies, and the angle of each step.

Two views through a long lens cannot tell a wide step round a shallow subject from a small one round a deep subject.
Three can, since a point slows as it nears the side. So each frame's points keep one depth for both its neighbours.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import torch
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial.transform import Rotation

from swipe_torch.compute.batches import download, exact_arithmetic, upload
from swipe_torch.compute.device import for_solving

from .bundle import by_host
from .cameras import Focal
from .correspondences import Correspondences
from .reprojection import Linearised, Sightings, linearise

# In sigmas: the loss narrows through these. Foreshortening makes flow less sure here than it is in a slide.
_TOLERANCES = (24, 12, 8, 6, 4, 3, 3, 3, 3)
_STIFFNESS, _LONGEST_STEP, _NUDGE = 0.05, 0.3, 1e-5
# How far the axis is expected to lie from its first guess, in the order of `Turning.axis`.
_AXIS_SIGMAS = np.array([1, 0.05, 0.1, 0.1, 0.5])
# Neighbouring points err together, so priors count this many times.
_CORRELATION = 30
# The log of the pace changes by about this much from one step to the next.
_PACE_SIGMA = 0.15
# A step belongs with the others if its points fit this share as well as theirs.
_AS_WELL = 0.75
# Below this share of what the better steps do, it joins strangers.
_HARDLY = 0.4


@dataclass(frozen=True)
class Turning:
    steps: np.ndarray  # (S,) radians, positive where the near side moves left
    # The camera's dip and the axis's lean in radians, the x and y of its middle in the frame, and the log focal length.
    axis: np.ndarray
    cost: float = np.inf
    # (S, 2) the weight of each step's points that fit, and of all its points.
    support: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def agreement(self) -> float:
        fitting, seen = self.support.sum(0)
        return float(fitting / (seen + 1e-9))

    @property
    def _shares(self) -> np.ndarray:
        return self.support[:, 0] / (self.support[:, 1] + 1)

    def fits_last_step(self) -> bool:
        return bool(self._shares[-1] > _AS_WELL * np.median(self._shares))

    def breaks(self) -> np.ndarray:
        """(S,) True for the steps that hardly fit at all."""
        return self._shares < _HARDLY * np.quantile(self._shares, 0.75)

    @classmethod
    def guessed(cls, steps: np.ndarray, dip: float, middle: np.ndarray, focal: Focal) -> "Turning":
        return cls(steps, np.array([dip, 0, *middle, np.log(focal.length)]))

    def mirrored(self) -> "Turning":
        """The other way round, from below: through an endless lens, the same pictures."""
        return Turning(-self.steps, self.axis * [-1, 1, 1, 1, 1])


def _motions(angles: np.ndarray, axis: np.ndarray) -> np.ndarray:
    dip, lean, x, y, log_focal = axis
    direction = np.array([-np.sin(lean) * np.cos(dip), np.cos(lean) * np.cos(dip), np.sin(dip)])
    pivot, motions = np.array([x, y, np.exp(log_focal)]) / np.exp(log_focal), np.tile(np.eye(4), (angles.size, 1, 1))
    motions[:, :3, :3] = Rotation.from_rotvec(np.outer(angles, direction)).as_matrix()
    motions[:, :3, 3] = pivot - motions[:, :3, :3] @ pivot
    return motions.reshape(*angles.shape, 4, 4)


def _change(moved: np.ndarray, motions: np.ndarray) -> np.ndarray:
    """(..., 6) the small change, as `reprojection` counts it, that takes each of the motions to the `moved` one."""
    change = moved @ np.linalg.inv(motions)
    return np.concatenate([change[..., :3, 3], change[..., [2, 0, 1], [1, 2, 0]]], -1)


def _slopes(angles: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """(H, 6 D + 1, D + 5): how each host's motions and focal length change with its D angles and with the axis."""
    (hosts, slots), motions = angles.shape, _motions(angles, axis)
    nudged = [_motions(angles + _NUDGE * one, axis) for one in np.eye(slots)]
    nudged += [_motions(angles, axis + _NUDGE * one) for one in np.eye(len(axis))]
    slopes = np.stack([_change(moved, motions).reshape(hosts, -1) / _NUDGE for moved in nudged], 2)
    return np.concatenate([slopes, np.tile(np.eye(slopes.shape[2])[-1], (hosts, 1, 1))], 1)


class TurntableFit:
    """For the steps of a chain of frames, `there` and `back`. Step k joins frame k to the next, or to frame 0."""

    def __init__(self, there: Correspondences, back: Correspondences, device: torch.device) -> None:
        count, self._device = int(there.pairs.max()) + 1, for_solving(device)
        self._seen, others = by_host(there + back, count, self._device)
        hosts = np.arange(count)[:, None]
        onward = (others == (hosts + 1) % count) & (hosts < len(there)) & (np.arange(others.shape[1]) == 0)
        self._way = np.where(onward, 1, -1) * (others != hosts)
        self._step = np.where(onward, hosts, others).clip(max=len(there) - 1)

    def _linearised(self, turning: Turning, last: Linearised | None, tolerance: float) -> Linearised:
        seen: Sightings = self._seen
        motions = upload(_motions(self._way * turning.steps[self._step], turning.axis), self._device)
        focal = motions.new_full((len(motions),), np.exp(turning.axis[-1]))
        depth = last.inverse_depth if last else torch.ones_like(seen.weight[:, 0])
        agreement = last.agreement if last else torch.ones_like(seen.weight)
        with torch.inference_mode(), exact_arithmetic(self._device):
            return linearise(seen, motions, focal, depth, agreement, tolerance, _STIFFNESS)

    def _normal_equations(self, turning: Turning, fit: Linearised) -> tuple[sparse.csr_array, np.ndarray]:
        """Over the steps, and then the axis."""
        count, (hessian, gradient) = len(turning.steps), download([fit.hessian, fit.gradient])
        slopes = _slopes(self._way * turning.steps[self._step], turning.axis)
        slopes[:, :, : self._way.shape[1]] *= self._way[:, None]
        unknowns = np.column_stack([self._step, np.tile(count + np.arange(len(turning.axis)), (len(slopes), 1))])
        rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None])
        system = sparse.csr_array(((slopes.mT @ hessian @ slopes).ravel(), (rows.ravel(), columns.ravel())))
        return system, np.bincount(unknowns.ravel(), (gradient[:, None] @ slopes).ravel())

    def __call__(self, start: Turning, even: bool) -> Turning:
        """If `even`, the steps keep their proportions. Otherwise each is only drawn towards those beside it."""
        turning, fit, count = start, None, len(start.steps)
        usual = np.abs(start.steps).mean() + 1e-6
        ratios = start.steps[:, None] / usual if even else sparse.diags_array(start.steps / usual)
        basis = sparse.csr_array(sparse.block_diag([ratios, np.eye(len(start.axis))]))
        change_of_pace = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count - 1, count)) / usual / _PACE_SIGMA
        pace = sparse.csr_array((1, 1)) if even else change_of_pace.T @ change_of_pace
        prior = _CORRELATION * sparse.block_diag([pace + sparse.eye_array(pace.shape[0]), np.diag(_AXIS_SIGMAS**-2)])
        change = np.zeros(basis.shape[1])
        for tolerance in _TOLERANCES if even else _TOLERANCES[2:]:
            fit = self._linearised(turning, fit, tolerance)
            system, gradient = self._normal_equations(turning, fit)
            step = np.nan_to_num(spsolve(basis.T @ system @ basis + prior, -basis.T @ gradient - prior @ change))
            change += step / max(1, np.abs(step).max() / _LONGEST_STEP)
            steps, axis = np.split(basis @ change, [count])
            turning = Turning(start.steps + steps, start.axis + axis)
        fit, weight = self._linearised(turning, fit, _TOLERANCES[-1]), self._seen.weight
        cost, *weights = download([fit.cost, (fit.agreement * weight).sum(2), weight.sum(2)])
        support = np.column_stack([np.bincount(self._step.ravel(), part.ravel(), count) for part in weights])
        return replace(turning, cost=float(cost.sum()), support=support)
