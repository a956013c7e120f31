"""An orbit's motion from each picture to the next round its ring, and whether pictures may be drawn in between."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import download, joined, run_blocks, upload
from swipe_torch.features.flow import STRIDE, FlowFinder
from swipe_torch.features.halving import halved
from swipe_torch.features.lucas_kanade import box_mean, enlarged, refined, sampled
from swipe_torch.features.texture import TextureFilter
from swipe_torch.helpers.progress import Progress
from swipe_torch.media.working import WorkingFrames

from .field import Field
from .overlap import laid_over, ring_links, short_way
from .records import Contents, PlacedFrame

# Longer steps than the first are not followed. Where most are longer than the second, their flow is polished.
_LONGEST_STEP, _WIDE_STEP = np.radians(50), np.radians(4)
_BAND, _POLISHING_STEPS = (0.7, 2.2), 3
# An unsure spot moves as the sure ones in squares of these sides round it do, the smaller first. With none, it stays.
_SQUARES, _SAY, _NO_EVIDENCE = (3, 7, 15), 0.15, 2e-4
# Two pictures that are brought to the moment between them may differ by this share of what they did, plus these levels.
_LEFT_OVER, _UNSEEN = 0.42, 0.8
_CPU_BATCH, _PAIR_BYTES_PER_PIXEL = 6, 600


def _filled_in(offset: Tensor, trust: Tensor) -> Tensor:
    """(B, 2, H, W) offsets, where those with little (B, H, W) trust are taken from around them."""
    own = torch.cat([offset, torch.ones_like(offset[:, :1])], 1) * trust[:, None]
    sums = own + sum(_SAY**rank * box_mean(own, side) for rank, side in enumerate(_SQUARES, 1))
    return sums[:, :2] / (sums[:, 2:] + _NO_EVIDENCE)


def _polished(first: Tensor, second: Tensor, offset: Tensor) -> Tensor:
    """The same offsets after further steps at half and at full size, which follow what is foreshortened."""
    for shrink, pair in ((2, [halved(first), halved(second)]), (1, [first.clone(), second.clone()])):
        texture = TextureFilter((pair[0].shape[2], pair[0].shape[1]), first.device, band=_BAND)
        (own, other), offset = map(texture, pair), offset / shrink
        for _ in range(_POLISHING_STEPS):
            offset = refined(own, other, offset)
        offset = offset * shrink
    return halved(offset)


def _is_clean(first: Tensor, second: Tensor, offset: Tensor) -> Tensor:
    """(B,) whether the (B, H, W) pictures agree halfway along the offsets, where a visitor would look."""
    first, second = (halved(pictures.float())[:, None] for pictures in (first, second))
    offset = enlarged(offset, first.shape[2:]) / 2
    halfway = sampled(offset, -offset / 2) / 2
    ones = torch.ones_like(first)
    early, late = sampled(torch.cat([first, ones], 1), -halfway), sampled(torch.cat([second, ones], 1), halfway)
    inside = (early[:, 1] * late[:, 1] > 0.99).float()
    left, before = (
        ((change - box_mean(change, 9)).abs() * inside).mean((1, 2))
        for change in ((early - late)[:, 0] * inside, (first - second)[:, 0])
    )
    return left < _LEFT_OVER * before + _UNSEEN


def _off_the_map(mosaic: Contents, pairs: list[list[PlacedFrame]], flow: np.ndarray, size: list[int]) -> np.ndarray:
    """(B, 2, rows, columns) flow in pictures of this size, as the field has it: from where the map lays each spot."""
    whole = np.array([mosaic.width, mosaic.height])
    spots = np.dstack(np.meshgrid(*((np.arange(count) + 0.5) / count - 0.5 for count in flow.shape[:1:-1]))) * whole
    second = laid_over(mosaic, pairs[1], pairs[0], (mosaic.width, mosaic.height))[:, None, None]
    return np.moveaxis(second.carried(spots + np.moveaxis(flow, 1, 3) * whole / size) - spots, 3, 1)


def _steps(mosaic: Contents, frames: list[PlacedFrame]) -> np.ndarray:
    """(S, 2): each frame with the next, and then the other neighbours on a ring. A video has those only at its ends."""
    links = ring_links(mosaic, frames)
    wanted = np.abs(np.diff(links)[:, 0]) > 1
    if frames[0].time is not None:
        wanted &= np.isin(links, [0, len(frames) - 1]).any(1)
    return np.vstack([np.arange(len(frames) - 1)[:, None] + [0, 1], links[wanted]])


def orbit_field(
    mosaic: Contents, frames: list[PlacedFrame], pictures: WorkingFrames, device: torch.device, progress: Progress
) -> Field | None:
    """For the `frames` that are dragged, which `pictures` holds among others."""
    pairs, rows = _steps(mosaic, frames), np.searchsorted(pictures.indices, [frame.index for frame in frames])
    places, segment = np.array([mosaic.steady_centre(one) for one in frames]), np.array([one.segment for one in frames])
    moves = short_way(mosaic, np.diff(places[pairs], axis=1)[:, 0])
    is_near = np.linalg.norm(moves, axis=1) < _LONGEST_STEP * mosaic.radian
    if not (near := np.flatnonzero(is_near & (np.diff(segment[pairs])[:, 0] == 0))).size:
        return None
    size = [max(16, round(side / 8) * 8) for side in pictures.size]
    finder = FlowFinder((size[0], size[1]), device)
    is_wide = np.median(np.linalg.norm(moves[near], axis=1)) > _WIDE_STEP * mosaic.radian

    def work(span: slice) -> tuple[np.ndarray, ...]:
        first, second = (
            F.interpolate(upload(pictures.read(own), device).float()[:, None], size[::-1], mode="bilinear")[:, 0]
            for own in rows[pairs[near[span]]].T
        )
        flow = finder(first, second, first.new_zeros(len(first), 2))
        offset = _filled_in(flow.offset[: len(first)], flow.trust[: len(first)])
        offset = _polished(first, second, offset) if is_wide else offset
        return download([offset, _is_clean(first, second, offset)])

    blocks = run_blocks(work, len(near), _CPU_BATCH, device, _PAIR_BYTES_PER_PIXEL * size[0] * size[1])
    flow, is_clean = joined(progress.spans(blocks, "Motion field", len(near), "pairs", brief=True))
    offsets = np.zeros((len(pairs), 2, size[1] // STRIDE, size[0] // STRIDE), np.float16)
    offsets[near] = _off_the_map(mosaic, [[frames[row] for row in side] for side in pairs[near].T], flow, size)
    clean = np.zeros(len(pairs), bool)
    clean[near] = is_clean
    return Field(offsets, pairs, clean)
