"""Which neighbours truly line up, so that the viewer may draw them round the current frame."""

import numpy as np
import torch
import torch.nn.functional as F
from scipy.spatial import KDTree

from swipe_torch.compute.batches import download, joined, run_blocks, upload
from swipe_torch.features.homography import similarities
from swipe_torch.features.lining_up import LiningUp
from swipe_torch.helpers.progress import Progress
from swipe_torch.layout.pairs import unique_pairs
from swipe_torch.layout.record import running_total
from swipe_torch.media.working import WorkingFrames

from .overlap import laid_over, short_way, wraps
from .records import Contents, Join, PlacedFrame

# A video's joined frames are up to this share of a frame apart, and any frame is tried with this many others.
_SPACING, _NEAREST = 0.4, 6
# So are photos that follow each other by less than this share.
_LIKE_A_FILM = 0.05
_LEAST_OVERLAP = 0.07
# A join holds if this many cells line up, and at most this share do not. Exposure may differ by this factor.
_FEWEST_CELLS, _MOST_TORN, _MOST_GAIN = 6, 0.1, 2
# In a turn, what does not line up is more often leaves and people than parallax.
_MOST_TORN_IN_A_TURN = 0.2
# One pair in this many is tried first. Where those fail on both sides, the scene has depth, and the rest is spared.
_SCOUTS = 4
_CPU_BATCH, _PAIR_BYTES_PER_PIXEL = 8, 400


def _spaced(mosaic: Contents, frames: list[PlacedFrame]) -> tuple[list[PlacedFrame], np.ndarray]:
    """The frames to join, and how far along the path each is, in frames."""
    steps = laid_over(mosaic, frames[:-1], frames[1:], (mosaic.width, mosaic.height))
    along = running_total(np.linalg.norm(steps.shift / [mosaic.width, mosaic.height], axis=1) + np.abs(steps.log_scale))
    if frames[0].time is None and np.median(np.diff(along)) > _LIKE_A_FILM:
        return frames, np.arange(len(frames)) * 1e3
    rows = [0]
    while rows[-1] < len(frames) - 1:
        last = max(rows[-1] + 1, int(np.searchsorted(along, along[rows[-1]] + _SPACING)) - 1)
        latter = range(last, (rows[-1] + 3 * last) // 4, -1)
        rows.append(last if last == len(frames) - 1 else max(latter, key=lambda row: frames[row].sharpness))
    return [frames[row] for row in rows], along[rows]


def _pairs(mosaic: Contents, frames: list[PlacedFrame], along: np.ndarray) -> np.ndarray:
    """Each frame with the next, and with those near it that the path does not lead straight to."""
    size, places = np.array([mosaic.width, mosaic.height]), np.array([(frame.x, frame.y) for frame in frames])
    box = np.where(wraps(mosaic), wraps(mosaic), 4 * np.ptp(places) + 1) / size
    spots, rows = (places - places.min(0)) / size % box, np.arange(len(frames))
    near = KDTree(spots, boxsize=box).query(spots, np.arange(1, min(_NEAREST + 1, len(frames)) + 1))[1]
    steps = np.column_stack([rows[:-1], rows[1:]])
    pairs = unique_pairs(np.vstack([steps, np.column_stack([rows.repeat(near.shape[1]), near.ravel()])]))
    scale, segment, orbiting = np.array([(one.scale, one.segment, mosaic.orbiting(one)) for one in frames])[pairs].T
    apart = np.abs(short_way(mosaic, np.diff(places[pairs], axis=1)[:, 0])) / size / scale.mean(0)[:, None]
    detour = np.diff(along[pairs])[:, 0] > 2 * np.linalg.norm(apart, axis=1)
    wanted = ((np.diff(pairs)[:, 0] == 1) | detour) & ((1 - apart).clip(0).prod(1) > _LEAST_OVERLAP)
    return pairs[wanted & (segment[0] == segment[1]) & ~orbiting.any(0)]


def _measured(
    mosaic: Contents,
    first: list[PlacedFrame],
    second: list[PlacedFrame],
    frames: WorkingFrames,
    device: torch.device,
    progress: Progress,
) -> list[Join | None]:
    side, laid = np.sqrt(mosaic.width * mosaic.height), laid_over(mosaic, first, second, (mosaic.width, mosaic.height))
    width, height = (max(16, round(length / 16) * 16) for length in frames.size)
    lining_up = LiningUp((width, height), (float(mosaic.width / side), float(mosaic.height / side)), device)
    rows = np.searchsorted(frames.indices, [[frame.index for frame in own] for own in (first, second)])
    starts = laid.scale * np.cos(laid.angle), laid.scale * np.sin(laid.angle), laid.shift / side

    def work(span: slice) -> tuple[np.ndarray, ...]:
        own, other = (
            F.interpolate(upload(frames.read(own), device).float()[:, None], (height, width), mode="bilinear")[:, 0]
            for own in rows[:, span]
        )
        return download(lining_up(own, other, similarities(*(upload(part[span], device) for part in starts))))

    blocks = run_blocks(work, len(first), _CPU_BATCH, device, _PAIR_BYTES_PER_PIXEL * width * height)
    maps, gains, lined_up, torn = joined(progress.spans(blocks, "Lining up", len(first), "pairs", brief=True))
    most_torn = _MOST_TORN_IN_A_TURN if mosaic.shape == "turn" else _MOST_TORN
    holds = (lined_up >= _FEWEST_CELLS) & (torn <= most_torn * (lined_up + torn))
    holds &= (np.maximum(gains, 1 / gains) < _MOST_GAIN) & np.isfinite(maps).all((1, 2))
    in_pixels = maps * np.outer([side, side, 1], [1 / side, 1 / side, 1])
    return [
        Join(own.index, other.index, [float(f"{value:.6g}") for value in matrix.flat], round(float(gain), 3))
        if held
        else None
        for own, other, matrix, gain, held in zip(first, second, in_pixels, gains, holds)
    ]


def find_joins(
    mosaic: Contents, indices: list[int], frames: WorkingFrames, device: torch.device, progress: Progress
) -> list[Join]:
    """Among the frames with these numbers."""
    if mosaic.is_orbit or mosaic.background == "none" or len(indices) < 2:
        return []
    chosen, along = _spaced(mosaic, [mosaic.frames[row] for row in np.searchsorted(frames.indices, indices)])

    def tried(pairs: np.ndarray) -> list[Join | None]:
        first, second = ([chosen[row] for row in rows] for rows in pairs.T)
        return _measured(mosaic, first, second, frames, device, progress) if first else []

    pairs = _pairs(mosaic, chosen, along)
    scouts, (group, place) = tried(pairs[::_SCOUTS]), np.divmod(np.arange(len(pairs)), _SCOUTS)
    held = np.array([*map(bool, scouts), len(scouts) < _SCOUTS])
    return list(filter(None, scouts + tried(pairs[(place > 0) & (held[group] | held[group + 1])])))
