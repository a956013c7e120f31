"""Flow between frames that a layout already lays over each other, which needs no search."""

import torch
from torch import Tensor

from .halving import halved
from .lucas_kanade import box_mean, enlarged, refined, sampled
from .texture import TextureFilter

# A blank spot takes the offsets around it, and those of a blank region fade out below this much agreement.
_NEIGHBOURS_SAY, _NO_EVIDENCE = 0.1, 0.0005
# A narrow band keeps what is near from colouring what lies just beside it.
_BAND, _STEPS = (0.7, 2.2), (2, 2, 1, 1)


class NearFlow:
    def __init__(self, size: tuple[int, int], device: torch.device) -> None:
        """`size` is in multiples of sixteen."""
        sizes = [(size[0] // step, size[1] // step) for step in (8, 4, 2, 1)]
        self._textures = [TextureFilter(level, device, band=_BAND) for level in sizes]

    def measured(self, frames: Tensor, pairs: Tensor, maps: Tensor, fine: bool) -> tuple[Tensor, Tensor]:
        """(B, 2, H / 4, W / 4) offsets for (B, 2) pairs of the (N, H, W) frames, and how well each spot agrees.

        `maps` lead from each first frame to its second, as `sampled` takes them. `fine` also uses the full size, which
        takes twice as long and keeps depths apart.
        """
        levels = [frames]
        while len(levels) < len(self._textures):
            levels.insert(0, halved(levels[0]))
        offset = frames.new_zeros(len(pairs), 2, 1, 1)
        for texture, level, steps in zip(self._textures, levels[: None if fine else -1], _STEPS):
            (own, other), offset = texture(level).index_select(0, pairs.T.flatten()).chunk(2), 2 * offset
            for _ in range(steps):
                offset = refined(own, other, offset, maps)
            if level is levels[-2]:
                moved = sampled(other[:, None], enlarged(offset, own.shape[1:]), maps)[:, 0]
                agreement = halved(own * moved - 2 * (own - moved).square()).clamp_(min=0)[:, None]
        return halved(offset) if fine else 2 * offset, agreement

    def __call__(self, frames: Tensor, pairs: Tensor, maps: Tensor, fine: bool) -> Tensor:
        """Only the offsets, which fade where nothing matches."""
        offset, agreement = self.measured(frames, pairs, maps, fine)
        sums = torch.cat([offset * agreement, agreement], 1)
        sums += _NEIGHBOURS_SAY * box_mean(sums, 7)
        return sums[:, :2] / (sums[:, 2:] + _NO_EVIDENCE)
