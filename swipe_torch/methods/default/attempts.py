"""The layouts worth trying for a video and for photos, the likeliest first. Each is made only if it is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Placement, Placer, Task
from swipe_torch.motion import Motions

from .clip_layouts import ClipLayouts, as_a_plain_orbit
from .film import steps_in_time
from .model_choice import Choice, choose_model, sample_of_clip
from .photo_layouts import PhotoLayouts
from .still_camera.backdrop import Backdrop, find_backdrop
from .still_camera.close_up import CloseUp
from .still_camera.passing import place_passing
from .still_camera.turntable import place_turntable
from .wide_baseline.matcher import WideMatcher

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


def _of_a_clip(task: Task, placer: Placer, steps: Motions, was_still: bool) -> Iterator[Attempt]:
    flat = placer.arrange(steps)
    moves = np.column_stack([flat.poses.shift / np.sqrt(np.prod(task.frames.size)), flat.poses.log_scale])
    if not was_still and np.ptp(moves, axis=0).max() < _HELD_STILL:
        shake = flat.poses.seen_from(flat.poses[[len(flat) // 2]])
        yield from _before_a_still_camera(task, placer, find_backdrop(task.frames, shake))
    clip = ClipLayouts(task, placer, steps, flat, choose_model(task, sample_of_clip(task, flat), flat))
    yield from [] if was_still else _filling_the_frame(task, clip.choice)
    yield from (Attempt(clip.placed_as(shape)) for shape in clip.choice.shapes_to_try(task.shape))


def _of_photos(task: Task, was_still: bool) -> Iterator[Attempt]:
    photos = PhotoLayouts(task)
    yield from [] if was_still else _filling_the_frame(task, photos.choice)
    yield from (Attempt(photos.placed_as(shape), wide=photos.wide) for shape in photos.shapes_to_try())


def attempts(task: Task, placer: Placer) -> Iterator[Attempt]:
    backdrop = find_backdrop(task.frames)
    yield from _before_a_still_camera(task, placer, backdrop)
    if not backdrop and (orbit := as_a_plain_orbit(task)):
        yield Attempt(orbit)
    if (steps := steps_in_time(task, placer)) is None:
        yield from _of_photos(task, bool(backdrop))
    else:
        yield from _of_a_clip(task, placer, steps, bool(backdrop))
