"""Ways to spoil a right layout on purpose. They show the judge faults that the method seldom makes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from swipe_torch.layout import Layout

from ..hypotheses.candidate import Candidate

Spoiler = Callable[[Layout, np.random.Generator], Layout]
# A spoilt stretch is this share of the path, and a group this share of the photos.
_STRETCH, _GROUP = 0.25, 0.2


def _moved(layout: Layout, shift: np.ndarray) -> Layout:
    return replace(layout, poses=replace(layout.poses, shift=shift))


def _with_gain(layout: Layout, rng: np.random.Generator, gain: float) -> Layout:
    share, start = layout.travelled()[:-1] / layout.travelled()[-1], rng.uniform(0, 1 - _STRETCH)
    gains = np.where((share >= start) & (share < start + _STRETCH), gain, 1)
    shift = layout.poses.shift
    return _moved(layout, np.cumsum(np.vstack([shift[:1], np.diff(shift, axis=0) * gains[:, None]]), 0))


def reverse_a_stretch(layout: Layout, rng: np.random.Generator) -> Layout:
    """A quarter of the path runs backwards."""
    return _with_gain(layout, rng, -1)


def stall(layout: Layout, rng: np.random.Generator) -> Layout:
    """A quarter of the path stands still."""
    return _with_gain(layout, rng, 0)


def swap_two_groups(layout: Layout, rng: np.random.Generator) -> Layout:
    """Two groups of photos change places."""
    shift, size = layout.poses.shift.copy(), max(1, round(_GROUP * len(layout)))
    along = shift[:, 0] % layout.wrap_x if layout.wrap_x else shift[:, np.ptp(shift, axis=0).argmax()]
    start = rng.integers(len(layout) - 3 * size + 1)
    one, _, other = np.argsort(along)[start : start + 3 * size].reshape(3, size)
    shift[one], shift[other] = shift[other], shift[one]
    return _moved(layout, shift)


def halve_the_wrap(layout: Layout, rng: np.random.Generator) -> Layout:
    """The circle closes after half a lap."""
    return replace(layout, wrap_x=layout.wrap_x and layout.wrap_x / 2)


def spoilt_copies(candidate: Candidate, photos: bool, rng: np.random.Generator) -> dict[str, Candidate]:
    """The candidate, spoilt in each way that suits it, by the way's name."""
    placement, layout = candidate.placement, candidate.placement.layout
    ways: list[Spoiler] = [swap_two_groups] if photos else [reverse_a_stretch, stall]
    return {
        way.__name__: replace(candidate, placement=replace(placement, layout=way(layout, rng)))
        for way in ways + [halve_the_wrap] * bool(layout.wrap_x)
    }
