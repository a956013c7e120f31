"""The motion that a layout leaves out, between each saved frame and the next. The viewer follows a grab through it."""

import base64
import json
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F

from swipe_torch.compute.batches import download, joined, run_blocks, upload
from swipe_torch.features.near_flow import NearFlow
from swipe_torch.features.warp import rigid_maps
from swipe_torch.helpers.progress import Progress
from swipe_torch.media.working import WorkingFrames

from .overlap import laid_over, short_way
from .records import Contents, PlacedFrame

# The field may weigh this share of the pictures. A coarser grid is tried until it does, down to this many columns.
_WEIGHT, _FEWEST_COLUMNS = 0.028, 4
# One that pictures are drawn along keeps this many, whatever it weighs.
_DRAWN_COLUMNS = 32
# Offsets are rounded to this share of a step's length, or of this many working pixels if that is more.
_PRECISION, _SHORTEST_STEP = 0.025, 1.5
# Frames further apart than this share of their size are not followed through.
_FARTHEST = 0.35
_CPU_BATCH, _PAIR_BYTES_PER_PIXEL = 16, 250
# A scene has depth if, in a sample of this many steps, the layout leaves out this share of the motion.
_SAMPLES, _DEEP = 8, 0.15


@dataclass(frozen=True)
class Field:
    """Each dragged frame with the next, and then any other pairs of them."""

    offsets: (
        np.ndarray
    )  # (S, 2, rows, columns): how far, in its own pixels, each spot of the first is off in the second
    pairs: np.ndarray  # (S, 2)
    clean: np.ndarray | None = None  # (S,) in an orbit: whether pictures may be drawn between the two


def motion_field(
    mosaic: Contents, saved: list[PlacedFrame], frames: WorkingFrames, device: torch.device, progress: Progress
) -> Field | None:
    """For the `saved` frames that are dragged, which `frames` holds among others."""
    rows = np.searchsorted(frames.indices, [frame.index for frame in saved])
    ratio = np.divide(frames.source_size, frames.size)
    back = laid_over(mosaic, saved[:-1], saved[1:], frames.size)
    near = np.flatnonzero((np.abs(back.shift) < _FARTHEST * np.array(frames.size)).all(1))
    if not len(near):
        return None
    # Stretching each frame to sides that halve evenly lets the field cover it exactly.
    size = [max(16, round(side / 16) * 16) for side in frames.size]
    finder, half = NearFlow((size[0], size[1]), device), np.divide(frames.size, 2)
    in_halves, to_source = (
        upload(np.append(1, half) / half[:, None], device),
        upload(np.divide(frames.source_size, size), device),
    )

    def measured(steps: np.ndarray, fine: bool) -> np.ndarray:
        def work(span: slice) -> tuple[np.ndarray, ...]:
            used, positions = np.unique((steps[span, None] + [0, 1]).ravel(), return_inverse=True)
            pictures = upload(frames.read_masked(rows[used]), device).float()
            if tuple(size) != frames.size:
                pictures = F.interpolate(pictures[:, None], size[::-1], mode="bilinear")[:, 0]
            shift, angle, zoom = (upload(part[steps[span]], device) for part in (back.shift, back.angle, back.scale))
            maps = rigid_maps(shift / zoom[:, None], angle)[..., :3] * zoom[:, None, None] * in_halves
            offsets = finder(pictures, upload(positions.reshape(-1, 2), device), maps, fine)
            return download([(offsets * to_source[:, None, None]).half()])

        pair_bytes = _PAIR_BYTES_PER_PIXEL * frames.size[0] * frames.size[1]
        blocks = run_blocks(work, len(steps), _CPU_BATCH, device, pair_bytes)
        return joined(progress.spans(blocks, "Motion field", len(steps), "pairs", brief=True))[0]

    sample = near[:: len(near) // _SAMPLES + 1]
    left_out = np.quantile(np.abs(measured(sample, False)).sum(1, np.float32), 0.8, axis=(1, 2)).sum()
    offsets = measured(near, fine=left_out > _DEEP * np.linalg.norm(back.shift[sample] * ratio, axis=1).sum())
    field = np.zeros((len(back), *offsets.shape[1:]), np.float16)
    field[near] = offsets
    return Field(field, np.arange(len(field))[:, None] + [0, 1])


def _script(field: np.ndarray, units: np.ndarray, **more: list) -> str:
    # NumPy is many times slower at half precision.
    scaled = torch.from_numpy(field) / torch.from_numpy(units).half()[:, None, None, None]
    levels = scaled.round_().clamp_(-127, 127).char().numpy()
    # Neighbours are alike, so their differences deflate well. They wrap round, as the viewer's sums do.
    packed = zlib.compress(np.diff(levels.ravel(), prepend=np.int8(0)).tobytes(), 4)
    content = {
        "rows": field.shape[2],
        "columns": field.shape[3],
        "units": (units * field.view(np.int16).any((1, 2, 3))).tolist(),
        "data": base64.b64encode(packed).decode(),
        **more,
    }
    return f"window.swipeMotion?.({json.dumps(content, separators=(',', ':'))});\n"


def write_field(field: Field, mosaic: Contents, path: Path) -> bool:
    """As a script, since a page opened from disk can load nothing else. False if even the coarsest is too heavy."""
    allowed = _WEIGHT * sum(picture.stat().st_size for picture in path.parent.iterdir())
    frames = np.array([(frame.x, frame.y, frame.scale) for frame in mosaic.dragged])[field.pairs]
    steps = np.linalg.norm(short_way(mosaic, np.diff(frames[..., :2], axis=1)[:, 0]), axis=1) / frames[:, 0, 2]
    units = (_PRECISION * steps.clip(_SHORTEST_STEP * mosaic.width / (4 * field.offsets.shape[3]))).round(3).clip(0.001)
    more, is_drawn = {}, field.clean is not None and field.clean.any()
    if field.clean is not None:
        more = {"links": field.pairs[len(mosaic.dragged) - 1 :].tolist(), "clean": field.clean.astype(int).tolist()}
    grid, coarser = torch.from_numpy(field.offsets), field.offsets
    while coarser.shape[3] >= _FEWEST_COLUMNS:
        shape = [max(1, int(side * 0.75)) for side in coarser.shape[2:]]
        if len(script := _script(coarser, units, **more)) <= allowed or (is_drawn and max(shape) < _DRAWN_COLUMNS):
            path.write_text(script, encoding="ascii")
            return True
        coarser = np.concatenate([F.interpolate(part.float(), shape, mode="area").half() for part in grid.split(1024)])
    return False
