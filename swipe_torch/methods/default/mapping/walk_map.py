"""Map: the layout of a mixed walk. Its keyframes' cameras give the steps, and the flat layout fills in between."""

import numpy as np

from swipe_torch.geometry.mapping import circles_one_point, headings
from swipe_torch.geometry.walking import Walk, travel_and_turn
from swipe_torch.layout import Layout
from swipe_torch.layout.axis import differences, solve_axis
from swipe_torch.layout.record import running_total
from swipe_torch.layout.segments import linked_groups
from swipe_torch.methods.placing import Placement, Task
from swipe_torch.motion import Pose, rotated

from ..cameras.reconstruction import Solved
from ..graph.keyframes import Keyframes
from ..graph.pairing import VISIT, neighbours_in
from .closure import unwrapped
from .round_map import closures_of

# In radians. A revisit from further off than this cuts the corners that the walk went round, and counts less.
_SAME_PLACE = 0.15


def walk_of(solved: Solved) -> Walk:
    """The travel and the turn of each step. It stands still across a cut."""
    steps = travel_and_turn(solved.found, neighbours_in(np.arange(len(solved.part))))
    return Walk(*(part * (np.diff(solved.part) == 0)[:, None] for part in steps))


def is_mixed_walk(solved: Solved) -> bool:
    """Whether the cameras go round a corner, and also run straight or turn."""
    # Past a plain subject only the distance is seen, and by that alone an orbit would seem to turn on the spot.
    return not solved.is_mostly_estimated and walk_of(solved).is_mixed and not circles_one_point(solved.found.cameras)


def _keyframe_places(task: Task, solved: Solved, walk: Walk) -> tuple[np.ndarray, float | None]:
    """In radians, with each place that was seen twice in one position; and the way round, if the walk closes."""
    count, apart = len(solved.part), np.diff(solved.edges.pairs)[:, 0] >= VISIT
    _, closing = unwrapped(solved, headings(solved.found.cameras.axes).azimuth, in_time=True)
    revisits, closing, circle = solved.edges.pairs[apart], closing[apart], None
    offsets = Walk(*travel_and_turn(solved.found, revisits), smoothed=1).advance
    sigma = np.append(np.ones(count - 1), 1 + (np.linalg.norm(offsets, axis=1) / _SAME_PLACE) ** 2)
    if closing.any():
        way = np.diff(running_total(walk.advance[:, 0])[revisits])[:, 0] - offsets[:, 0]
        shortest = np.abs(way[closing]).min()
        laps = np.round(way / shortest) * closing
        circle = float(np.median(way[closing] / laps[closing]))
        offsets[:, 0] += laps * circle
    pairs, moves = np.vstack([neighbours_in(np.arange(count)), revisits]), np.vstack([walk.advance, offsets])
    places = [solve_axis([differences(pairs, axis, sigma)], count, task.device) for axis in moves.T]
    return np.column_stack(places), circle


def map_walk(task: Task, flat: Layout, keys: Keyframes, solved: Solved) -> Placement:
    """The map of a mixed walk."""
    walk, count, rows = walk_of(solved), len(keys.rows), np.arange(len(flat))
    unit, roll = solved.found.focal * task.frames.side, headings(solved.found.cameras.axes).roll
    places, circle = _keyframe_places(task, solved, walk)
    before = (np.searchsorted(keys.rows, rows, "right") - 1).clip(max=count - 2)
    later, part = keys.progress - before, solved.part[keys.progress.round().astype(int)]
    orbiting = np.interp(keys.progress, np.arange(count - 1) + 0.5, walk.turned_back.clip(max=1))
    # Between keyframes, the flat layout knows the hand's wobble, wherever the picture does slide.
    own, whole = (flat.poses.between(np.column_stack([keys.rows[before], to])) for to in (rows, keys.rows[before + 1]))
    wobble = rotated(own.shift - later[:, None] * whole.shift, roll[before]) * (1 - orbiting[:, None])
    x, y, angle = (np.interp(keys.progress, np.arange(count), values) for values in (*places.T, np.unwrap(roll)))
    poses = Pose.of(np.column_stack([x, y]) * unit + wobble, angle + own.angle - later * whole.angle)
    measured = np.diff(linked_groups(solved.edges.pairs[solved.edges.strength > 0], count)) == 0
    guessed = ~measured[before[:-1]] & (np.diff(part) == 0)
    layout = Layout(
        poses, flat.step_sigma, guessed, part, walk.shape, circle and circle * unit, level=True, orbiting=orbiting
    )
    return Placement(layout, flat, closures_of(solved, keys.rows, VISIT), survey=solved.survey(keys.rows))
