"""Photos that a plane explains, in any order."""

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.layout import graph
from swipe_torch.layout.level import DELIBERATE_ROLL
from swipe_torch.layout.review import listing
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Placement, Task
from swipe_torch.motion import Motions

from .forward import walking_forward
from .wide_baseline.matcher import WideMatcher
from .wide_baseline.retrieval import nearest_on_map

_NEIGHBOURS_BY_PLACE = 4
# When more than this share of the matches contradict the rest, the rest are in doubt too.
_TOO_MANY_CONTRADICT = 0.15


def contradiction(frames: WorkingFrames, pairs: np.ndarray) -> Notice:
    names = listing([frames.labels()[row] for row in np.unique(pairs)])
    message = f"Some matches contradict the others, so these photos may be misplaced: {names}."
    return Notice("contradiction", f"{message} Photos that overlap by more are easier to tell apart.")


def place_flat_photos(task: Task, wide: WideMatcher, motions: Motions, upright: bool) -> Placement:
    frames, count = task.frames, len(task.frames)
    side = float(np.sqrt(np.prod(frames.size)))
    motions = motions[graph.agree_in_threes(motions, side)]
    sound = graph.agree_in_cycles(motions, count, side)
    layout = before = graph.arrange_unordered(motions[sound], count, task.device)
    if len(more := wide.match(nearest_on_map(layout, frames.size, _NEIGHBOURS_BY_PLACE))):
        motions += more.motions
        sound = graph.agree_in_cycles(motions, count, side)
        layout = graph.arrange_unordered(motions[sound], count, task.device)
    if upright and 0 < np.ptp(layout.poses.angle) < DELIBERATE_ROLL:
        angle = graph.upright_angles(motions[sound], layout, task.device)
        layout = graph.arrange_unordered(motions[sound], count, task.device, angle)
    notices = walking_forward(task, layout)
    if (~sound).sum() > _TOO_MANY_CONTRADICT * len(sound):
        notices.append(contradiction(frames, motions.pairs[~sound]))
    return Placement(layout, before, motions.pairs[sound & ~motions.are_steps], notices)
