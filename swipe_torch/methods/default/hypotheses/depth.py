"""The camera travels through a scene with depth: round a subject, round corners, past near things, or about a room."""

from dataclasses import replace

import numpy as np

from ..graph.view_graph import ClipGraph
from ..mapping.forward import approach_of_cameras, find_approach
from ..mapping.round_map import OVERHEAD, map_clip, map_photos
from ..mapping.slide_map import map_slide, unexplained_pairs
from ..mapping.walk_map import is_mixed_walk, map_walk
from ..prepare.lens import focal_prior
from .candidate import Candidate, Evidence

# In radians: the spread of headings from which they make a better map than places do.
_LOOKING_ABOUT = 0.3
# A lap that makes the lens this many times as long as was expected may be a false one.
_STRETCHED = 1.3


def orbit(evidence: Evidence, trusts_lens: bool = False) -> Candidate:
    """The map of where the camera stands round what it looks at."""
    graph, task, solved = evidence.graph, evidence.graph.task, evidence.cameras("orbit", trusts_lens)
    if isinstance(graph, ClipGraph):
        placement, unseen = map_clip(task, graph.track.flat, graph.keyframes, solved, "orbit"), None
    else:
        placement, unseen = map_photos(task, solved, "orbit", np.zeros(len(task.frames)))
    return Candidate("orbit", evidence.scene.as_shot(placement), evidence, solved, unseen_step=unseen)


def orbit_by_the_lens(evidence: Evidence) -> Candidate | None:
    """The same with angles as the lens gives them, since sides that look alike may close half a lap as a whole one.

    None unless a lap has stretched the angles.
    """
    solved, expected = evidence.cameras("orbit"), focal_prior(evidence.graph.task.frames).length
    return orbit(evidence, trusts_lens=True) if solved.closed and solved.found.focal > _STRETCHED * expected else None


def walk(evidence: Evidence) -> Candidate | None:
    """The map of a video that slides, turns and orbits by turns. None if it keeps to one of them."""
    graph, task = evidence.graph, evidence.graph.task
    if not isinstance(graph, ClipGraph) or not is_mixed_walk(solved := evidence.cameras()):
        return None
    placement = evidence.scene.as_shot(map_walk(task, graph.track.flat, graph.keyframes, solved))
    return Candidate("walk", placement, evidence, solved, approach=find_approach(task, graph.track.flat))


def slide(evidence: Evidence) -> Candidate | None:
    """The map of photos past near things, at one depth. None if there are none, or the cameras face no one plane."""
    task, vote = evidence.graph.task, evidence.vote
    if isinstance(evidence.graph, ClipGraph) or not vote.has_near_things:
        return None
    if not (placement := map_slide(task, solved := evidence.cameras(), vote.relief)):
        return None
    unexplained, approach = unexplained_pairs(solved), find_approach(task, placement.layout)
    share = len(unexplained) / len(solved.edges)
    return Candidate("slide", evidence.scene.as_shot(placement), evidence, solved, unexplained, share, approach)


def stroll(evidence: Evidence) -> Candidate | None:
    """The map of where a camera points as it is carried about. None if it keeps its heading, or circles a subject."""
    graph, task, solved = evidence.graph, evidence.graph.task, evidence.cameras()
    heading = solved.headings()
    if (
        solved.shape() in (None, "orbit")
        or heading.azimuth.std() < _LOOKING_ABOUT
        or np.abs(heading.dip).max() >= OVERHEAD
    ):
        return None
    if isinstance(graph, ClipGraph):
        flat, rows = graph.track.flat, graph.keyframes.rows
        unzoomed = replace(flat, poses=replace(flat.poses, log_scale=0 * flat.poses.log_scale))
        placement = map_clip(task, unzoomed, graph.keyframes, solved, "turn")
    else:
        rows = np.arange(len(task.frames))
        placement, _ = map_photos(task, solved, "turn", np.zeros(len(rows)))
    return Candidate(
        "stroll", evidence.scene.as_shot(placement), evidence, solved, approach=approach_of_cameras(solved, rows)
    )
