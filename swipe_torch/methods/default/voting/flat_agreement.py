"""How well a flat layout lines up pairs of frames, measured on their pixels with no matching."""

import numpy as np
import torch

from swipe_torch.compute.batches import download, joined, run_blocks, upload
from swipe_torch.features.texture import TextureFilter
from swipe_torch.features.warp import crop, rigid_maps
from swipe_torch.layout import Layout
from swipe_torch.methods.placing import Task

_CPU_BATCH, _PAIR_BYTES_PER_PIXEL = 8, 60


def correlation_under(task: Task, flat: Layout, pairs: np.ndarray) -> np.ndarray:
    """(P,) NCC over each pair's whole overlap."""
    frames, device, poses = task.frames, task.device, flat.poses.between(pairs)
    texture = TextureFilter(frames.size, device, frames.ignore)

    def work(span: slice) -> tuple[np.ndarray, ...]:
        first, second = (texture(upload(frames.read(rows), device)) for rows in pairs[span].T)
        scale = poses.scale[span, None]
        maps = rigid_maps(upload(poses.shift[span] / scale, device), upload(poses.angle[span], device))
        moved = crop(first, maps * upload(scale[..., None], device), frames.size[::-1])
        second = second * (moved != 0)
        product, own, other = ((a * b).sum((1, 2)) for a, b in ((moved, second), (moved, moved), (second, second)))
        return download([product * torch.rsqrt(own * other + 1e-9)])

    pair_bytes = _PAIR_BYTES_PER_PIXEL * frames.size[0] * frames.size[1]
    return joined(result for _, result in run_blocks(work, len(pairs), _CPU_BATCH, device, pair_bytes))[0]
