"""The steps from each frame to the next: of a video, or of photos that are a film's frames."""

from dataclasses import replace

import numpy as np

from swipe_torch.layout import pairs
from swipe_torch.methods.placing import Placer, Task
from swipe_torch.motion import Motions

# Photos are a film's frames if there are this many, and this share of their steps is under this much of a frame.
_FILM_FRAMES, _FILM_SHARE, _FILM_STEP = 100, 0.97, 0.1
# A sample is tried first, and has to come near that.
_FILM_SAMPLES, _SAMPLE_SHARE = 20, 0.8


def _are_film_steps(steps: Motions, size: tuple[int, int], share: float) -> bool:
    small = np.linalg.norm(steps.pose.shift, axis=1) < _FILM_STEP * np.sqrt(np.prod(size))
    return bool((steps.found & small).mean() >= share)


def steps_in_time(task: Task, placer: Placer) -> Motions | None:
    """None for photos, unless they follow each other as closely as a video's frames do."""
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
