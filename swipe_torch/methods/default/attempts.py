"""The layouts worth trying for a video and for photos, the likeliest first. Each is made only if it is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.layout import Layout
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Placement, Placer, Task

from .cell_matching.faint import at_the_best_size
from .clip_layouts import ClipLayouts, as_a_plain_orbit
from .film import steps_in_time
from .model_choice import Choice
from .photo_layouts import PhotoLayouts
from .still_camera.backdrop import Backdrop, find_backdrop
from .still_camera.close_up import CloseUp
from .still_camera.passing import place_passing
from .still_camera.turntable import place_turntable
from .wide_baseline.matcher import WideMatcher
from .wide_lens import barrel_of, straightened

# A hand holds a camera still to within this share of a frame, and of its scale.
_HELD_STILL = 0.2


@dataclass(frozen=True)
class Attempt:
    placement: Placement
    # Before a still camera, only what moves can bear the map out.
    close_up: CloseUp | None = None
    # What passes is checked on these frames, and may repeat itself, as carriages do.
    passing: WorkingFrames | None = None
    wide: WideMatcher | None = None


def _before_a_still_camera(task: Task, placer: Placer, backdrop: Backdrop | None) -> Iterator[Attempt]:
    if backdrop and task.shape in ("auto", "orbit") and (spun := place_turntable(task, backdrop)):
        yield Attempt(*spun)
    elif backdrop and task.shape in ("auto", "flat") and (strip := place_passing(task, placer, backdrop)):
        yield Attempt(strip[0], passing=strip[1])


def _filling_the_frame(task: Task, choice: Choice) -> Iterator[Attempt]:
    """A turntable may leave no backdrop in view, and then only the shape forest knows it for one."""
    spins = choice.turntable and choice.shape == "orbit" and task.shape in ("auto", "orbit")
    if spins and (spun := place_turntable(task, Backdrop(np.ones(task.frames.size[::-1], bool), 0))):
        yield Attempt(*spun)


def _held_still(task: Task, placer: Placer, flat: Layout) -> Iterator[Attempt]:
    moves = np.column_stack([flat.poses.shift / np.sqrt(np.prod(task.frames.size)), flat.poses.log_scale])
    if np.ptp(moves, axis=0).max() < _HELD_STILL:
        shake = flat.poses.seen_from(flat.poses[[len(flat) // 2]])
        yield from _before_a_still_camera(task, placer, find_backdrop(task.frames, shake))


def _straightened(task: Task, placer: Placer, barrel: float) -> Iterator[Attempt]:
    task.progress.say("The lens bows straight lines, so the frames are straightened and matched again.")
    task = replace(task, frames=straightened(task.frames, barrel))
    return _by_model(task, replace(placer, estimator=at_the_best_size(task)), may_be_still=False, may_be_bowed=False)


def _by_model(task: Task, placer: Placer, may_be_still: bool, may_be_bowed: bool) -> Iterator[Attempt]:
    layouts: PhotoLayouts | ClipLayouts
    if (steps := steps_in_time(task, placer)) is None:
        layouts = PhotoLayouts(task)
    else:
        flat = placer.arrange(steps)
        yield from _held_still(task, placer, flat) if may_be_still else []
        layouts = ClipLayouts(task, placer, steps, flat)
    if may_be_bowed and (barrel := barrel_of(task, layouts.sample)):
        yield from _straightened(task, placer, barrel)
        return
    yield from _filling_the_frame(task, layouts.choice) if may_be_still else []
    wide = layouts.wide if isinstance(layouts, PhotoLayouts) else None
    yield from (Attempt(layouts.placed_as(shape), wide=wide) for shape in layouts.shapes_to_try())


def attempts(task: Task, placer: Placer) -> Iterator[Attempt]:
    backdrop = find_backdrop(task.frames)
    yield from _before_a_still_camera(task, placer, backdrop)
    if not backdrop and (orbit := as_a_plain_orbit(task)):
        yield Attempt(orbit)
    yield from _by_model(task, placer, may_be_still=not backdrop, may_be_bowed=True)
