"""Which keypoint matches their neighbours bear out. Across a wide step, a map holds only near each point."""

import torch
import torch.nn.functional as F
from torch import Tensor

_NEIGHBOURS = 36
# In frame sides: a match is vouched for by others this near, but not so near as to be the same blob.
_NEIGHBOURHOOD, _SAME_BLOB = 0.3, 0.012
# Neighbours' own maps must be this alike, as a cosine.
_ALIKE = 0.8
# A map predicts a neighbour within this much of a frame, plus a share of their distance that narrows as it is fitted.
_NEAR, _NEAR_SHARES = 0.008, (0.3, 0.15, 0.07, 0.05)
# A keypoint's own map counts as this many neighbours.
_STIFFNESS = 0.5
# By chance one agrees. A match with this many is believed.
_BY_CHANCE, _ENOUGH = 1, 3


def inverted_2x2(matrices: Tensor) -> Tensor:
    a, b, c, d = matrices.flatten(-2).unbind(-1)
    return (torch.stack([d, -b, -c, a], -1) / (a * d - b * c)[..., None]).unflatten(-1, (2, 2))


def _squared_distances(points: Tensor) -> Tensor:
    lengths = points.square().sum(2)
    return torch.baddbmm(lengths[:, None] + lengths[..., None], points, points.mT, alpha=-2)


def _of_neighbours(values: Tensor, neighbours: Tensor) -> Tensor:
    return values.gather(1, neighbours.flatten(1)).view_as(neighbours)


def belief_by_neighbours(first: Tensor, second: Tensor, maps: Tensor, valid: Tensor) -> Tensor:
    """(B, M) 0 to 1, for (B, M, 2) matched points. The (B, M, 2, 2) `maps` take the second's patches to the first's."""
    here, there, ways = _squared_distances(first), _squared_distances(second), F.normalize(maps.flatten(2), dim=2)
    twins = here.minimum(there) < _SAME_BLOB**2
    # A blob that was found several times has one say.
    say = valid / (twins * valid[:, None]).sum(2).clamp(min=1)
    unfit = twins | (ways @ ways.mT < _ALIKE) | (valid[:, None] == 0)
    apart, near = here.maximum(there).masked_fill_(unfit, 9).topk(min(_NEIGHBOURS, valid.shape[1]), largest=False)
    apart = apart.sqrt_()
    reach = valid[..., None] * (apart < _NEIGHBOURHOOD)
    says = _of_neighbours(say, near) * reach
    to, start = (
        torch.stack([_of_neighbours(axis, near) - axis[..., None] for axis in points.unbind(2)], 2)
        for points in (first, second)
    )
    fitted, hold = maps, _STIFFNESS * torch.eye(2, device=maps.device)
    for step, share in enumerate(_NEAR_SHARES, 1):
        misfit = (fitted @ start - to).square_().sum(2) / (_NEAR + share * apart).square_()
        agreement = (1 + misfit.square_()).reciprocal_()
        if step < len(_NEAR_SHARES):
            weighted = (start * (says * agreement / (_NEAR + apart).square_())[:, :, None]).mT
            fitted = (to @ weighted + _STIFFNESS * maps) @ inverted_2x2(start @ weighted + hold)
    belief = (((says * agreement).sum(2) - _BY_CHANCE) / (_ENOUGH - _BY_CHANCE)).clamp(0, 1)
    # Whatever a believed match predicts is believed with it.
    passed_on = (belief[..., None] * agreement * reach).flatten(1)
    return belief.scatter_reduce(1, near.flatten(1), passed_on, "amax") * say.sqrt()
