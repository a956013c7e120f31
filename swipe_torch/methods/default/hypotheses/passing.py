"""A thing that goes by a still camera, such as a train, is a long flat strip."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swipe_torch.layout import Layout, pairs
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Placement, Task

from ..prepare.backdrop import Backdrop
from ..tracking.cell_matching.faint import at_the_best_size
from ..tracking.track import Track, placer_of
from .candidate import Candidate

# This share of the frame must show still detail. Bars and captions have less, and say nothing of the camera.
_SCENERY = 0.08
# A thing passes if it covers this many frame sides, and this share of its path is not retraced.
_FAR, _ONE_WAY = 0.5, 0.7
_AROUND = (-7, -4, -2, 2, 4, 7)


def _passes(layout: Layout, size: tuple[int, int]) -> bool:
    reach = np.linalg.norm(np.ptp(layout.poses.shift, axis=0))
    return bool(reach > max(_FAR * np.sqrt(np.prod(size)), _ONE_WAY * layout.travelled()[-1]))


def _without_the_still(frames: WorkingFrames) -> WorkingFrames:
    """Each frame less those around it, which also takes out what shows through windows or is mirrored in them."""

    class Moving(WorkingFrames):
        def read(self, rows: Sequence[int] | np.ndarray) -> np.ndarray:
            around = np.mean(
                [frames.read(np.clip(np.add(rows, lag), 0, len(frames) - 1)) for lag in _AROUND], 0, np.float32
            )
            return (frames.read(rows) - around + 128).clip(0, 255).astype(np.uint8)

    return Moving(**frames.shared())


def passing(task: Task, backdrop: Backdrop) -> Candidate | None:
    """The flat map of what moves. None unless that goes one way.

    Its windows may repeat, but it never comes back, so no loop is closed.
    """
    if backdrop.detail < _SCENERY or task.frames.are_photos:
        return None
    frames, level = _without_the_still(task.frames.ignoring(~backdrop.moving)), np.zeros(len(task.frames))
    with task.progress.timed("match"):
        placer = placer_of(task, at_the_best_size(replace(task, frames=frames)))
    motions = placer.measure(pairs.window_pairs(len(frames), task.method.window))
    # A thing seen aslant grows as it nears, which is no zoom.
    layout = placer.arrange(motions, level, level)
    if not _passes(layout, frames.size):
        return None
    layout = placer.arrange(motions + Track(placer, motions, layout).strides(frames), level, level)
    return Candidate("passing", Placement(layout, layout, np.zeros((0, 2), int)), passing=frames)
