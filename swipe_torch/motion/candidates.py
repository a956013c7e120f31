"""Several possible poses for each pair, each aligned and described, for the forest to judge."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from swipe_torch.batches import download, joined, upload
from swipe_torch.features.search import WideSearch, unexplained
from swipe_torch.features.texture import TextureFilter
from swipe_torch.features.warp import crop, rigid_maps

from .alignment import STATE_SIZE, Aligner
from .evidence import FIT_NAMES, EvidenceGatherer
from .interface import rotated

# How a candidate was found. A perfect fit means less when the search saw other peaks as high.
_ORIGIN_NAMES = ["guided", "peak", "peak_of_best", "best_other_peak", "nearer_peak", "second_look"]
NAMES = FIT_NAMES + _ORIGIN_NAMES

_PEAKS = 12
_CPU_BATCH = 24
# GPU memory for a pair's textures and one search or alignment.
_PAIR_BYTES_PER_PIXEL = 100
_SAME_SHIFT = 0.8
# The features of a fit that moved further than this describe the start more than the result.
_SETTLED = 0.7


@dataclass(frozen=True)
class Candidates:
    pair: np.ndarray  # (K,) which of the pairs each belongs to
    state: np.ndarray  # (K, 7), see `alignment`
    features: np.ndarray  # (K, len(NAMES))
    rival: np.ndarray  # (K, 2)
    firmness: np.ndarray  # (K, 3)

    def __len__(self) -> int:
        return len(self.pair)

    def __getitem__(self, rows: np.ndarray) -> "Candidates":
        return Candidates(*(array[rows] for array in vars(self).values()))

    def __add__(self, other: "Candidates") -> "Candidates":
        return Candidates(*(np.concatenate(arrays) for arrays in zip(vars(self).values(), vars(other).values())))

    def feature(self, name: str) -> np.ndarray:
        return self.features[:, NAMES.index(name)]

    def distinct(self) -> "Candidates":
        """Sorted by pair, and without the weaker of any two that found the same shift."""
        ranked = self[np.lexsort((-self.feature("support_cells"), self.pair))]
        repeats = np.zeros(len(ranked), bool)
        for lag in range(1, np.bincount(ranked.pair, minlength=1).max()):
            close = np.linalg.norm(ranked.state[lag:, :2] - ranked.state[:-lag, :2], axis=1) < _SAME_SHIFT
            repeats[lag:] |= close & (ranked.pair[lag:] == ranked.pair[:-lag])
        return ranked[~repeats]


def states(pose: np.ndarray) -> np.ndarray:
    return np.pad(pose, [(0, 0), (0, STATE_SIZE - pose.shape[1])])


def _worth_aligning(shifts: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """(P, peaks): the three highest unless they trail far behind, and the two nearest of the strong ones."""
    rank = np.arange(_PEAKS)
    contender, strong = (heights >= np.maximum(share * heights[:, :1], 0.12) for share in (0.45, 0.6))
    nearness = np.where(strong, np.linalg.norm(shifts, axis=2), np.inf).argsort(1).argsort(1)
    return (rank == 0) | (contender & (rank < 3)) | (strong & (nearness < 2))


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
        return fit.state, evidence.features, evidence.rival, evidence.firmness

    def search_batch(self, first: Tensor, second: Tensor, twist: Tensor | None) -> tuple[Tensor, ...]:
        if twist is not None:
            maps = rigid_maps(torch.nn.functional.pad(twist[:, :1], (2, 0))) * (1 + twist[:, 1, None, None])
            first = crop(first, maps, (first.shape[1], first.shape[2]))
        return self._search.peaks(first, second, _PEAKS)

    def peel_batch(self, first: Tensor, second: Tensor, state: Tensor) -> tuple[Tensor, ...]:
        aligned = crop(first, rigid_maps(state[:, :3]), (first.shape[1], first.shape[2]))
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

    def align(
        self, which: np.ndarray, start: np.ndarray, origin: np.ndarray | None = None, passes: int = 2
    ) -> Candidates:
        """Refine (K, 7) states. With no `origin` they count as the layout's guesses."""
        if not len(which):
            return Candidates(which, *(np.zeros((0, width), np.float32) for width in (STATE_SIZE, len(NAMES), 2, 3)))
        if origin is None:
            origin = np.tile(np.eye(len(_ORIGIN_NAMES))[0], (len(which), 1))
        state, features, rival, firmness = self._run(self._matcher.align_batch, which, start)
        found = Candidates(which, state, np.hstack([features, origin], dtype=np.float32), rival, firmness)
        again = (found.feature("moved") > _SETTLED) & (found.feature("support") > 0.04)
        if passes == 1 or not again.any():
            return found
        return found[~again] + self.align(which[again], found.state[again], origin[again], passes - 1)

    def search(self, which: np.ndarray, twist: np.ndarray | None = None) -> Candidates:
        """Candidates from the wide search, optionally given each pair's (angle, zoom) part of the state."""
        shifts, heights = self._run(self._matcher.search_batch, which, twist)
        twist = np.zeros((len(which), 2)) if twist is None else twist
        row, rank = np.nonzero(_worth_aligning(shifts, heights))
        angle, zoom = twist[row, 0], twist[row, 1:]
        start = np.column_stack([rotated(shifts[row, rank], angle) * (1 + zoom) / (1 + zoom / 2), twist[row]])
        found = self.align(which[row], states(start), _origins(shifts, heights)[row, rank]).distinct()
        contested = found[(found.feature("rival") > 0.06) & (found.feature("rival_ratio") > 0.25)]
        start = np.column_stack([contested.rival, contested.state[:, 2:4]])
        origin = contested.features[:, len(FIT_NAMES) :] + np.eye(len(_ORIGIN_NAMES))[-1]
        rivals = self.align(contested.pair, states(start), origin)
        return (found + rivals + self._behind(found)).distinct()

    def _behind(self, found: Candidates) -> Candidates:
        """A sharp subject's peak can hide the broad one of a soft background. Take the subject out and look again."""
        leaders = found[np.unique(found.pair, return_index=True)[1]]
        support, upright = leaders.feature("support"), np.abs(leaders.state[:, 2:4]).max(1) < 0.05
        leaders = leaders[(support > 0.05) & (leaders.feature("support_of_detail") < 0.55) & upright]
        if not len(leaders):
            return leaders
        shifts, heights = self._run(self._matcher.peel_batch, leaders.pair, leaders.state)
        origin = _origins(shifts, heights)[:, 0] + 2 * np.eye(len(_ORIGIN_NAMES))[-1]
        new = (heights[:, 0] > 0.1) & (np.linalg.norm(shifts[:, 0] - leaders.state[:, :2], axis=1) > 1.5)
        return self.align(leaders.pair[new], states(shifts[new, 0]), origin[new])

    def search_twisted(self, which: np.ndarray, twists: np.ndarray) -> Candidates:
        """Candidates at whichever of its (P, T, 2) twists gives each pair its highest peak."""
        _, heights = self._run(self._matcher.search_batch, np.repeat(which, twists.shape[1]), twists.reshape(-1, 2))
        return self.search(which, twists[np.arange(len(which)), heights[:, 0].reshape(len(which), -1).argmax(1)])
