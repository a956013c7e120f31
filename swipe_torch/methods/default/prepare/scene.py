"""The frames as they are measured, and the way back to the frames as they were shot."""

from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.features.overlays import find_blurred_padding
from swipe_torch.layout import Layout
from swipe_torch.media.resampled import cropped_frames, transposed_frames
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Placement, Task
from swipe_torch.motion import Pose

from .dense import as_a_film_if_dense
from .field_stop import find_surround
from .lens import straightened

_PADDING_SAMPLES = 12


def _transposed(layout: Layout) -> Layout:
    return replace(
        layout,
        poses=Pose(layout.poses.shift[:, ::-1].copy(), -layout.poses.angle, layout.poses.log_scale),
        step_sigma=layout.step_sigma[:, ::-1].copy(),
        subject=None if layout.subject is None else layout.subject[:, ::-1].copy(),
        wrap_x=layout.wrap_y,
        wrap_y=layout.wrap_x,
    )


def in_whole_frames(placement: Placement, whole: float, judged: float, measured: float) -> Placement:
    """Cameras and orbits are counted in frame sides. Those of the `judged` and the `measured` frames become `whole`."""

    def orbit(layout: Layout) -> Layout:
        factor = whole / measured if layout.is_orbit else 1
        wrap_x, wrap_y = (wrap and wrap * factor for wrap in (layout.wrap_x, layout.wrap_y))
        poses = replace(layout.poses, shift=layout.poses.shift * factor)
        return replace(layout, poses=poses, wrap_x=wrap_x, wrap_y=wrap_y)

    survey = placement.survey and placement.survey.before_straightening(0, judged / whole)
    return replace(placement, layout=orbit(placement.layout), before_loops=orbit(placement.before_loops), survey=survey)


@dataclass(frozen=True)
class Scene:
    task: Task  # with the frames to measure
    barrel: float = 0  # the distortion that was taken out of them
    growth: float = 1  # the factor by which that enlarged them
    transposed: bool = False  # cameras are measured as if upright, so frames on their side are transposed

    @classmethod
    def of(cls, task: Task) -> "Scene":
        """The task's frames, less any blurred padding, and cut down to any round field."""
        frames, sample = as_a_film_if_dense(task.frames), task.frames.sample(_PADDING_SAMPLES)
        frames = frames.ignoring(find_blurred_padding(sample) | (surround := find_surround(sample)))
        # A small field in a blank frame would pass for a subject before a plain backdrop.
        return cls(replace(task, frames=cropped_frames(frames, ~surround) if surround.any() else frames))

    def _on(self, frames: WorkingFrames, why: str) -> "Scene":
        self.task.progress.say(f"{why}, so the frames are matched again.")
        return replace(self, task=replace(self.task, frames=frames))

    def straightened(self, barrel: float) -> "Scene":
        """As a pinhole would see it."""
        scene = self._on(straightened(self.task.frames, barrel), "The lens bows straight lines")
        return replace(scene, barrel=barrel, growth=scene.task.frames.side / self.task.frames.side)

    def without(self, pixels: np.ndarray) -> "Scene":
        """With a (height, width) mask of something that stays with the camera."""
        return self._on(self.task.frames.ignoring(pixels), "Something stays with the camera")

    def on_its_side(self) -> "Scene":
        """With x and y exchanged."""
        return replace(self._on(transposed_frames(self.task.frames), "The camera may lie on its side"), transposed=True)

    def as_shot(self, placement: Placement) -> Placement:
        """The placement of the original frames, from that of the scene's."""
        layout, before_loops, survey = placement.layout, placement.before_loops, placement.survey
        if self.transposed:
            layout, before_loops, survey = (
                _transposed(layout),
                _transposed(before_loops),
                survey and survey.transposed(),
            )
        if self.barrel and survey:
            survey = survey.before_straightening(self.barrel, self.growth)
        return replace(placement, layout=layout, before_loops=before_loops, survey=survey)
