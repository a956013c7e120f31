"""How much a mosaic weighs, and what to tell its author about that."""

from pathlib import Path

from swipe_torch.helpers.signature import PAGE_FILES
from swipe_torch.media.frame import within

from .document import FILE_NAME, Mosaic

_HEAVY_BYTES = 100 * 10**6
_SMALLER_SIDES, _LOWER_QUALITY = (1920, 1280, 960), 70


def folder_bytes(mosaic: Mosaic) -> int:
    """Of the mosaic's own files; the folder may hold the user's too."""
    names = [name for frame in mosaic.frames for name in (frame.image, frame.medium, frame.preview)]
    names += [
        FILE_NAME,
        "index.html",
        "mosaic.html",
        *PAGE_FILES,
        mosaic.motion,
        mosaic.overview.image if mosaic.overview else None,
    ]
    files = [(mosaic.folder or Path()) / name for name in names if name]
    return sum(file.stat().st_size for file in files if file.exists())


def weight_report(mosaic: Mosaic) -> str:
    weight = folder_bytes(mosaic)
    report = f"Wrote {weight / 1e6:.1f} MB."
    if weight <= _HEAVY_BYTES:
        return report
    size = mosaic.width, mosaic.height
    longest = max(within(size, mosaic.settings["max_size"] or max(size)))
    options = [f"max_size={side}" for side in _SMALLER_SIDES if side < longest][:1]
    options += [f"quality={_LOWER_QUALITY}"] * (mosaic.settings["quality"] > _LOWER_QUALITY)
    fewer = "stride=2" if mosaic.frames[0].time is None else "a shorter stretch, with start= and end="
    return f"{report} To make it smaller, try {' or '.join([*options, fewer])}."
