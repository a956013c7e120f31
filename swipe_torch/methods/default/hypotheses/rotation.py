"""The camera turns on the spot."""

from copy import copy
from dataclasses import replace

import numpy as np

from swipe_torch.layout.arrange import without_noise

from ..cameras.of_clip import clip_cameras
from ..cameras.of_photos import turning_photos
from ..cameras.reconstruction import STEADY_ZOOM
from ..graph.view_graph import ClipGraph
from ..mapping.round_map import OVERHEAD, map_clip, map_photos
from .candidate import Candidate, Evidence


def rotation(evidence: Evidence) -> Candidate | None:
    """The map of where the camera points. None if no photos link, or it passes overhead and no turn was asked for."""
    graph, task = evidence.graph, evidence.graph.task
    if isinstance(graph, ClipGraph):
        flat, keys = graph.strided.flat, graph.keyframes
        flat = replace(flat, poses=replace(flat.poses, log_scale=without_noise(flat.poses.log_scale, STEADY_ZOOM)))
        solved = clip_cameras(task, flat, keys, "turn")
        placement = map_clip(task, flat, keys, solved, "turn")
    elif len(graph.links):
        # A copy, so that a plane can still try the pairs that this does.
        solved, log_scale = turning_photos(task, copy(graph.wide), graph.links, evidence.vote.turn_focal)
        placement, _ = map_photos(task, solved, "turn", log_scale)
    else:
        return None
    if np.abs(solved.headings().dip).max() >= OVERHEAD and task.shape != "turn":
        return None
    return Candidate("rotation", evidence.scene.as_shot(placement), evidence, solved)
