"""Thumbnails and previews: the same view as a larger photo, whole or cut to another shape."""

import math
from collections import defaultdict

import numpy as np
from PIL import ImageOps

from .glance import Glance, standardised

# A copy has under this share of its original's pixels, and correlates with it by more than this.
_SMALLER, _SAME = 0.8, 0.985
_SIDE = 20
# Shapes are the same if their logs round alike at this step.
_SHAPE_STEP = 0.04


def _middles(glances: list[Glance], aspect: float) -> np.ndarray:
    size = round(_SIDE * aspect**0.5), round(_SIDE / aspect**0.5)
    return standardised(np.array([np.asarray(ImageOps.fit(one.small, size), np.float32) for one in glances]))


def find_copies(glances: list[Glance]) -> set[int]:
    """The numbers of the photos that a larger one makes needless."""
    by_shape, copies = defaultdict[int, list[Glance]](list), set[int]()
    pixels = np.array([math.prod(one.size) for one in glances])
    for row in np.flatnonzero(pixels < _SMALLER * pixels.max()):
        by_shape[round(math.log(glances[row].size[0] / glances[row].size[1]) / _SHAPE_STEP)].append(glances[row])
    for smaller in by_shape.values():
        aspect = smaller[0].size[0] / smaller[0].size[1]
        middles = _middles(glances, aspect)
        for one, own in zip(smaller, _middles(smaller, aspect)):
            if (middles @ own)[math.prod(one.size) < _SMALLER * pixels].max() > _SAME:
                copies.add(one.index)
    return copies
