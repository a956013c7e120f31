"""The steps from each frame to the next: of a video, or of photos that are a film's frames."""

from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.layout import Layout, pairs
from swipe_torch.layout.arrange import Arranger, NoPrior
from swipe_torch.layout.axis import solve_robustly
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Estimator, Placer, Task
from swipe_torch.motion import Motions

from .prior import SteadyCamera

# Photos are a film's frames if there are this many, and this share of their steps is under this much of a frame.
_FILM_FRAMES, _FILM_SHARE, _FILM_STEP = 100, 0.97, 0.1
# A sample is tried first, and has to come near that.
_FILM_SAMPLES, _SAMPLE_SHARE = 20, 0.8
# How far the layout may be off across a stride, as a share of the path between its two frames.
_STRIDE_DRIFT = 0.08
# A codec holds faint areas still, so each step may read short by this many pixels, up to this share of a slow one.
_HELD_BACK, _MOST_DRIFT = 0.4, 0.35


@dataclass(frozen=True)
class Track:
    placer: Placer
    motions: Motions
    flat: Layout

    @classmethod
    def unmeasured(cls, task: Task, estimator: Estimator) -> "Track":
        """For what needs no flat layout."""
        return cls(placer_of(task, estimator), Motions.none(), Layout.unmeasured(len(task.frames)))

    def strides(self, frames: WorkingFrames) -> Motions:
        """Pairs chosen by distance travelled, and pairs that reach over frames that show nothing."""
        spans = pairs.stride_pairs(self.flat, pairs.keyframes(self.flat, frames.size), frames.size)
        chosen = pairs.without(np.concatenate([spans, pairs.bridge_pairs(self.flat)]), self.motions.pairs)
        pace = np.diff(self.flat.travelled()[chosen])[:, 0] / np.diff(chosen)[:, 0]
        return self.placer.measure(chosen, self.flat, (_HELD_BACK / (pace + 1e-6)).clip(_STRIDE_DRIFT, _MOST_DRIFT))

    def with_strides(self, frames: WorkingFrames) -> "Track":
        """Laid out again with those, so that slow footage does not drift."""
        motions = self.motions + self.strides(frames)
        return Track(self.placer, motions, self.placer.arrange(motions))


def placer_of(task: Task, estimator: Estimator) -> Placer:
    """What measures pairs of the task's frames, and lays them out under the motion prior."""
    frames = task.frames
    prior = SteadyCamera(frames.clock()) if task.method.motion_prior else NoPrior()
    arranger = Arranger(len(frames), task.device, frames.are_photos, solve_robustly, prior, breaks=frames.breaks())
    return Placer(estimator, arranger, task.progress)


def _are_film_steps(steps: Motions, size: tuple[int, int], share: float) -> bool:
    small = np.linalg.norm(steps.pose.shift, axis=1) < _FILM_STEP * np.sqrt(np.prod(size))
    return bool((steps.found & small).mean() >= share)


def _steps_in_time(task: Task, placer: Placer) -> Motions | None:
    frames, count = task.frames, len(task.frames)
    if not frames.are_photos:
        return placer.measure(pairs.window_pairs(count, task.method.window))
    # Each pair is turned round, or the sample would be taken for consecutive steps.
    sample = np.linspace(0, count - 2, _FILM_SAMPLES).astype(int)[:, None] + [1, 0]
    if count < _FILM_FRAMES or not _are_film_steps(placer.measure(sample), frames.size, _SAMPLE_SHARE):
        return None
    motions = placer.measure(pairs.window_pairs(count, task.method.window))
    # Photos have no velocity to carry on, so a step that is lost is a cut.
    is_film = _are_film_steps(motions[motions.are_steps], frames.size, _FILM_SHARE)
    return replace(motions, unrelated=~motions.found) if is_film else None


def track_of(task: Task, estimator: Estimator) -> Track | None:
    """Every step, and their flat layout. None for photos, unless they follow each other as a video's frames do."""
    steps = _steps_in_time(task, placer := placer_of(task, estimator))
    return None if steps is None else Track(placer, steps, placer.arrange(steps))
