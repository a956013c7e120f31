"""Painting over what is hidden, in every copy of every picture."""

import shutil
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from swipe_torch.helpers.parallel import image_workers, threaded_map
from swipe_torch.helpers.progress import Progress
from swipe_torch.mosaic.pruning import Kept
from swipe_torch.mosaic.records import COVER, Contents, PlacedFrame
from swipe_torch.mosaic.shown import window_to_source
from swipe_torch.saving.images import Copy, SavedFrame

# Shrinking and compression spread a thing by this many of a copy's pixels.
_SPREAD = 3


def paint_covers(picture: Image.Image, mosaic: Contents, frame: PlacedFrame) -> None:
    """On the frame's picture as the folder has it, at any size."""
    to_picture = np.diag([*np.divide(picture.size, mosaic.window_size), 1]) @ np.linalg.inv(
        window_to_source(mosaic, frame)
    )
    for left, top, right, bottom in mosaic.covers(frame):
        corners = np.array([(x, y, 1) for x, y in product((left, right), (top, bottom))]) @ to_picture.T
        corners = corners[:, :2] / corners[:, 2:]
        box = [*(corners.min(0) - _SPREAD).tolist(), *(corners.max(0) + _SPREAD).tolist()]
        ImageDraw.Draw(picture).rectangle(box, COVER)


def covered(mosaic: Contents, kept: Kept, scratch: Path, progress: Progress) -> Kept:
    """The same pictures in a new folder within `scratch`, with the mosaic's covers on them."""
    folder, placed = Path(tempfile.mkdtemp(dir=scratch)), {frame.index: frame for frame in mosaic.frames}

    def copied(frame: PlacedFrame, copy: Copy) -> Copy:
        source, target = kept.folder / copy.name, folder / copy.name
        if not mosaic.covers(frame):
            shutil.copyfile(source, target)
            return copy
        with Image.open(source, formats=["JPEG", "WEBP", "AVIF"]) as picture:
            picture.load()
            paint_covers(picture, mosaic, frame)
            if picture.format == "JPEG":
                # With its own tables, the rest of the picture loses next to nothing.
                picture.save(target, "JPEG", quality="keep")
            else:
                with target.open("wb") as file:
                    kept.encoding.save(picture, file)
        return replace(copy, bytes=target.stat().st_size)

    def saved(frame: SavedFrame) -> SavedFrame:
        return replace(frame, copies={kind: copied(placed[frame.index], copy) for kind, copy in frame.copies.items()})

    wanted = kept.dragged + [replace(one, copies=dict([*one.copies.items()][-1:])) for one in kept.replayed]
    done = threaded_map(saved, wanted, image_workers(mosaic.size))
    frames, count = list(progress.each(done, "Covering", len(wanted), "frames")), len(kept.dragged)
    return replace(kept, folder=folder, dragged=frames[:count], replayed=frames[count:])
