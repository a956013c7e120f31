"""Small colour copies of the kept frames, and the colour of their edge."""

from collections.abc import Iterator

import numpy as np
from PIL import Image

from swipe_torch.helpers.on_disk import OnDisk
from swipe_torch.helpers.parallel import image_workers, threaded_map
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.media.frame import Size
from swipe_torch.media.transparency import on_colour
from swipe_torch.saving.images import SavedFrame

from .pruning import Kept

_EDGE_SIZE, _EDGE_SAMPLES = (64, 64), 12
# An edge is even if this share of it lies within this many levels of one colour.
_EVEN_SHARE, _EVEN_LEVELS = 0.9, 14


def small_pictures(kept: Kept, frames: list[SavedFrame], size: Size, true_colour: bool = False) -> Iterator[np.ndarray]:
    """Each of the frames as (height, width, 3) uint8. What is transparent is white.

    A preview is quicker to read, but its colours may be a level or two off.
    """

    def small(frame: SavedFrame) -> np.ndarray:
        with Image.open(kept.folder / (frame.copies["image"] if true_colour else frame.smallest).name) as picture:
            picture.draft("RGB", size)
            return np.asarray(on_colour(picture).convert("RGB").resize(size, Image.Resampling.BILINEAR))

    return threaded_map(small, frames, image_workers(size))


def thumbnails(kept: Kept, frames: list[SavedFrame], size: Size) -> OnDisk:
    """The same, for reading in any order."""
    stored = OnDisk(np.zeros((0, size[1], size[0], 3), np.uint8))
    for picture in small_pictures(kept, frames, size):
        stored.extend(picture[None])
    return stored


def edge_colour(kept: Kept) -> str | None:
    """As #rrggbb, if the pictures' edge is of one colour all round and in all of them."""
    sample = [kept.dragged[row] for row in evenly_spread(len(kept.dragged), _EDGE_SAMPLES)]
    pictures = np.array(list(small_pictures(kept, sample, _EDGE_SIZE, true_colour=True)), int)
    edge = np.concatenate([pictures[:, [0, -1]], pictures[:, :, [0, -1]].swapaxes(1, 2)]).reshape(-1, 3)
    colour = np.median(edge, 0).astype(np.uint8)
    is_even = (np.abs(edge - colour).max(1) <= _EVEN_LEVELS).mean() >= _EVEN_SHARE
    return f"#{colour.tobytes().hex()}" if is_even else None
