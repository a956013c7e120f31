"""The camera turns on the spot."""

from copy import copy
from dataclasses import replace

import numpy as np

from swipe_torch.layout.arrange import without_noise

from ..cameras.of_clip import clip_cameras
from ..cameras.of_photos import turning_photos
from ..cameras.reconstruction import STEADY_ZOOM, Solved
from ..graph.view_graph import ClipGraph
from ..mapping.round_map import OVERHEAD, map_clip, map_photos
from .candidate import Candidate, Evidence

# A turn may have up to this share of its photos pointing straight up or down.
_FEW = 0.2


def _less_the_poles(solved: Solved) -> Solved:
    """A photo straight up or down has no place on a turn's map, so each becomes a part of its own."""
    main = np.flatnonzero(solved.part == np.bincount(solved.part).argmax())
    poles, part = main[np.abs(solved.headings().dip) >= OVERHEAD], solved.part.copy()
    if not 0 < len(poles) <= _FEW * len(main):
        return solved
    part[poles] = part.max() + 1 + np.arange(len(poles))
    return replace(solved, part=part, edges=solved.edges[~np.isin(solved.edges.pairs, poles).any(1)])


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
        solved = solved if task.shape == "turn" else _less_the_poles(solved)
        placement, _ = map_photos(task, solved, "turn", log_scale)
    else:
        return None
    if np.abs(solved.headings().dip).max() >= OVERHEAD and task.shape != "turn":
        return None
    return Candidate("rotation", evidence.scene.as_shot(placement), evidence, solved)
