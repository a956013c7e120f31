"""Laying out a turn from a clip's steps, or from the matches among photos."""

from dataclasses import replace

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.layout import Layout
from swipe_torch.layout.pairs import window_pairs
from swipe_torch.layout.turn import Focal, arrange_turn
from swipe_torch.methods.placing import Placement, Task
from swipe_torch.motion import Motions, Pose

# Nearer straight up or down than this, azimuth swings wildly and a map of it tears.
_STEEPEST = np.radians(75)
# Radians that the roll and log scale of a step that was not measured may be off.
_GUESSED_TURN = 0.03
_OVERHEAD = Notice(
    "unsure_shape", "The camera points almost straight up or down, where a turn's map is stretched. Try shape=flat."
)


def place_turn(task: Task, links: Motions, cost: np.ndarray, focal: Focal) -> Placement | None:
    """None if there is nothing to go on, or if the camera passes overhead and the user did not ask for a turn."""
    if not len(links):
        return None
    with task.progress.timed("layout"):
        layout, used, dip = arrange_turn(links, cost, len(task.frames), focal, task.device)
    if dip > _STEEPEST and task.shape != "turn":
        return None
    return Placement(layout, layout, used[np.diff(used).ravel() > 1], [_OVERHEAD] if dip > _STEEPEST else [])


def place_turning_clip(task: Task, motions: Motions, flat: Layout, revisits: Motions, focal: Focal) -> Placement | None:
    """`flat` is the layout of `motions`, which supplies the steps that were not measured."""
    found, steps = motions[motions.found], window_pairs(len(flat), 1)
    missing = ~np.isin(steps[:, 0], found.first[found.are_steps]) & (np.diff(flat.segment) == 0)
    guesses = Motions.of(
        steps[missing],
        flat.poses.between(steps[missing]),
        Pose.of(flat.step_sigma[missing], _GUESSED_TURN, _GUESSED_TURN),
    )
    cost = np.concatenate(
        [np.diff(found.pairs).ravel(), np.full(len(guesses), len(flat)), np.full(len(revisits), 2 * len(flat))]
    )
    placement = place_turn(task, found + guesses + revisits, cost, focal)
    if placement is None:
        return None
    layout = replace(placement.layout, step_sigma=flat.step_sigma, guessed=flat.guessed & (np.diff(flat.segment) == 0))
    closures = placement.closures[np.isin(placement.closures @ [2**32, 1], revisits.pairs @ [2**32, 1])]
    return replace(placement, layout=layout, before_loops=flat, closures=closures)
