"""Bundle adjustment: every camera, the inverse depths of each one's points, and one focal length, all together."""

from dataclasses import dataclass

import numpy as np
import torch
import torch.nn.functional as F
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from torch import Tensor

from swipe_torch.compute.batches import download, in_pieces, run_blocks, summed_by, upload, upload_exactly
from swipe_torch.compute.device import for_solving

from .blocks import solve_blocks
from .cameras import Cameras, Focal
from .correspondences import Correspondences, centrality
from .first_guess import FirstGuess
from .reprojection import Linearised, Sightings, linearise, motions, skew

# A host keeps this many of its pairs, and of its points.
_PAIRS, _POINTS = 6, 256
# The loss narrows through these widths, in sigmas, with this many steps at each.
_SCHEDULE = ((16, 3), (6, 4), (3, 4), (1.5, 9))
_STIFFNESS = 0.2
# Neighbouring points err together, so the prior on the focal length counts this many times.
_CORRELATION = 10
# In frame sides.
_LENSES = 0.3, 12
_FIRST_DAMPING, _SETTLED = 1e-6, 2e-3
# Every pair resists each step by this weight, which holds cameras that the points leave free.
_INERTIA, _LOCKED = 30.0, 1e12
_CPU_BATCH, _HOSTS_AT_ONCE, _HOST_BYTES = 16, 128, 2 * 10**6


@dataclass(frozen=True)
class Reconstruction:
    cameras: Cameras
    distance: np.ndarray  # (N,) to what the middle of each frame shows
    focal: float

    def motions(self, pairs: np.ndarray) -> np.ndarray:
        """(P, 4, 4) from each first camera's axes to the second's, in units of the first's distance."""
        (first, second), motion = pairs.T, np.tile(np.eye(4), (len(pairs), 1, 1))
        travel = (self.cameras.centres[first] - self.cameras.centres[second]) / self.distance[first, None]
        motion[:, :3] = self.cameras.axes[second].mT @ np.concatenate([self.cameras.axes[first], travel[..., None]], 2)
        return motion


def by_host(matches: Correspondences, count: int, device: torch.device) -> tuple[Sightings, np.ndarray]:
    """Also the (N, D) frames that each host's points are seen from. A host's earliest `matches` are kept."""
    slots = min(_PAIRS, np.bincount(matches.pairs[:, 0], minlength=1).max(initial=1))
    first, others = np.zeros((count, 1, _POINTS, 2), np.float32), np.tile(np.arange(count)[:, None], slots)
    second, whitening, weight = (np.zeros((count, slots, _POINTS, width), np.float32) for width in (2, 3, 1))
    order = np.argsort(matches.pairs[:, 0], kind="stable")
    for host, rows in enumerate(np.split(order, np.searchsorted(matches.pairs[order, 0], np.arange(1, count)))):
        own = matches[rows[:slots]]
        slot, column = np.nonzero(own.weight)
        # A pair with few points keeps them all.
        share = own.weight[slot, column] / own.weight.sum(1)[slot]
        point = np.unique(own.point[slot, column], return_inverse=True)[1]
        rank = np.argsort(np.argsort(-np.bincount(point, share), kind="stable"))[point]
        kept, place = (slot[rank < _POINTS], column[rank < _POINTS]), rank[rank < _POINTS]
        first[host, 0, place], others[host, : len(own)] = own.first[kept], own.pairs[:, 1]
        for store, values in ((second, own.second), (whitening, own.whitening), (weight, own.weight[..., None])):
            store[host, kept[0], place] = values[kept]
    parts = [upload(part.swapaxes(2, 3), device) for part in (first, second, weight, whitening)]
    return Sightings(parts[0], parts[1], parts[2][:, :, 0], parts[3]), others


def _inverted(poses: Tensor) -> Tensor:
    back = poses[..., :3, :3].mT
    return torch.cat([torch.cat([back, -back @ poses[..., :3, 3:]], -1), poses[..., 3:, :]], -2)


def _to_relative(relative: Tensor, distance: Tensor) -> Tensor:
    """(N, 6 D + 1, 6 D + 7): how changes to a host, to its D others and to the focal length change what it sees.

    Each camera's translation is in units of its own `distance`, (N, D + 1) for the host and then the others.
    """
    (count, slots), rotation = relative.shape[:2], relative[..., :3, :3]
    adjoint = torch.cat([torch.cat([rotation, skew(relative[..., :3, 3]) @ rotation], -1), F.pad(rotation, (3, 0))], -2)
    ratio = (distance[:, 1:] / distance[:, :1])[..., None].expand(-1, -1, 3)
    own = F.pad(F.pad(ratio, (0, 3), value=1).flatten(1), (0, 1), value=1)
    return torch.cat([F.pad(-adjoint.reshape(count, 6 * slots, 6), (0, 0, 0, 1)), own.diag_embed()], 2)


