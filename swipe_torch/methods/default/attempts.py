"""The layouts worth trying for a video and for photos, the likeliest first. Each is made only if it is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Placement, Placer, Task
from swipe_torch.motion import Motions

from .cell_matching.faint import at_the_best_size
from .clip_layouts import ClipLayouts, as_a_plain_orbit
from .film import steps_in_time
from .followed import subject_to_hide
from .model_choice import Choice, choose_model, sample_of_clip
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


def _on_other_frames(task: Task, placer: Placer, frames: WorkingFrames, why: str) -> tuple[Task, Placer]:
    task.progress.say(f"{why}, so the frames are matched again.")
    task = replace(task, frames=frames)
    return task, replace(placer, estimator=at_the_best_size(task))


def _straightened(task: Task, placer: Placer, barrel: float) -> Iterator[Attempt]:
    task, placer = _on_other_frames(task, placer, straightened(task.frames, barrel), "The lens bows straight lines")
    return _of_a_moving_camera(task, placer, tried_still=True, is_straight=True)


def _of_a_clip(task: Task, placer: Placer, steps: Motions, tried_still: bool, is_straight: bool) -> Iterator[Attempt]:
    flat = placer.arrange(steps)
    moves = np.column_stack([flat.poses.shift / np.sqrt(np.prod(task.frames.size)), flat.poses.log_scale])
    if not tried_still and np.ptp(moves, axis=0).max() < _HELD_STILL:
        shake = flat.poses.seen_from(flat.poses[[len(flat) // 2]])
        yield from _before_a_still_camera(task, placer, find_backdrop(task.frames, shake))
    sample = sample_of_clip(task, flat)
    if not is_straight and (barrel := barrel_of(task, sample)):
        yield from _straightened(task, placer, barrel)
        return
    choice = choose_model(task, sample, flat)
    if choice.followed and (subject := subject_to_hide(task, sample, flat)) is not None:
        task, placer = _on_other_frames(task, placer, task.frames.ignoring(subject), "Something stays with the camera")
        steps = steps_in_time(task, placer) or steps
        flat = placer.arrange(steps)
    clip = ClipLayouts(task, placer, steps, flat, choice)
    yield from [] if tried_still else _filling_the_frame(task, choice)
    yield from map(Attempt, clip.placements())


def _of_photos(task: Task, placer: Placer, tried_still: bool, is_straight: bool) -> Iterator[Attempt]:
    photos = PhotoLayouts(task)
    if not is_straight and (barrel := barrel_of(task, photos.sample)):
        yield from _straightened(task, placer, barrel)
        return
    yield from [] if tried_still else _filling_the_frame(task, photos.choice)
    yield from (Attempt(photos.placed_as(shape), wide=photos.wide) for shape in photos.shapes_to_try())


def _of_a_moving_camera(task: Task, placer: Placer, tried_still: bool, is_straight: bool) -> Iterator[Attempt]:
    if (steps := steps_in_time(task, placer)) is None:
        return _of_photos(task, placer, tried_still, is_straight)
    return _of_a_clip(task, placer, steps, tried_still, is_straight)


def attempts(task: Task, placer: Placer) -> Iterator[Attempt]:
    backdrop = find_backdrop(task.frames)
    yield from _before_a_still_camera(task, placer, backdrop)
    if not backdrop and (orbit := as_a_plain_orbit(task)):
        yield Attempt(orbit)
    yield from _of_a_moving_camera(task, placer, tried_still=bool(backdrop), is_straight=False)
