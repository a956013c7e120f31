"""What wide-baseline matching keeps of each frame: its keypoints and its texture image."""

from collections.abc import Callable

import numpy as np
import torch
from PIL import Image
from scipy import ndimage
from torch import Tensor

from swipe_torch.compute.batches import download, run_blocks, upload
from swipe_torch.features.keypoints import KeypointFinder, Keypoints
from swipe_torch.features.overlays import find_shared_detail
from swipe_torch.features.texture import TextureFilter
from swipe_torch.helpers.on_disk import OnDisk
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.media.frame import scaled

from .foreshortened import Foreshortened

# Texture images have at most this many pixels: enough for a row of cells in an overlap of a tenth.
_TEXTURE_PIXELS = 80_000
# Textures are stored as bytes, at this many steps to the unit.
_TEXTURE_STEPS = 32
_OVERLAY_SAMPLES = 16
_CPU_BATCH_PIXELS, _FRAME_BYTES_PER_PIXEL = 300_000, 150


class Views:
    """`read` gives the (n, height, width) uint8 frames with some numbers below `count`."""

    def __init__(
        self,
        read: Callable[[np.ndarray], np.ndarray],
        count: int,
        size: tuple[int, int],
        device: torch.device,
        progress: Progress,
        ignore: np.ndarray | None = None,
        find_overlays: bool = True,
    ) -> None:
        self.count, self.size, self.device = count, size, device
        self.texture_size = scaled(size, min(1, (_TEXTURE_PIXELS / (size[0] * size[1])) ** 0.5))
        fixed = np.zeros(self.texture_size[::-1], bool)
        if find_overlays:
            sample = self._reduced(read(evenly_spread(count, _OVERLAY_SAMPLES)))
            fixed = find_shared_detail(TextureFilter(self.texture_size, device)(upload(sample, device)).cpu().numpy())
        if ignore is not None:
            fixed |= np.asarray(Image.fromarray(ignore).resize(self.texture_size))
        texture = TextureFilter(self.texture_size, device, fixed)
        keep = upload(~ndimage.binary_dilation(fixed, iterations=2)[None], device).float() if fixed.any() else None
        finder, self.ground = KeypointFinder(size, device, keep), Foreshortened(read, count, size, device, keep)

        def work(span: slice) -> tuple[np.ndarray, ...]:
            frames = read(np.arange(span.start, span.stop))
            textures = (texture(upload(self._reduced(frames), device)) * _TEXTURE_STEPS).round().clamp(-127, 127)
            return download([textures.to(torch.int8), *vars(finder(upload(frames, device))).values()])

        pixels = size[0] * size[1]
        blocks = run_blocks(work, count, max(1, _CPU_BATCH_PIXELS // pixels), device, _FRAME_BYTES_PER_PIXEL * pixels)
        described = progress.spans(blocks, "Describing", count, "frames")
        stores = [OnDisk(array) for array in next(described)]
        for arrays in described:
            for store, array in zip(stores, arrays):
                store.extend(array)
        self._textures, *self._keypoints = stores

    def descriptors(self) -> np.ndarray:
        """(count, K, LENGTH) of every keypoint."""
        return self._keypoints[-1].mapped()

    def _reduced(self, frames: np.ndarray) -> np.ndarray:
        return np.array(
            [Image.fromarray(frame).resize(self.texture_size, Image.Resampling.HAMMING) for frame in frames]
        )

    def unit_in(self, size: tuple[int, int]) -> np.ndarray:
        """The texture's typical side in the pixels of a copy at this size. Rounding makes x and y differ."""
        return np.sqrt(np.prod(self.texture_size)) * np.divide(size, self.texture_size)

    def textures(self, rows: np.ndarray) -> Tensor:
        return upload(self._textures[rows], self.device).float().div_(_TEXTURE_STEPS)

    def keypoints(self, rows: np.ndarray, with_ground: bool = False) -> Keypoints:
        """With places in units of the frame's typical side. Those of the ground come last, if they are asked for."""
        parts = [upload(store[rows], self.device) for store in self._keypoints]
        if with_ground:
            parts = [torch.cat(both, 1) for both in zip(parts, vars(self.ground.keypoints(rows)).values())]
        return Keypoints(parts[0] / upload(self.unit_in(self.size), self.device), *parts[1:])
