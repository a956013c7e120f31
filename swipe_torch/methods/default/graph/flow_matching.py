"""Correspondences from dense flow, which follows plain edges and soft shading where keypoints find nothing."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from swipe_torch.compute.batches import download, run_blocks, upload
from swipe_torch.features.flow import STRIDE, Flow, FlowFinder
from swipe_torch.features.warp import centred_steps
from swipe_torch.geometry.correspondences import BothWays, Correspondences, whitening_of
from swipe_torch.helpers.progress import Progress
from swipe_torch.media.working import WorkingFrames

from .move_prior.parallax import Points, describe
from .move_prior.reader import Descriptions

# In pixels: how well flow is known across an edge.
_SIGMA = 0.4
# Points that move less than this many pixels are on the lens, or a room behind a turntable, if this share moves more.
_STILL, _MOVING_SHARE = 0.4, 0.05
_CPU_BATCH, _PAIR_BYTES_PER_PIXEL = 6, 600


@dataclass(frozen=True)
class FlowMatches(BothWays):
    described: Descriptions


def _weights(flow: Flow) -> Tensor:
    moves = 1 - torch.exp(-(flow.offset / _STILL).square().sum(1).square().clamp(max=20))
    share = (flow.trust * moves).sum((1, 2), keepdim=True) / (flow.trust.sum((1, 2), keepdim=True) + 1e-6)
    return flow.trust * torch.where(share > _MOVING_SHARE, moves, 1)


def match_by_flow(
    frames: WorkingFrames,
    pairs: np.ndarray,
    shifts: np.ndarray,
    device: torch.device,
    progress: Progress,
    still_camera: bool = False,
) -> FlowMatches:
    """`shifts` and `still_camera` are as `FlowFinder` takes them."""
    finder, side = FlowFinder(frames.size, device, still_camera, frames.ignore), frames.side
    axes = (centred_steps(length // STRIDE, device, STRIDE) for length in finder.size)
    grid = torch.stack(torch.meshgrid(*axes, indexing="xy"), 2)

    def work(span: slice) -> FlowMatches:
        hosts, others = (upload(frames.read(rows), device) for rows in pairs[span].T)
        flow = finder(hosts, others, upload(shifts[span], device))
        landing = grid + flow.offset.permute(0, 2, 3, 1)
        parts = (
            grid.expand_as(landing) / side,
            landing / side,
            _weights(flow),
            whitening_of(flow.slopes) * side / _SIGMA,
        )
        first, second, weight, whitening = download(part.flatten(1, 2) for part in parts)
        point = np.broadcast_to(np.arange(weight.shape[1]), weight.shape)
        both_ways = np.concatenate([pairs[span], pairs[span, ::-1]])
        found = BothWays.halves_of(Correspondences.drawn_from(both_ways, point, first, second, weight, whitening))
        values = torch.stack(list(describe(Points.of(flow, side)).values()), 1).nan_to_num(0, 0, 0)
        return FlowMatches(found.there, found.back, Descriptions(*download([values])))

    blocks = run_blocks(work, len(pairs), _CPU_BATCH, device, int(_PAIR_BYTES_PER_PIXEL * side**2))
    return FlowMatches.joined(progress.spans(blocks, "Following flow", len(pairs), "pairs", brief=True))
