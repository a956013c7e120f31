"""A mosaic inside a notebook. It carries small copies of its pictures, since that page cannot reach the disk."""

import html
from dataclasses import replace

from .page import page_parts
from .records import Contents

_MOST_BYTES = 12 * 10**6


def notebook_html(mosaic: Contents) -> str | None:
    if mosaic.folder is None or mosaic.overview is None:
        return None
    saved = [
        replace(frame, image=frame.preview or frame.image, preview=None, medium=None)
        for frame in mosaic.frames
        if frame.image
    ]
    every = 1 + sum((mosaic.folder / str(frame.image)).stat().st_size for frame in saved) // _MOST_BYTES
    # The motion field runs from each saved frame to the very next.
    light = replace(mosaic, frames=saved[::every], motion=mosaic.motion if every == 1 else None)
    page = html.escape("".join(page_parts(light, mosaic.folder)))
    style = "width:100%;height:480px;border:0"
    return f'<iframe title="{html.escape(mosaic.title)}" srcdoc="{page}" style="{style}" allowfullscreen></iframe>'
