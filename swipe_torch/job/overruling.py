"""The options by which an author overrules a measured map: `order`, `rings`, `closed` and `reverse`."""

from dataclasses import replace

import numpy as np

from swipe_torch.errors import Notice, SwipeError
from swipe_torch.layout.reversal import reversed_orbit
from swipe_torch.layout.stated import as_rings, closed, opened
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Placement
from swipe_torch.settings import InferSettings

_FEWEST_IN_A_RING = 2
_NOT_REVERSED = Notice(
    "not_reversed", "reverse=true was not used: it is for orbits and turntables, and this is neither."
)
_NOT_CLOSED = Notice(
    "not_closed", "closed=true was not used: a slide has no circle. Give shape=turn or shape=orbit too."
)


def stated_rings(frames: WorkingFrames, settings: InferSettings) -> np.ndarray | None:
    """(rings, photos) rows, if the author has said that the photos are a spin's."""
    if not (count := settings.rings or int(bool(frames.order and settings.order))):
        return None
    if len(frames) % count or len(frames) < count * _FEWEST_IN_A_RING:
        raise SwipeError(f"rings={count}: {len(frames)} photos do not make that many equal rings; see drop= and keep=")
    return frames.likely_order().reshape(count, -1)


def overruled(placement: Placement, frames: WorkingFrames, settings: InferSettings) -> Placement:
    """The placement as the author says it is. What the judge thought of a map that is replaced goes with it."""
    layout, notices = placement.layout, []
    if (rings := stated_rings(frames, settings)) is not None:
        layout = as_rings(layout, rings, frames.side, settings.closed is not False)
        placement = Placement(layout, layout, rings[:, [0, -1]] if settings.closed is not False else rings[:0, :2])
    if settings.closed is False:
        layout = opened(layout)
    elif settings.closed and layout.shape == "flat":
        notices.append(_NOT_CLOSED)
    elif settings.closed:
        layout = closed(layout, frames.side)
    if settings.reverse and layout.is_orbit:
        layout = reversed_orbit(layout)
    elif settings.reverse:
        notices.append(_NOT_REVERSED)
    return replace(placement, layout=layout, notices=placement.notices + notices)
