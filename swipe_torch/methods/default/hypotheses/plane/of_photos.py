"""Photos that a plane explains, in any order."""

import numpy as np

from swipe_torch.layout import graph
from swipe_torch.layout.level import DELIBERATE_ROLL
from swipe_torch.methods.placing import Placement

from ...graph.view_graph import PhotoGraph
from ...graph.wide_baseline.retrieval import nearest_on_map
from ...mapping.forward import find_approach
from ..candidate import Candidate, Evidence

_NEIGHBOURS_BY_PLACE = 4


def flat_photos(evidence: Evidence, photos: PhotoGraph) -> Candidate:
    """The photos' flat map, from those of their links that agree with each other."""
    task, wide, frames = photos.task, photos.wide, photos.task.frames
    count, side = len(frames), frames.side
    motions = photos.links.motions[graph.agree_in_threes(photos.links.motions, side)]
    sound = graph.agree_in_cycles(motions, count, side)
    layout = before = graph.arrange_unordered(motions[sound], count, task.device)
    if len(more := wide.match(nearest_on_map(layout, frames.size, _NEIGHBOURS_BY_PLACE))):
        motions += more.motions
        sound = graph.agree_in_cycles(motions, count, side)
        layout = graph.arrange_unordered(motions[sound], count, task.device)
    if evidence.vote.upright and 0 < np.ptp(layout.poses.angle) < DELIBERATE_ROLL:
        angle = graph.upright_angles(motions[sound], layout, task.device)
        layout = graph.arrange_unordered(motions[sound], count, task.device, angle)
    placement = evidence.scene.as_shot(Placement(layout, before, motions.pairs[sound & ~motions.are_steps]))
    share = (~sound).sum() / max(1, len(sound))
    return Candidate("plane", placement, evidence, None, motions.pairs[~sound], share, find_approach(task, layout))
