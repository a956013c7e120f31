"""Saving the kept frames again, each through its matrix and gain."""

import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate, chain, islice
from pathlib import Path

import numpy as np
import simplejpeg
import torch
from PIL import Image

from swipe_torch.compute.batches import download, run_blocks, upload
from swipe_torch.errors import SwipeError
from swipe_torch.helpers.parallel import image_workers, queue_length, threaded_map
from swipe_torch.helpers.progress import Progress
from swipe_torch.media import Source
from swipe_torch.media.copies import Developer
from swipe_torch.media.frame import Picture, Size, scaled, within
from swipe_torch.media.transparency import on_colour
from swipe_torch.saving.images import Copy, SavedFrame, save_copies, smaller_sides
from swipe_torch.saving.views import render_views

from .pruning import Kept
from .records import Contents, PlacedFrame

_BYTES_PER_PIXEL = 80
# Gives (height, width, channels) uint8. It may be called from any thread.
Loader = Callable[[], np.ndarray]


def _saved_picture(file: Path, mode: str) -> np.ndarray:
    if file.suffix == ".jpg":
        # Twice as fast as Pillow.
        return simplejpeg.decode_jpeg(file.read_bytes())
    with Image.open(file) as picture:
        return np.asarray(picture.convert(mode))


def _source_picture(picture: Picture, size: Size, background: str) -> np.ndarray:
    whole = picture.cut_out(size)
    return np.asarray(whole.convert("RGBA") if background == "none" else on_colour(whole, background).convert("RGB"))


def _saved(mosaic: Contents, kept: Kept, copy: Copy) -> Loader:
    return partial(_saved_picture, kept.folder / copy.name, "RGBA" if mosaic.background == "none" else "RGB")


def _originals(mosaic: Contents, kept: Kept, source: Source, shrink: float) -> Iterator[tuple[SavedFrame, Loader]]:
    """Each frame for dragging, as yet unresampled unless it is to `shrink` by a factor of two or so.

    A video's full-size copies serve, since decoding it again would cost more than all the rest.
    """
    if mosaic.frames[0].time is not None and kept.dragged[0].copies["image"].width == mosaic.width:
        yield from ((frame, _saved(mosaic, kept, frame.copies["image"])) for frame in kept.dragged)
        return
    wanted, size = {frame.index: frame for frame in kept.dragged}, scaled(source.size, 1 / round(shrink))
    for frame in source.frames():
        if saved := wanted.pop(frame.index, None):
            yield saved, partial(_source_picture, frame.picture, size, mosaic.background or "white")
        if not wanted:
            return
    raise SwipeError(f"{source.path}: it changed while it was being read; run again")


def _view_to_source(mosaic: Contents, frame: PlacedFrame, view: Size, picture: tuple[int, ...]) -> np.ndarray:
    """(3, 3) for a view of this size, and a picture of this array shape."""
    to_picture = np.diag([picture[1] / mosaic.width, picture[0] / mosaic.height, 1])
    return to_picture @ np.linalg.inv(frame.to_window) @ np.diag([*np.divide(mosaic.window_size, view), 1])


def _drawn(
    mosaic: Contents, originals: Iterator[tuple[SavedFrame, Loader]], size: Size, device: torch.device, rough: bool
) -> Iterator[tuple[SavedFrame, np.ndarray]]:
    placed, source_size = {frame.index: frame for frame in mosaic.frames}, (mosaic.width, mosaic.height)
    decoded = threaded_map(lambda one: (one[0], one[1]()), originals, image_workers(source_size), waiting=0)

    def work(batch: list[tuple[SavedFrame, np.ndarray]], span: slice) -> np.ndarray:
        frames, pictures = [placed[saved.index] for saved, _ in batch[span]], np.stack([own for _, own in batch[span]])
        matrices = np.array([_view_to_source(mosaic, frame, size, pictures.shape[1:]) for frame in frames])
        gains = np.array([frame.gain or [1, 1, 1] for frame in frames], float)
        return download([render_views(upload(pictures, device), matrices, gains, size, rough)])[0]

    while batch := list(islice(decoded, max(image_workers(source_size), queue_length(source_size)))):
        for span, views in run_blocks(
            partial(work, batch), len(batch), 1, device, _BYTES_PER_PIXEL * size[0] * size[1]
        ):
            yield from zip((saved for saved, _ in batch[span]), views)


def redrawn(
    mosaic: Contents, kept: Kept, source: Source, max_size: int | None, device: torch.device, progress: Progress
) -> Kept:
    """The same frames in a new folder, as the mosaic's window and gains show them."""
    size = within(mosaic.window_size, max_size or max(mosaic.window_size))
    folder, sides = Path(tempfile.mkdtemp(dir=kept.folder)), smaller_sides(size)
    factors = Developer(size, sides).shrink_factors()

    def saved(kinds: list[str], job: tuple[SavedFrame, np.ndarray]) -> SavedFrame:
        frame, view = job
        copies = accumulate(factors[: len(kinds) - 1], Image.Image.reduce, initial=Image.fromarray(view))
        return replace(frame, copies=save_copies(folder, frame.index, dict(zip(kinds, copies)), kept.encoding))

    def drawn(originals: Iterator[tuple[SavedFrame, Loader]], kinds: list[str], size: Size) -> Iterator[SavedFrame]:
        views = _drawn(mosaic, originals, size, device, rough="image" not in kinds)
        return threaded_map(partial(saved, kinds), views, image_workers(size))

    kinds, count = ["image", *sides], len(kept.dragged)
    dragged = drawn(_originals(mosaic, kept, source, mosaic.window_size[0] / size[0]), kinds, size)
    # A replay keeps only its smallest copy, so that is all that is drawn.
    small = ((frame, _saved(mosaic, kept, frame.smallest)) for frame in kept.replayed)
    replayed = drawn(small, kinds[-1:], scaled(size, 1 / math.prod(factors)))
    frames = list(progress.each(chain(dragged, replayed), "Steadying", count + len(kept.replayed), "frames"))
    return replace(kept, folder=folder, dragged=frames[:count], replayed=frames[count:])
