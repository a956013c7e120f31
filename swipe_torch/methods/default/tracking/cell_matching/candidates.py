"""Several possible poses for each pair, each aligned and described, for the forest to judge."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from swipe_torch.compute.batches import download, joined, upload
from swipe_torch.features.search import WideSearch, unexplained
from swipe_torch.features.texture import TextureFilter
from swipe_torch.features.warp import crop, rigid_maps
from swipe_torch.helpers.rows import Rows
from swipe_torch.motion import rotated

from .alignment import Aligner
from .evidence import FIT_NAMES, EvidenceGatherer
from .state import RotationAndScale, State

# How a candidate was found. A perfect fit means less when the search saw other peaks as high.
_ORIGIN_NAMES = ["guided", "peak", "peak_of_best", "best_other_peak", "nearer_peak", "second_look"]
NAMES = FIT_NAMES + _ORIGIN_NAMES

_PEAKS = 12
_CPU_BATCH = 64
# GPU memory for a pair's textures and one search or alignment.
_PAIR_BYTES_PER_PIXEL = 100
# Two fits within this many pixels found the same thing.
_SAME_SHIFT = 0.8
# The features of a fit that moved further than this describe the start more than the result.
_SETTLED = 0.7
# With less support than these, a fit is not worth a second pass, nor taking out to look behind it.
_WORTH_REFINING, _WORTH_PEELING = 0.04, 0.05
# Peaks below this are noise. Contenders and strong peaks reach these shares of the highest.
_NOISE_PEAK, _CONTENDER, _STRONG = 0.12, 0.45, 0.6
_HIGHEST_TRIED, _NEAREST_TRIED = 3, 2
# Dissenting cells get a fit of their own from this share of all cells, and of the supporting ones.
_RIVAL_OF_ALL, _RIVAL_OF_SUPPORT = 0.06, 0.25
# A fit that explains less of the detail may be a subject. Peeling is rigid, so it needs a small turn and zoom.
_EXPLAINS_MOST, _UPRIGHT = 0.55, 0.05
# What shows behind a subject counts from this height, and this many pixels from the subject's own shift.
_BEHIND_PEAK, _BEHIND_DISTANCE = 0.1, 1.5

_GUIDED, *_, _SECOND_LOOK = np.eye(len(_ORIGIN_NAMES))


@dataclass(frozen=True)
class Candidates(Rows):
    pair: np.ndarray  # (K,) which of the pairs each belongs to
    state: State[np.ndarray]
    features: np.ndarray  # (K, len(NAMES))
    rival: np.ndarray  # (K, 2), see `Evidence`
    firmness: np.ndarray  # (K, 3)

    def feature(self, name: str) -> np.ndarray:
        return self.features[:, NAMES.index(name)]

    def distinct(self) -> "Candidates":
        """Sorted by pair, and without the weaker of any two that found the same shift."""
        ranked = self[np.lexsort((-self.feature("support_cells"), self.pair))]
        repeats = np.zeros(len(ranked), bool)
        for lag in range(1, np.bincount(ranked.pair, minlength=1).max()):
            close = np.linalg.norm(ranked.state.shift[lag:] - ranked.state.shift[:-lag], axis=1) < _SAME_SHIFT
            repeats[lag:] |= close & (ranked.pair[lag:] == ranked.pair[:-lag])
        return ranked[~repeats]


@dataclass(frozen=True)
class _Starts(Rows):
    pair: np.ndarray
    state: State[np.ndarray]
    origin: np.ndarray  # (K, len(_ORIGIN_NAMES))


def _worth_aligning(shifts: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """(P, peaks): the highest unless they trail far behind, and the nearest of the strong ones."""
    rank, highest = np.arange(_PEAKS), heights[:, :1]
    contender, strong = (heights >= np.maximum(share * highest, _NOISE_PEAK) for share in (_CONTENDER, _STRONG))
    nearness = np.where(strong, np.linalg.norm(shifts, axis=2), np.inf).argsort(1).argsort(1)
    return (rank == 0) | (contender & (rank < _HIGHEST_TRIED)) | (strong & (nearness < _NEAREST_TRIED))


def _origins(shifts: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """(P, peaks, len(_ORIGIN_NAMES)) for the peaks of a wide search."""
    heights, distance = heights.clip(1e-3), np.linalg.norm(shifts, axis=2)
    others = heights[:, None] / heights[:, :, None] * (1 - np.eye(_PEAKS))
    nearer = others * (distance[:, None] < distance[:, :, None])
    zero = np.zeros_like(heights)
    return np.stack([zero, heights, heights / heights.max(1, keepdims=True), others.max(2), nearer.max(2), zero], 2)


class Matcher:
    """Geometry for frames of one size. `read` gives the (n, height, width) uint8 frames with some numbers."""

    def __init__(
        self,
        read: Callable[[np.ndarray], np.ndarray],
        size: tuple[int, int],
        device: torch.device,
        ignore: np.ndarray | None = None,
    ) -> None:
        self._read, self._device = read, device
        self.pair_bytes = _PAIR_BYTES_PER_PIXEL * size[0] * size[1]
        self._texture, self._search = TextureFilter(size, device, ignore), WideSearch(size, device)
        self._aligner = Aligner(size, device, ignore)
        self._gather = EvidenceGatherer(self._aligner, device)

    def load(self, pairs: np.ndarray) -> "PairBlock":
        """Prepare each frame of `pairs` once, however many pairs and passes use it."""
        rows, positions = np.unique(pairs, return_inverse=True)
        return PairBlock(self, self._texture(upload(self._read(rows), self._device)), positions.reshape(pairs.shape))

    def align_batch(self, first: Tensor, second: Tensor, start: Tensor) -> tuple[Tensor, ...]:
        fit = self._aligner(first, second, start)
        evidence = self._gather(fit)
        return fit.packed, evidence.features, evidence.rival, evidence.firmness

    def search_batch(self, first: Tensor, second: Tensor, warp: Tensor | None) -> tuple[Tensor, ...]:
        if warp is not None:
            angle, zoom = warp.unbind(1)
            maps = rigid_maps(torch.zeros_like(warp), angle) * (1 + zoom[:, None, None])
            first = crop(first, maps, (first.shape[1], first.shape[2]))
        return self._search.peaks(first, second, _PEAKS)

    def search_along(self, chain: Tensor) -> tuple[Tensor, ...]:
        return self._search.peaks_along(chain, _PEAKS)

    def peel_batch(self, first: Tensor, second: Tensor, packed: Tensor) -> tuple[Tensor, ...]:
        state = State.unpacked(packed)
        aligned = crop(first, rigid_maps(state.shift, state.angle), (first.shape[1], first.shape[2]))
        return self._search.peaks(first, unexplained(aligned, second), _PEAKS)


class PairBlock:
    """Some pairs whose texture images are on the device. `which` always numbers pairs within the block."""

    def __init__(self, matcher: Matcher, textures: Tensor, positions: np.ndarray) -> None:
        self._matcher, self._textures, self._positions = matcher, textures, positions

    def _run(
        self, work: Callable[..., tuple[Tensor, ...]], which: np.ndarray, extra: np.ndarray | None
    ) -> tuple[np.ndarray, ...]:
        device = self._textures.device

        def batch(rows: slice) -> tuple[Tensor, ...]:
            first, second = (
                self._textures.index_select(0, upload(side, device)) for side in self._positions[which[rows]].T
            )
            return work(first, second, None if extra is None else upload(extra[rows], device))

        size = _CPU_BATCH if device.type == "cpu" else len(self._positions)
        return joined(download(batch(slice(start, start + size))) for start in range(0, len(which), size))

    def _peaks(self, which: np.ndarray, warp: RotationAndScale | None) -> tuple[np.ndarray, ...]:
        steps = np.arange(len(self._textures) - 1)
        if warp is None and np.array_equal(self._positions[which], steps[:, None] + [0, 1]):
            return download(self._matcher.search_along(self._textures))
        packed = None if warp is None else np.column_stack([warp.angle, warp.zoom])
        return self._run(self._matcher.search_batch, which, packed)

    def align(
        self, which: np.ndarray, start: State[np.ndarray], origin: np.ndarray | None = None, passes: int = 2
    ) -> Candidates:
        """Refine some states. With no `origin` they count as the layout's guesses."""
        if not len(which):
            features, rival, firmness = (np.zeros((0, width), np.float32) for width in (len(NAMES), 2, 3))
            return Candidates(which, State.unpacked(start.packed().astype(np.float32)), features, rival, firmness)
        if origin is None:
            origin = np.tile(_GUIDED, (len(which), 1))
        packed, features, rival, firmness = self._run(self._matcher.align_batch, which, start.packed())
        features = np.hstack([features, origin], dtype=np.float32)
        found = Candidates(which, State.unpacked(packed), features, rival, firmness)
        again = (found.feature("moved") > _SETTLED) & (found.feature("support") > _WORTH_REFINING)
        if passes == 1 or not again.any():
            return found
        return found[~again] + self.align(which[again], found.state[again], origin[again], passes - 1)

    def search(self, which: np.ndarray, warp: RotationAndScale | None = None) -> Candidates:
        """Candidates from the wide search, which takes each pair to have its `warp`, or none."""
        shifts, heights = self._peaks(which, warp)
        row, rank = np.nonzero(_worth_aligning(shifts, heights))
        warp = RotationAndScale(*np.zeros((2, len(row)))) if warp is None else warp[row]
        # The search zooms about the frame's centre, and a state about the middle of the overlap.
        stretch = (1 + warp.zoom) / (1 + warp.zoom / 2)
        start = State.of(rotated(shifts[row, rank], warp.angle) * stretch[:, None], warp.angle, warp.zoom)
        found = self.align(which[row], start, _origins(shifts, heights)[row, rank]).distinct()
        others = self._rivals(found) + self._behind(found)
        return (found + self.align(others.pair, others.state, others.origin)).distinct()

    def _rivals(self, found: Candidates) -> _Starts:
        """Where many cells agree on another shift nearby, that is another depth."""
        found = found[(found.feature("rival") > _RIVAL_OF_ALL) & (found.feature("rival_ratio") > _RIVAL_OF_SUPPORT)]
        origin = found.features[:, len(FIT_NAMES) :] + _SECOND_LOOK
        return _Starts(found.pair, State.of(found.rival, found.state.angle, found.state.zoom), origin)

    def _behind(self, found: Candidates) -> _Starts:
        """A sharp subject's peak can hide the broad one of a soft background. Take the subject out and look again."""
        leaders = found[np.unique(found.pair, return_index=True)[1]]
        upright = np.maximum(np.abs(leaders.state.angle), np.abs(leaders.state.zoom)) < _UPRIGHT
        partial = (leaders.feature("support") > _WORTH_PEELING) & (
            leaders.feature("support_of_detail") < _EXPLAINS_MOST
        )
        leaders = leaders[partial & upright]
        if not len(leaders):
            return _Starts(leaders.pair, leaders.state, leaders.features[:, len(FIT_NAMES) :])
        shifts, heights = self._run(self._matcher.peel_batch, leaders.pair, leaders.state.packed())
        shift, height, origin = shifts[:, 0], heights[:, 0], _origins(shifts, heights)[:, 0] + 2 * _SECOND_LOOK
        new = (height > _BEHIND_PEAK) & (np.linalg.norm(shift - leaders.state.shift, axis=1) > _BEHIND_DISTANCE)
        return _Starts(leaders.pair[new], State.of(shift[new]), origin[new])

    def search_warped(self, which: np.ndarray, options: list[RotationAndScale]) -> Candidates:
        """Candidates at whichever of the options gives each pair its highest peak."""
        every = RotationAndScale.joined(options)
        _, heights = self._peaks(np.tile(which, len(options)), every)
        best = heights.max(1).reshape(len(options), -1).argmax(0)
        return self.search(which, every[best * len(which) + np.arange(len(which))])