class _Problem:
    def __init__(
        self, matches: Correspondences, start: Reconstruction, prior: Focal, travels: bool, device: torch.device
    ) -> None:
        count = len(start.distance)
        self.seen, others = by_host(matches, count, device)
        cameras = np.column_stack([np.arange(count), others])
        # Neighbours are numbered together, so that the solver's clusters hold them whatever order they came in.
        links = sparse.csr_array((np.ones(len(matches.pairs)), matches.pairs.T.astype(np.int32)), (count, count))
        numbers = 6 * np.argsort(reverse_cuthill_mckee(links))[:, None] + np.arange(6)
        unknowns = np.pad(numbers[cameras].reshape(count, -1), [(0, 0), (0, 1)], constant_values=6 * count)
        self.cameras, self.numbers, self.unknowns = (upload(part, device) for part in (cameras, numbers, unknowns))
        self.distance, self.prior = upload_exactly(start.distance, device), prior
        self.first_guess = FirstGuess(start.cameras.axes, others, start.focal, travels, device)

    def relative(self, poses: Tensor) -> Tensor:
        """From each host to its others, in units of its distance."""
        relative = poses[self.cameras[:, 1:]] @ _inverted(poses)[:, None]
        relative[..., :3, 3] /= self.distance[:, None, None]
        return relative

    def linearised(self, poses: Tensor, focal: float, last: Linearised | None, tolerance: float) -> Linearised:
        relative, focals = self.relative(poses), poses.new_full((len(poses),), focal)
        depth = last.inverse_depth if last else torch.ones_like(self.seen.weight[:, 0])
        agreement = last.agreement if last else torch.ones_like(self.seen.weight)

        def work(span: slice) -> Linearised:
            state = relative[span], focals[span], depth[span], agreement[span]
            return linearise(self.seen[span], *state, tolerance, _STIFFNESS)

        parts = [vars(part).values() for _, part in run_blocks(work, len(poses), _CPU_BATCH, poses.device, _HOST_BYTES)]
        return self.first_guess.added_to(Linearised(*map(torch.cat, zip(*parts))), relative, focal)

    def costs(self, *fits: tuple[Linearised, float]) -> list[float]:
        """Of each fit, with its focal length."""
        sums = download([fit.cost.sum() for fit, _ in fits])
        priors = (_CORRELATION * (np.log(focal / self.prior.length) / self.prior.log_sigma) ** 2 for _, focal in fits)
        return [float(own) + prior for own, prior in zip(sums, priors)]

    def _in_world(self, poses: Tensor, fit: Linearised) -> tuple[Tensor, Tensor]:
        """Each host's Hessian and gradient, over the changes to the cameras themselves."""

        def changed(relative: Tensor, distance: Tensor, hessian: Tensor, gradient: Tensor) -> tuple[Tensor, Tensor]:
            to_relative = _to_relative(relative, distance)
            inertia = F.pad(torch.full_like(gradient[:, 1:], _INERTIA), (0, 1)).diag_embed()
            return to_relative.mT @ (hessian + inertia) @ to_relative, gradient[:, None] @ to_relative

        parts = self.relative(poses), self.distance[self.cameras], fit.hessian, fit.gradient
        return in_pieces(changed, *parts, piece=_HOSTS_AT_ONCE)

    def stepped(
        self, poses: Tensor, focal: float, fit: Linearised, damping: float, holds: Tensor
    ) -> tuple[Tensor, float]:
        """`holds` is added to the diagonal for each camera's six unknowns."""
        (blocks, gradients), flat, count = self._in_world(poses, fit), self.unknowns.flatten(), 6 * len(poses) + 1
        gradient = summed_by(flat, gradients.flatten(), count)
        precision = _CORRELATION / self.prior.log_sigma**2
        gradient[-1] += precision * np.log(focal / self.prior.length)
        diagonal = damping * summed_by(flat, blocks.diagonal(0, 1, 2).flatten(), count).abs()
        diagonal += F.pad(holds.repeat(len(poses)), (0, 1), value=precision)
        change = solve_blocks(blocks, self.unknowns, diagonal, -gradient).nan_to_num(0, 0, 0)
        return self._moved(poses, change[self.numbers]), float(
            np.clip(focal * float(change[-1].clamp(-0.5, 0.5).exp()), *_LENSES)
        )

    def _moved(self, poses: Tensor, change: Tensor) -> Tensor:
        change[:, :3] *= self.distance[:, None]
        return motions(change) @ poses


def adjust(
    matches: Correspondences,
    guesses: np.ndarray,
    start: Reconstruction,
    prior: Focal,
    travels: bool,
    device: torch.device,
) -> Reconstruction:
    """Levenberg-Marquardt steps under a narrowing Cauchy loss. Unless the camera `travels`, it only turns.

    The (G, 2) `guesses` are pairs with no points, which keep the motion that they start with.
    """
    device, (centres, axes) = for_solving(device), (start.cameras.centres, start.cameras.axes)
    with torch.inference_mode():
        problem = _Problem(Correspondences.blank(guesses) + matches, start, prior, travels, device)
        # The problem has taken what it needs, and a long clip's matches are large.
        del matches
        focal, damping, fit = start.focal, _FIRST_DAMPING, None
        to_world = np.pad(np.concatenate([axes, centres[..., None]], 2), [(0, 0), (0, 1), (0, 0)])
        poses = _inverted(upload_exactly(to_world + np.diag([0, 0, 0, 1]), device))
        holds = upload_exactly([1e-3 if travels else _LOCKED] * 3 + [1e-3] * 3, device)
        for tolerance, steps in _SCHEDULE:
            fit = problem.linearised(poses, focal, fit, tolerance)
            for _ in range(steps):
                tried = problem.stepped(poses, focal, fit, damping, holds)
                next_fit = problem.linearised(*tried, fit, tolerance)
                before, after = problem.costs((fit, focal), (next_fit, tried[1]))
                gain = 1 - after / (before + 1e-9)
                if gain > 0:
                    (poses, focal), fit = tried, next_fit
                damping = damping / 10 if gain > 0 else max(damping, _FIRST_DAMPING) * 10
                if abs(gain) < _SETTLED:
                    break
        assert fit
        trust = (problem.seen.weight * fit.agreement).sum(1) * centrality(problem.seen.first[:, 0].square().sum(1))
        nearness = ((trust * fit.inverse_depth).sum(1) + 1e-6) / (trust.sum(1) + 1e-6)
        to_world, distance = download([_inverted(poses), problem.distance / nearness])
    return Reconstruction(Cameras(to_world[:, :3, 3], to_world[:, :3, :3]), distance, focal)
