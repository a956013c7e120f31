"""Hiding one more thing in a finished folder. It needs no source, and nothing is matched again."""

import math
import os
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PIL import Image

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.signature import OUTPUT_FILES, is_ours
from swipe_torch.mosaic.document import Mosaic, load_mosaic, stage_documents
from swipe_torch.mosaic.earlier import read_earlier
from swipe_torch.mosaic.files import file_in, files_of
from swipe_torch.mosaic.folder import staged_output
from swipe_torch.mosaic.pictures import bring_pictures, paint_overview
from swipe_torch.mosaic.pruning import Kept
from swipe_torch.mosaic.records import PlacedFrame
from swipe_torch.mosaic.shown import as_shown
from swipe_torch.pins.pictures import Pictures
from swipe_torch.saving.encoding import Encoding
from swipe_torch.saving.images import Copy, SavedFrame

from .covering import covered
from .following import followed

MAX_HIDDEN = 200


def _kept_in(mosaic: Mosaic) -> Kept:
    """The pictures that its folder has."""

    def saved(frame: PlacedFrame) -> SavedFrame:
        copies = {}
        for kind in ("image", "medium", "preview"):
            if name := getattr(frame, kind):
                with Image.open(file := file_in(mosaic, name)) as picture:
                    copies[kind] = Copy(file.name, picture.width, file.stat().st_size)
        return SavedFrame(frame.index, frame.index, frame.index, frame.sharpness, copies)

    usual, folder = Encoding(), file_in(mosaic, str(mosaic.dragged[0].image)).parent
    encoding = Encoding(mosaic.settings.get("format") or usual.format, mosaic.settings.get("quality") or usual.quality)
    return Kept(folder, encoding, [saved(frame) for frame in mosaic.frames if frame.image], [])


def _checked_box(box: Sequence[float], mosaic: Mosaic) -> list[float]:
    is_numbers = len(box) == 4 and all(isinstance(side, int | float) and math.isfinite(side) for side in box)
    inside = [round(min(max(side, 0.0), most), 1) for side, most in zip(box, mosaic.size * 2)] if is_numbers else []
    if not inside or inside[0] >= inside[2] or inside[1] >= inside[3]:
        raise SwipeError(f"box={box}: give its left, top, right and bottom, within {mosaic.width}x{mosaic.height}")
    return inside


def hide_in(folder: Path, frame: int, box: Sequence[float], progress: Progress, number: int | None = None) -> Mosaic:
    """As `hide`. A thing that was hidden before may have its `number` back."""
    with staged_output(folder) as staging:
        earlier = read_earlier(folder)
        if not (mosaic := earlier.mosaic) or not mosaic.dragged:
            raise SwipeError(f"{folder}: the mosaic has no pictures; run infer again")
        if len(mosaic.hidden) >= MAX_HIDDEN:
            raise SwipeError(f"{folder}: it already hides {MAX_HIDDEN} things, which is the limit")
        progress.say("Looking for it in the other pictures")
        if not (hidden := followed(frame, _checked_box(box, mosaic), mosaic, Pictures(mosaic, folder))):
            raise SwipeError(f"frame={frame}: {folder} has no picture of that frame")
        hidden = replace(hidden, number=number or max((one.number for one in mosaic.hidden), default=0) + 1)
        old = {file_in(mosaic, name) for name in files_of(mosaic) - set(OUTPUT_FILES) if name.startswith("frames")}
        kept = covered(replace(mosaic, hidden=[hidden]), _kept_in(mosaic), staging.scratch, progress)
        motion = mosaic.motion and f"{staging.frames_name}/{Path(mosaic.motion).name}"
        if mosaic.motion and motion:
            shutil.copyfile(file_in(mosaic, mosaic.motion), staging.folder / motion)
        mosaic = bring_pictures(replace(mosaic, hidden=[*mosaic.hidden, hidden], motion=motion), kept, staging)
        mosaic = replace(mosaic, overview=paint_overview(as_shown(mosaic), kept, staging, progress))
        single_file_from = staging.folder if is_ours(folder / "mosaic.html") else None
        mosaic = stage_documents(mosaic, earlier.author, staging, single_file_from)
    # A copy of the folder may have lost the hidden list by which old pictures are known.
    with explain_os_errors(folder, "delete the old pictures"):
        for file in old:
            file.unlink(missing_ok=True)
    return mosaic


def hide(mosaic: Mosaic | str | os.PathLike[str], frame: int, box: Sequence[float], *, quiet: bool = True) -> Mosaic:
    """Cover the thing in a box, in every picture of the folder that shows it. The old pictures are deleted.

    `frame` is a saved frame's index, and `box` its left, top, right and bottom in source pixels. Look over the
    result, and call this again for any picture that was missed.
    """
    folder = (mosaic if isinstance(mosaic, Mosaic) else load_mosaic(mosaic)).folder
    return hide_in(folder or Path(), frame, box, Progress(quiet))
