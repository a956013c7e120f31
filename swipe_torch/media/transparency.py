"""Pictures with transparency, and sets of cut-outs that were each trimmed to their outline."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from PIL import Image

from .frame import Size

# Alpha up to this is a codec's noise.
_CLEAR = 4
_HIDDEN = [0] * (_CLEAR + 1) + list(range(_CLEAR + 1, 256))
# Trimming leaves the same margins in every picture, to within these pixels.
_SAME_MARGIN = 3
# A common canvas leaves this share of its side free round the outlines.
_ROOM = 0.06


def with_alpha(colours: Image.Image, alpha: Image.Image) -> Image.Image:
    """RGBA with nothing left of what is hidden; or the `colours` alone, if nothing is."""
    if alpha.getextrema() == (255, 255):
        return colours
    joined = Image.merge("RGBA", [*colours.split()[:3], alpha.point(_HIDDEN)])
    return joined.convert("RGBa").convert("RGBA")


def on_colour(image: Image.Image, colour: str = "white") -> Image.Image:
    if image.mode != "RGBA":
        return image
    return Image.alpha_composite(Image.new("RGBA", image.size, colour), image).convert("RGB")


@dataclass(frozen=True)
class Canvas:
    """Where a trimmed cut-out lies in the frame that all its set share."""

    size: Size
    corner: tuple[int, int]

    def holding(self, image: Image.Image) -> Image.Image:
        whole = Image.new("RGBA", self.size)
        whole.paste(image, self.corner)
        return whole


def common_canvas(cut_outs: Iterable[Image.Image]) -> list[Canvas] | None:
    """None unless they were trimmed. That lost the axis, so each outline's centre of area stands in for it."""
    sizes, margins, centres = [], [], []
    for image in cut_outs:
        alpha = image.convert("RGBA").getchannel("A")
        if not (box := alpha.getbbox()):
            return None
        sizes.append(image.size)
        margins.append([*box[:2], image.width - box[2], image.height - box[3]])
        if np.ptp(margins, axis=0).max() > _SAME_MARGIN:
            return None
        profiles = (np.asarray(alpha).sum(axis) for axis in (0, 1))
        centres.append([round(np.average(np.arange(len(profile)), weights=profile)) for profile in profiles])
    before, after = np.max(centres, 0), np.subtract(sizes, centres).max(0)
    room = round(_ROOM * (before + after).max())
    width, height = (before + after + 2 * room).tolist()
    return [Canvas((width, height), (left, top)) for left, top in (before + room - centres).tolist()]
