"""Which of the saved frames to keep, now that the layout is known.

Dragging needs one full picture for each place. Frames that show a place again serve only playback, so they keep just
their smallest copy, and are thinned once those weigh too much beside the rest.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from swipe_torch.features.global_descriptors import global_descriptors
from swipe_torch.media.working import WorkingFrames
from swipe_torch.saving.encoding import Encoding
from swipe_torch.saving.images import SavedFrame, SavedFrames
from swipe_torch.saving.selection import NAVIGATION_STEP, PLAYBACK_SECONDS

from .document import Mosaic
from .fades import are_faded
from .records import PlacedFrame

_NAVIGATION_TURN = 1.5
# A place is seen again after this many seconds, or after a path of this many frame sides.
_LATER_SECONDS, _LATER_PATH = 2, 0.3
# One picture serves for another within these degrees and this share of zoom, since the viewer turns and scales it.
_SAME_TURN, _SAME_ZOOM = 10, 0.1
# It must also look alike, by this cosine, and not be much more blurred: the layout cannot see a blocked view.
_LOOK_ALIKE, _MUCH_SHARPER = 0.6, 1.4
# Each square of the map remembers this many frames, which bounds the search.
_REMEMBERED = 24
# Replays are thinned beyond this count and this share of the other frames' weight, but to no fewer than two a second.
_FREE_REPLAYS, _REPLAY_WEIGHT, _LONGEST_WAIT = 50, 0.3, 0.5
# A steadied orbit needs a frame only every so many radians, and fewer for playback alone.
_ROUND_STEP, _REPLAY_STEP = math.radians(1.5), math.radians(3)


@dataclass(frozen=True)
class Kept:
    folder: Path
    encoding: Encoding
    dragged: list[SavedFrame]
    replayed: list[SavedFrame]


def _is_near(one: PlacedFrame, other: PlacedFrame, side: float, degrees: float, zoom: float) -> bool:
    return (
        one.segment == other.segment
        and math.hypot(one.x - other.x, one.y - other.y) < NAVIGATION_STEP * side * one.scale
        and abs((one.rotation_deg - other.rotation_deg + 180) % 360 - 180) < degrees
        and abs(math.log(one.scale / other.scale)) < zoom
    )


def _merged(saved: list[SavedFrame], placed: dict[int, PlacedFrame], side: float) -> list[SavedFrame]:
    """Joins runs that were ended by something other than the camera, such as a person walking by."""
    merged = saved[:1]
    for frame in saved[1:]:
        first, last = placed[merged[-1].first], placed[frame.last]
        soon = (last.time or 0) - (first.time or 0) < PLAYBACK_SECONDS
        inner = len(merged) > 1 and frame is not saved[-1]
        if soon and inner and _is_near(first, last, side, _NAVIGATION_TURN, NAVIGATION_STEP):
            sharpest = max(merged[-1], frame, key=lambda one: one.sharpness)
            merged[-1] = replace(sharpest, first=first.index, last=last.index)
        else:
            merged.append(frame)
    return merged


def _seen_before(
    saved: list[SavedFrame], placed: list[PlacedFrame], descriptor: np.ndarray, mosaic: Mosaic
) -> Iterator[bool]:
    side = math.sqrt(mosaic.width * mosaic.height)
    x, y, scale, time = np.array([(frame.x, frame.y, frame.scale, frame.time) for frame in placed]).T
    path = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y)) / scale[1:])) / side
    if mosaic.wrap_x:
        placed = [replace(frame, x=frame.x % mosaic.wrap_x) for frame in placed]
    if mosaic.wrap_y:
        placed = [replace(frame, y=frame.y % mosaic.wrap_y) for frame in placed]

    def serves(earlier: int, row: int) -> bool:
        return (
            (time[row] - time[earlier] > _LATER_SECONDS or path[row] - path[earlier] > _LATER_PATH)
            and _is_near(placed[earlier], placed[row], side, _SAME_TURN, _SAME_ZOOM)
            and saved[row].sharpness <= _MUCH_SHARPER * saved[earlier].sharpness
            # A blank frame has no descriptor, and adds nothing to any other.
            and (descriptor[earlier] @ descriptor[row] > _LOOK_ALIKE or not descriptor[row].any())
        )

    squares: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    for row, frame in enumerate(placed):
        octave = round(math.log2(frame.scale))
        column, line = (int(along // (NAVIGATION_STEP * side * 2 ** (octave + 0.5))) for along in (frame.x, frame.y))
        around = product([octave], range(column - 1, column + 2), range(line - 1, line + 2))
        seen = any(serves(earlier, row) for square in around for earlier in squares.get(square, ()))
        if not seen and len(squares[octave, column, line]) < _REMEMBERED:
            squares[octave, column, line].append(row)
        yield seen


def _thinned(saved: list[SavedFrame], replay: np.ndarray, times: np.ndarray) -> list[SavedFrame]:
    weight = sum(frame.smallest.bytes for frame, again in zip(saved, replay) if again)
    others = sum(copy.bytes for frame, again in zip(saved, replay) if not again for copy in frame.copies.values())
    share = max(_REPLAY_WEIGHT * others / max(weight, 1), _FREE_REPLAYS / max(replay.sum(), 1))
    wait = 0 if share >= 1 else min(_LONGEST_WAIT, np.gradient(times)[replay].mean() / share)
    kept, shown = [], times[0]
    for frame, again, time, following in zip(saved, replay, times, [*times[1:], math.inf]):
        # Of this frame and the next, take whichever is nearer to the moment that is due.
        if not again or (time + following) / 2 - shown >= wait:
            kept += [frame] * bool(again)
            shown = time
    return kept


def pruned(passed: SavedFrames, mosaic: Mosaic, frames: WorkingFrames) -> Kept:
    if frames.are_photos:
        return Kept(passed.folder, passed.encoding, passed.frames, [])
    by_index = {frame.index: frame for frame in mosaic.frames}
    saved = _merged(passed.frames, by_index, math.sqrt(mosaic.width * mosaic.height))
    placed, rows = [by_index[frame.index] for frame in saved], np.searchsorted(frames.indices, [f.index for f in saved])
    replay = np.fromiter(_seen_before(saved, placed, global_descriptors(frames.read, rows), mosaic), bool)
    replay |= are_faded(frames, rows)
    dragged = [frame for frame, again in zip(saved, replay) if not again]
    return Kept(
        passed.folder, passed.encoding, dragged, _thinned(saved, replay, np.array([frame.time for frame in placed]))
    )


def spaced_round(kept: Kept, mosaic: Mosaic) -> Kept:
    """A filmed orbit's frames, less those that pictures drawn in between can stand for."""
    placed, last = {frame.index: frame for frame in mosaic.frames}, mosaic.frames[0]

    def is_due(frame: SavedFrame, radians: float) -> bool:
        own = placed[frame.index]
        far = math.hypot(own.x - last.x, own.y - last.y) >= radians * mosaic.radian
        return far or (own.time or 0) - (last.time or 0) >= _LONGEST_WAIT

    replays, wanted = {frame.index for frame in kept.replayed}, {kept.dragged[0].index, kept.dragged[-1].index}
    for frame in sorted(kept.dragged + kept.replayed, key=lambda frame: frame.index):
        if frame.index in wanted or is_due(frame, _REPLAY_STEP if frame.index in replays else _ROUND_STEP):
            wanted.add(frame.index)
            last = placed[frame.index]
    dragged, replayed = ([frame for frame in own if frame.index in wanted] for own in (kept.dragged, kept.replayed))
    return replace(kept, dragged=dragged, replayed=replayed)
