"""Keypoints of the ground. From eye level it is so foreshortened that a step round a subject shears it beyond matching.

Stretched upright, it only turns, as it would seen from above. This is one of ASIFT's simulated views.
"""

from collections.abc import Callable

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from swipe_torch.compute.batches import download, run_blocks, upload
from swipe_torch.features.keypoints import KeypointFinder, Keypoints
from swipe_torch.helpers.on_disk import OnDisk
from swipe_torch.helpers.progress import Progress
from swipe_torch.media.frame import Size

# Right for a view 23 degrees down. Descriptors bear the difference from half to twice that.
_STRETCH = 2.6
_FRAME_BYTES_PER_PIXEL = 150


class Foreshortened:
    """Each frame is described when it is first needed. `read` and `keep` are those of the upright views."""

    def __init__(
        self,
        read: Callable[[np.ndarray], np.ndarray],
        count: int,
        size: Size,
        device: torch.device,
        keep: Tensor | None,
    ) -> None:
        self._read, self._device, self._slot, self._stores = read, device, np.full(count, -1), list[OnDisk]()
        self._size = round(size[0] / _STRETCH**0.5), round(size[1] * _STRETCH**0.5)
        self._finder = KeypointFinder(self._size, device, keep)
        self.pixel = np.divide(size, self._size)  # its width and height in an upright view's

    def describe(self, rows: np.ndarray, progress: Progress) -> None:
        rows = np.unique(rows[self._slot[rows] < 0])
        if not len(rows):
            return

        def work(span: slice) -> tuple[np.ndarray, ...]:
            pictures = map(Image.fromarray, self._read(rows[span]))
            stretched = np.array([picture.resize(self._size, Image.Resampling.BILINEAR) for picture in pictures])
            return download(vars(self._finder(upload(stretched, self._device))).values())

        blocks = run_blocks(work, len(rows), 1, self._device, _FRAME_BYTES_PER_PIXEL * int(np.prod(self._size)))
        for arrays in progress.spans(blocks, "Describing the ground", len(rows), "frames", brief=True):
            self._stores = self._stores or [OnDisk(array[:0]) for array in arrays]
            for store, array in zip(self._stores, arrays):
                store.extend(array)
        self._slot[rows] = self._slot.max() + 1 + np.arange(len(rows))

    def keypoints(self, rows: np.ndarray) -> Keypoints:
        """With places in an upright view's pixels, but angles as they were found."""
        place, *others = (upload(store[self._slot[rows]], self._device) for store in self._stores)
        return Keypoints(place * upload(self.pixel, self._device), *others)
