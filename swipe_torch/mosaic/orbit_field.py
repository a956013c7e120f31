"""An orbit's motion from each picture to the next round its ring, and whether pictures may be drawn in between."""

import numpy as np
import torch
import torch.nn.functional as F

from swipe_torch.compute.batches import download, joined, run_blocks, upload
from swipe_torch.features.step_flow import StepFlow, even_size
from swipe_torch.helpers.progress import Progress
from swipe_torch.media.frame import Size
from swipe_torch.media.working import WorkingFrames

from .field import Field
from .overlap import laid_over, ring_links, short_way
from .records import Contents, PlacedFrame

# Longer steps than the first are not followed. Where most are longer than the second, their flow is polished.
_LONGEST_STEP, _WIDE_STEP = np.radians(50), np.radians(4)
_CPU_BATCH, _PAIR_BYTES_PER_PIXEL = 6, 600


def _off_the_map(mosaic: Contents, pairs: list[list[PlacedFrame]], flow: np.ndarray, size: Size) -> np.ndarray:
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
    size = even_size(pictures.size)
    finder = StepFlow(size, device)
    is_wide = np.median(np.linalg.norm(moves[near], axis=1)) > _WIDE_STEP * mosaic.radian

    def work(span: slice) -> tuple[np.ndarray, ...]:
        first, second = (
            F.interpolate(upload(pictures.read(own), device).float()[:, None], size[::-1], mode="bilinear")[:, 0]
            for own in rows[pairs[near[span]]].T
        )
        return download(finder(first, second, polish=bool(is_wide)))

    blocks = run_blocks(work, len(near), _CPU_BATCH, device, _PAIR_BYTES_PER_PIXEL * size[0] * size[1])
    flow, is_clean = joined(progress.spans(blocks, "Motion field", len(near), "pairs", brief=True))
    offsets = np.zeros((len(pairs), 2, *finder.grid[::-1]), np.float16)
    offsets[near] = _off_the_map(mosaic, [[frames[row] for row in side] for side in pairs[near].T], flow, size)
    clean = np.zeros(len(pairs), bool)
    clean[near] = is_clean
    return Field(offsets, pairs, clean)
