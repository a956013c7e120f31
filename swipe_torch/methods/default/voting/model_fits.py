"""Each model's fit to a sample of pairs, and what each pair then seems to be."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.forest import LIKELY
from swipe_torch.geometry.correspondences import Correspondences
from swipe_torch.geometry.plane import plane_costs, two_layers
from swipe_torch.geometry.two_view import TwoView, fit_rotation, fit_with_depth
from swipe_torch.methods.placing import Task

from ..graph.matching import NearMatches
from ..prepare.lens import focal_prior

# A richer model must cut a pair's cost to this share.
BETTER = 0.7
# A sample says nothing by fewer of its pairs than this share.
READABLE = 0.25
# An orbit turns back by at least this share of its travel.
_FIXATION = 0.55
# Something stays with the camera if it holds this share of a pair's points, and depth leaves this share of the cost
# that two rigid layers have.
_STAYS, _NEVER_TURNS = 0.08, 0.55


def turns_back(fit: TwoView) -> np.ndarray:
    """(P,) whether the camera turns against its travel, so as to keep something in view."""
    travel = fit.motion[:, :2, 3]
    share = (travel * fit.turn[:, 1::-1] * [-1, 1]).sum(1) / ((travel**2).sum(1) + 1e-9)
    return (share > _FIXATION) & (share < 2)


@dataclass(frozen=True)
class ModelFits:
    found: Correspondences  # without whatever stays with the camera
    stays: np.ndarray | None  # (P, POINTS) the points of that, if there is such a thing
    # (P,) costs
    similarity: np.ndarray
    homography: np.ndarray
    layered: np.ndarray
    turn: TwoView
    depth: TwoView
    # (P,) at most one of these holds for a pair
    turns: np.ndarray
    orbits: np.ndarray


def _is_followed(sample: NearMatches, stays: np.ndarray, cost_left: np.ndarray) -> bool:
    weight = sample.matches.there.weight
    held = (weight * stays).sum(1) > _STAYS * weight.sum(1)
    # A plain subject hardly shows that it turns, so the more the forest believes in an orbit, the more is asked.
    needed = max(_NEVER_TURNS, float(np.median(sample.readings.chance("orbit"))))
    return bool(held.mean() > READABLE and np.median(cost_left[held]) > needed)


def fit_models(task: Task, sample: NearMatches, may_follow: bool) -> ModelFits:
    """Fit each sampled pair by every model. If the camera `may_follow` a subject, that is left out."""
    found, prior, device = sample.matches.there, focal_prior(task.frames), task.device
    (depth, _), (layered, stays) = fit_with_depth(found, prior.length, device), two_layers(found, device)
    if followed := may_follow and _is_followed(sample, stays, depth.cost / (layered + 1e-9)):
        found = found.weighted(found.weight * ~stays)
        depth, _ = fit_with_depth(found, prior.length, device)
    similarity, homography = plane_costs(found, device)
    turn = fit_rotation(found, prior.length, prior.log_sigma, device)
    # Through a wider lens than was assumed, a turn's perspective passes for travel round something.
    mostly = (rotates := turn.cost < BETTER * similarity).mean() > LIKELY
    motion = fit_with_depth(found, float(np.median(turn.focal[rotates])), device)[0] if mostly else depth
    orbits = (depth.cost < BETTER * np.minimum(homography, turn.cost)) & turns_back(motion)
    return ModelFits(
        found, stays if followed else None, similarity, homography, layered, turn, depth, rotates & ~orbits, orbits
    )
