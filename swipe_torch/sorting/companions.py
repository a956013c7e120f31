"""Depth, normal and single-band pictures, which go with a colour picture of the same view."""

import re
from collections import Counter, defaultdict

import numpy as np

from .glance import Glance, colours, edges, standardised

_SIDE = 32
# Levels: a grey picture's channels differ by no more, and a backdrop is within this of the corner's colour.
_GREY, _BACKDROP = 4, 12
# A normal map's colours are vectors whose length is within this of 1, over this share of what it shows.
_UNIT, _MOSTLY = 0.06, 0.6
# At least this share of the colour pictures have equally many companions, so a product's grey side is none.
_ACCOMPANIED = 0.75
# The edges of companions usually correlate with their own colour picture's by this much.
_SAME_EDGES = 0.2


def _are_measurements(pictures: np.ndarray) -> np.ndarray:
    """(N,) True for those of (N, side, side, 3) pictures that are grey, or are normal maps."""
    grey = np.ptp(pictures, axis=3).max((1, 2)) <= _GREY
    shown = np.abs(pictures - pictures[:, :1, :1]).max(3) > _BACKDROP
    unit = np.abs(np.linalg.norm(pictures / 127.5 - 1, axis=3) - 1) < _UNIT
    return grey | ((unit & shown).sum((1, 2)) > _MOSTLY * shown.sum((1, 2)))


def _likely_partners(glances: list[Glance], measured: np.ndarray) -> dict[int, list[int]]:
    """For the row of each measurement: the colour pictures on either side, and those with the same numbers."""
    numbers = [tuple(map(int, re.findall(r"\d{1,18}", one.photo.path.stem))) for one in glances]
    coloured, named = np.flatnonzero(~measured), defaultdict[tuple[int, ...], list[int]](list)
    for row in coloured.tolist():
        named[numbers[row]].append(row)
    return {
        row: named[numbers[row]] or coloured[max(0, (after := coloured.searchsorted(row)) - 1) : after + 1].tolist()
        for row in np.flatnonzero(measured).tolist()
    }


def find_companions(glances: list[Glance]) -> set[int]:
    """The numbers of those pictures. Names only suggest whose companion each is: the edges must bear that out."""
    measured = _are_measurements(np.array([one.samples for one in glances], np.float32))
    if measured.all() or measured.sum() < _ACCOMPANIED * (~measured).sum():
        return set()
    outlines, partners = standardised(np.sqrt(edges(colours(glances, _SIDE)))), _likely_partners(glances, measured)
    agreement = [(outlines[likely] @ outlines[row]).max() for row, likely in partners.items()]
    counts = Counter(likely[0] for likely in partners.values())
    accompanied = max(Counter(counts.values()).values())
    if accompanied < max(2, _ACCOMPANIED * (~measured).sum()) or np.median(agreement) < _SAME_EDGES:
        return set()
    return {glances[row].index for row in partners}
