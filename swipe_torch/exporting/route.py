"""The frames that a film passes through, and when. viewer/ring.js chooses a drag's ring by the same costs."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.mosaic.overlap import main_axis, short_way, wraps
from swipe_torch.mosaic.page_data import opening_frame
from swipe_torch.mosaic.records import Contents, PlacedFrame

# Beside the square of a step's length: the square of its rise, and that of how much further it is from the opening
# height than the best frame near it.
_RISE, _HEIGHT = 4, 0.7
# In usual steps: what a change to another pass of a clip is worth, how far is near, and the worth of going on.
_OTHER_PASS, _NEAR, _GOING_ON = 4, 6, 40
_LOOK_AHEAD = 48
# In radians. A filmed circle that has to jump this far in height is a spiral, and is followed from end to end.
_SPIRAL_JUMP = np.radians(8)


@dataclass(frozen=True)
class Route:
    frames: list[PlacedFrame]  # a closed route's first is also its last
    along: np.ndarray  # how far each is from the first, in frame widths
    start: float  # where the opening frame is
    closed: bool

    @property
    def length(self) -> float:
        return float(self.along[-1])

    def even_stops(self, count: int) -> np.ndarray:
        """Places in even steps: round a circle from the opening frame, or from one end to the other."""
        if self.closed:
            return (self.start + np.arange(count) / count * self.length) % self.length
        return np.linspace(0, self.length, count)

    def looping_stops(self, count: int) -> np.ndarray:
        """Places whose last leads to the first: round a circle, or there and back at an even pace."""
        if self.closed or not self.length:
            return self.even_stops(count)
        return self.length - np.abs(
            (self.start + np.arange(count) / count * 2 * self.length) % (2 * self.length) - self.length
        )


def _cheapest_path(ahead: np.ndarray, height: np.ndarray, order: np.ndarray | None, lap: float) -> list[int]:
    """Rows from that which is 0 `ahead` to the far end, or round a `lap` to itself. `order` is theirs in a clip."""
    start = int(np.lexsort((np.abs(height), np.abs(ahead)))[0])
    rows = np.flatnonzero(ahead > 0)
    rows = np.array([start, *rows[np.argsort(ahead[rows], kind="stable")], *[start] * bool(lap)], int)
    if len(rows) < 2:
        return [start]
    x, y = np.append(ahead[rows[:-1]], lap or ahead[rows[-1]]), height[rows]
    step = np.quantile(np.diff(x), 0.9) + 1e-9
    excess = np.abs(y) - [np.abs(y[np.abs(x - own) <= _NEAR * step / 2]).min() for own in x]
    costs, before = np.zeros(len(rows)), np.zeros(len(rows), int)
    for at in range(1, len(rows)):
        last = np.arange(max(0, at - _LOOK_AHEAD), at)
        length = x[at] - x[last]
        cost = costs[last] + length**2 + _RISE * (y[at] - y[last]) ** 2 + _HEIGHT * excess[at] ** 2 * length / step
        if order is not None:
            cost += (_OTHER_PASS * step) ** 2 * (np.abs(order[rows[at]] - order[rows[last]]) > 2)
        costs[at], before[at] = cost.min(), last[cost.argmin()]
    path = [len(rows) - 1 if lap else int((costs - _GOING_ON * step * x).argmin())]
    while path[-1]:
        path.append(before[path[-1]])
    return rows[path[::-1]].tolist()


def route_of(mosaic: Contents) -> Route:
    """Through the opening frame. A filmed slide or a spiral goes as it was filmed; the rest keep to a ring or row."""
    opening = opening_frame(mosaic)
    frames = [frame for frame in mosaic.dragged if frame.segment == opening.segment] or [opening]
    first, is_clip = int(np.abs([frame.index - opening.index for frame in frames]).argmin()), opening.time is not None
    places, axis = np.array([(frame.x, frame.y) for frame in frames]), main_axis(mosaic)
    lap, (ahead, height) = wraps(mosaic)[axis], (places - places[first]).T[[axis, 1 - axis]]
    order = np.arange(len(frames)) if is_clip else None
    if lap:
        rows = _cheapest_path(ahead % lap, height, order, lap)
        if is_clip and mosaic.is_orbit and np.abs(np.diff(height[rows])).max() > _SPIRAL_JUMP * mosaic.radian:
            rows, lap = list(range(len(frames))), 0
    elif is_clip and not mosaic.is_orbit:
        rows = list(range(len(frames)))
    else:
        rows = _cheapest_path(-ahead, height, order, 0)[:0:-1] + _cheapest_path(ahead, height, order, 0)
    own = [frames[row] for row in rows]
    steps = np.linalg.norm(short_way(mosaic, np.diff(places[rows], axis=0)), axis=1)
    scale = np.array([frame.scale for frame in own])
    along = np.append(0, np.cumsum(np.hypot(steps / scale[:-1] / mosaic.width, np.diff(np.log(scale)) / 2)))
    return Route(own, along, float(along[rows.index(first) if first in rows else 0]), bool(lap) and along[-1] > 0)
