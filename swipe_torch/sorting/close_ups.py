"""Whether a photo is a detail of what others show whole."""

import numpy as np
from PIL import Image
from scipy import ndimage

from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.media.frame import scaled

from .glance import Glance

# It is looked for at these magnifications, in so many photos at most.
_MAGNIFICATIONS, _SEARCHED = np.geomspace(1.5, 5, 9), 48
# In a glance's pixels: what is broader than this is shading, and would match anything.
_SHADING = 3
# It is found if it correlates by this much, and by this many times what chance gives a patch of its size.
_FOUND, _BEYOND_CHANCE = 0.55, 14
_NOISE = 2


def _detail(picture: Image.Image) -> np.ndarray:
    colours = np.asarray(picture, np.float32)
    return colours - ndimage.gaussian_filter(colours, (_SHADING, _SHADING, 0))


def is_a_detail(photo: Glance, others: list[Glance]) -> bool:
    """By normalised cross-correlation, in colour."""
    # Few folders need it, and it takes half a second to import.
    from scipy import signal

    size = others[0].small.size
    wholes = np.array([_detail(others[row].small.resize(size)) for row in evenly_spread(len(others), _SEARCHED)])
    for magnification in _MAGNIFICATIONS:
        patch = _detail(photo.small.resize(np.minimum(scaled(photo.small.size, 1 / magnification), size).tolist()))
        shared = signal.fftconvolve(wholes, patch[None, ::-1, ::-1], "valid", (1, 2)).sum(3)
        energy = signal.fftconvolve((wholes**2).sum(3), np.ones((1, *patch.shape[:2])), "valid", (1, 2))
        floor = _NOISE**2 * patch.size
        best = (shared / np.sqrt((energy + floor) * ((patch**2).sum() + floor))).max()
        if best > max(_FOUND, _BEYOND_CHANCE / np.sqrt(patch[..., 0].size)):
            return True
    return False
