"""Two ways to a rough map from a pair's second frame to its first: by keypoints, and by trying every shift."""

from dataclasses import dataclass

import torch
import torch.nn.functional as F
from scipy.fft import next_fast_len
from torch import Tensor

from swipe_torch.features.halving import halved
from swipe_torch.features.homography import HomographyFit, misses, similarities
from swipe_torch.features.keypoints import Keypoints
from swipe_torch.features.warp import centred_steps

# Only the most distinctive matches are kept.
_MATCHES = 128
# A point's rival is its best match in the third-best of this many groups; the second-best is often itself, a level up.
_GROUPS = 10
# One match predicts another to within this much of a frame, plus a share of their distance, and this cosine of turn.
_NEAR, _NEAR_SHARE, _SAME_TURN = 0.015, 0.22, 0.88
# Matches that move less than this much of a frame are on the lens. True stillness is found by trying shifts.
_STILL = 0.003
_TOLERANCES = (0.04, 0.02, 0.01, 0.006)
# Overlaps of less than this share of a frame are not tried.
_LEAST_OVERLAP = 0.035
_PEAK_RADIUS = 4


@dataclass(frozen=True)
class Matches:
    """M matched points for each of B pairs, in units of the frame's typical side."""

    first: Tensor  # (B, M, 2)
    second: Tensor  # (B, M, 2)
    turn: Tensor  # (B, M)
    scale: Tensor  # (B, M)
    valid: Tensor  # (B, M) 0 or 1
    first_point: Tensor  # (B, M) which of its frame's keypoints each is
    second_point: Tensor

    def __getitem__(self, rows: Tensor) -> "Matches":
        return Matches(*(part.index_select(0, rows) for part in vars(self).values()))


def _picked(values: Tensor, rows: Tensor) -> Tensor:
    """(B, M, ...) the (B, M) rows of each batch of values."""
    if values.dim() == 2:
        return values.gather(1, rows)
    starts = torch.arange(0, values.shape[:2].numel(), values.shape[1], device=rows.device)[:, None]
    return values.flatten(0, 1).index_select(0, (rows + starts).flatten()).unflatten(0, rows.shape)


def match(first: Keypoints, second: Keypoints, most: int = _MATCHES) -> Matches:
    """The `most` distinctive matches of each pair. Those that are mutual and move are valid."""
    descriptors, other_descriptors = (F.normalize(points.descriptor.float(), dim=2) for points in (first, second))
    likeness = other_descriptors @ descriptors.mT
    count = likeness.shape[2] // _GROUPS * _GROUPS
    best, _, rival = likeness[..., :count].unflatten(2, (_GROUPS, -1)).amax(3).topk(3, 2).values.unbind(2)
    margin, own = (best - rival).div_(1.02 - rival).topk(min(most, count), 1)
    height, other = _picked(likeness, own).max(2)
    mutual = height >= _picked(likeness.amax(1), other) - 0.015
    there, here = _picked(first.place, other), _picked(second.place, own)
    valid = mutual & (margin > 0) & (torch.hypot(*(there - here).unbind(2)) > _STILL)
    turn, scale = (
        _picked(first.angle, other) - _picked(second.angle, own),
        _picked(first.size, other) / _picked(second.size, own),
    )
    return Matches(there, here, turn, scale, valid.float(), other, own)


def _agreement(matches: Matches) -> tuple[Tensor, Tensor]:
    """(B, M, M): whether one match's turn and scale predict another, and whether they turn alike."""
    cos, sin = matches.turn.cos(), matches.turn.sin()
    (x, y), (to_x, to_y) = (
        [axis[:, None] - axis[..., None] for axis in points.unbind(2)] for points in (matches.second, matches.first)
    )
    along, across = (cos * matches.scale)[..., None], (sin * matches.scale)[..., None]
    apart = torch.hypot(to_x, to_y)
    near = torch.hypot(along * x - across * y - to_x, across * x + along * y - to_y) < _NEAR + _NEAR_SHARE * apart
    same_turn = cos[..., None] * cos[:, None] + sin[..., None] * sin[:, None] > _SAME_TURN
    return (near & same_turn) * matches.valid[:, None] * matches.valid[..., None], same_turn


def by_keypoints(matches: Matches) -> tuple[Tensor, Tensor, Tensor]:
    """The (B, 3, 3) map that most matches agree with, how many do, and how many agree on a quite different one."""
    (agree, same_turn), cos, sin = _agreement(matches), matches.turn.cos(), matches.turn.sin()
    votes = agree.sum(2)
    leader = votes.argmax(1, keepdim=True)
    along, across = (_picked(part * matches.scale, leader)[:, 0] for part in (cos, sin))
    maps = similarities(along, across, torch.zeros_like(matches.first[:, 0]))
    fit = HomographyFit(matches.second, matches.first)
    maps = fit.refitted(maps, _picked(agree, leader)[:, 0], stiffness=10)
    worth = _picked(same_turn * matches.valid[:, None], leader)[:, 0]
    maps = fit.narrowed(maps, worth, _TOLERANCES)
    miss = misses(maps, matches.second, matches.first)
    return maps, (worth * (miss < _NEAR)).sum(1), (votes * (miss > 6 * _NEAR)).amax(1)


class ShiftSearch:
    """NCC at every shift, weighted by the root of the overlap's area so that a peak's height is its significance."""

    def __init__(self, size: tuple[int, int], device: torch.device) -> None:
        self._unit, self._sides = (size[0] * size[1]) ** 0.5, (size[1] // 2, size[0] // 2)
        self._padded = [next_fast_len(2 * side, real=True) for side in self._sides]
        self._down, self._across = (centred_steps(2 * side - 1, device) for side in self._sides)
        area = (self._sides[0] - self._down.abs())[:, None] * (self._sides[1] - self._across.abs())
        self._weight = area.rsqrt() * (area > _LEAST_OVERLAP * self._sides[0] * self._sides[1])

    def __call__(self, first: Tensor, second: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """For texture images: the (B, 3, 3) map at the highest peak, its height, and the next peak's."""
        spectra = [torch.fft.rfft2(halved(image), self._padded) for image in (first, second)]
        product = torch.fft.irfft2(spectra[0] * spectra[1].conj(), self._padded)
        product = product.roll((self._sides[0] - 1, self._sides[1] - 1), (1, 2))
        response = product[:, : len(self._down), : len(self._across)] * self._weight
        height, row = response.amax(2).max(1)
        column = response.amax(1).argmax(1)
        x, y = self._across.index_select(0, column), self._down.index_select(0, row)
        near = ((self._down - y[:, None]).abs() <= _PEAK_RADIUS)[..., None] & (
            (self._across - x[:, None]).abs() <= _PEAK_RADIUS
        )[:, None]
        maps = similarities(torch.ones_like(x), torch.zeros_like(x), torch.stack([x, y], 1) * (2 / self._unit))
        return maps, height, response.masked_fill_(near, 0).amax((1, 2))
