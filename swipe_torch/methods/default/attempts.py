"""The layouts worth trying for a video and for photos, the likeliest first. Each is made only if it is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from swipe_torch.layout import Layout
from swipe_torch.media.resampled import transposed_frames
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Placement, Placer, Task
from swipe_torch.motion import Motions

from .cell_matching.faint import at_the_best_size
from .clip_layouts import ClipLayouts, as_a_plain_orbit
from .clip_sample import sample_of_clip
from .film import steps_in_time
from .followed import subject_to_hide
from .matching import NearMatches
from .model_choice import Choice, choose_model
from .photo_layouts import PhotoLayouts
from .sideways import is_leveller, transposed_back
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


@dataclass(frozen=True)
class _MovingCamera:
    task: Task
    placer: Placer
    may_be_still: bool  # after all, since no still camera has been tried
    may_be_bowed: bool = True
    may_be_sideways: bool = True

    def _on(self, frames: WorkingFrames, why: str) -> "_MovingCamera":
        self.task.progress.say(f"{why}, so the frames are matched again.")
        task = replace(self.task, frames=frames)
        return replace(self, task=task, placer=replace(self.placer, estimator=at_the_best_size(task)))

    def _straightened(self, sample: NearMatches) -> Iterator[Attempt] | None:
        """The attempts on frames without the lens's distortion. None if it has too little to matter."""
        if not self.may_be_bowed or not (barrel := barrel_of(self.task, sample)):
            return None
        straight = self._on(straightened(self.task.frames, barrel), "The lens bows straight lines")
        growth = float(np.sqrt(np.prod(straight.task.frames.size) / np.prod(self.task.frames.size)))

        def through_the_lens(attempt: Attempt) -> Attempt:
            survey = attempt.placement.survey and attempt.placement.survey.before_straightening(barrel, growth)
            return replace(attempt, placement=replace(attempt.placement, survey=survey))

        return map(through_the_lens, replace(straight, may_be_still=False, may_be_bowed=False).attempts())

    def _held_still(self, flat: Layout) -> Iterator[Attempt]:
        frames = self.task.frames
        moves = np.column_stack([flat.poses.shift / np.sqrt(np.prod(frames.size)), flat.poses.log_scale])
        if self.may_be_still and np.ptp(moves, axis=0).max() < _HELD_STILL:
            shake = flat.poses.seen_from(flat.poses[[len(flat) // 2]])
            yield from _before_a_still_camera(self.task, self.placer, find_backdrop(frames, shake))

    def _filling_the_frame(self, choice: Choice) -> Iterator[Attempt]:
        """A turntable may leave no backdrop in view, and then only the shape forest knows it for one."""
        spins = choice.turntable and choice.shape == "orbit" and self.task.shape in ("auto", "orbit")
        everywhere = Backdrop(np.ones(self.task.frames.size[::-1], bool), 0)
        if self.may_be_still and spins and (spun := place_turntable(self.task, everywhere)):
            yield Attempt(*spun)

    def _either_way_up(self, choice: Choice, upright: Iterator[Attempt]) -> Iterator[Attempt]:
        if not (self.may_be_sideways and choice.may_be_sideways) or self.task.shape == "flat":
            return upright
        camera = self._on(transposed_frames(self.task.frames), "The camera may lie on its side")
        sideways = replace(camera, may_be_still=False, may_be_bowed=False, may_be_sideways=False).attempts()
        first, other = next(upright), next(sideways)
        if not is_leveller(other.placement, first.placement):
            return chain([first], upright)
        return (Attempt(transposed_back(attempt.placement)) for attempt in chain([other], sideways))

    def _of_a_clip(self, steps: Motions) -> Iterator[Attempt]:
        camera, frames, flat = self, self.task.frames, self.placer.arrange(steps)
        yield from self._held_still(flat)
        if straight := self._straightened(sample := sample_of_clip(self.task, flat)):
            yield from straight
            return
        choice, found = choose_model(self.task, sample, flat), sample.matches.there
        subject = None if choice.stays is None else subject_to_hide(found, choice.stays, flat, frames.size)
        if subject is not None:
            camera = self._on(frames.ignoring(subject), "Something stays with the camera")
            steps = steps_in_time(camera.task, camera.placer) or steps
            flat = camera.placer.arrange(steps)
        yield from camera._filling_the_frame(choice)
        clip = ClipLayouts(camera.task, camera.placer, steps, flat, choice)
        yield from self._either_way_up(choice, map(Attempt, clip.placements()))

    def _of_photos(self) -> Iterator[Attempt]:
        photos = PhotoLayouts(self.task)
        if straight := self._straightened(photos.sample):
            yield from straight
            return
        yield from self._filling_the_frame(photos.choice)
        upright = (Attempt(placement, wide=photos.wide) for placement in photos.placements())
        yield from self._either_way_up(photos.choice, upright)

    def attempts(self) -> Iterator[Attempt]:
        steps = steps_in_time(self.task, self.placer)
        yield from self._of_photos() if steps is None else self._of_a_clip(steps)


def attempts(task: Task, placer: Placer) -> Iterator[Attempt]:
    backdrop = find_backdrop(task.frames)
    still = _before_a_still_camera(task, placer, backdrop)
    moving = _MovingCamera(task, placer, may_be_still=not backdrop or backdrop.proves_little).attempts()
    if backdrop and backdrop.proves_little:
        first = next(moving)
        yield from chain([first], still) if first.placement.layout.wrap_x else chain(still, [first])
    elif backdrop:
        yield from still
    elif orbit := as_a_plain_orbit(task):
        yield Attempt(orbit)
    yield from moving
