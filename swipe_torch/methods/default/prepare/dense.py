"""Very many photos in tiny steps are measured as a video is: by keyframes, in time that grows with their count."""

from dataclasses import replace

import numpy as np

from swipe_torch.media.working import WorkingFrames

_MANY, _RATE, _THINNED = 200, 30, 4
# No step may change the picture by more than this share of what any two photos usually differ by, nor most by this.
_NO_JUMP, _TINY = 0.6, 0.3


def as_a_film_if_dense(frames: WorkingFrames) -> WorkingFrames:
    """The frames, with times if they are such photos in the order of their names."""
    count = len(frames)
    if not frames.are_photos or count < _MANY or (frames.likely_order() != np.arange(count)).any():
        return frames
    small = np.array([frames.read([row])[0, ::_THINNED, ::_THINNED] for row in range(count)], np.int16)
    steps, any_two = (np.abs(small[lag:] - small[:-lag]).mean((1, 2)) for lag in (1, count // 3))
    if steps.max() > _NO_JUMP * np.median(any_two) or np.median(steps) > _TINY * np.median(any_two):
        return frames
    return replace(frames, times=list(np.arange(count) / _RATE))
