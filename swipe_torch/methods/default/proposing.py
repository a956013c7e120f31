"""Which candidates are worth making, the cheapest likely ones first. Each is made only when it is asked for.

The order costs time when it is wrong, but it decides nothing: `pipeline` goes on until the judge is sure.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import islice

import numpy as np

from swipe_torch.forest import LIKELY
from swipe_torch.layout.graph import cycle_gaps
from swipe_torch.layout.segments import linked_groups
from swipe_torch.methods.placing import Estimator, Task

from .graph.sampling import sample_if_an_orbit, sample_of_photos
from .graph.view_graph import ClipGraph, PhotoGraph
from .hypotheses.candidate import Candidate, Evidence
from .hypotheses.depth import orbit, orbit_by_the_lens, slide, stroll, walk
from .hypotheses.passing import passing
from .hypotheses.plane import plane
from .hypotheses.rotation import rotation
from .hypotheses.turntable import turntable
from .mapping.walk_map import is_mixed_walk
from .prepare.backdrop import Backdrop, find_backdrop, held_still
from .prepare.followed import subject_to_hide
from .prepare.lens import barrel_of
from .prepare.scene import Scene
from .tracking.cell_matching.faint import at_the_best_size
from .tracking.track import Track, track_of
from .voting.votes import CONTENDER, take_vote

Hypothesis = Callable[[Evidence], Candidate | None]
# Candidates that are judged together, since each may well look right when it is the other that is.
Round = list[Candidate]

MOST_ROUNDS = 3
# A shape with this share of the vote leads, whatever cameras would say.
_SURE_VOTE = 0.75
# In frame sides: a full turn through the widest lens.
_SHORTEST_CIRCLE = 2.5
# From this many frames, it pays to ask whether a video is an orbit before its steps are measured.
_LONG_CLIP = 300


def _evidence(scene: Scene, track: Track | None, may_be_bowed: bool) -> Evidence:
    """A bowed lens or a followed subject misleads the first look, which is then taken again without it."""
    task = scene.task
    graph = ClipGraph(task, track) if track else PhotoGraph(task)
    sample, flat = graph.sample, track.flat if track else None
    # No homography fits an orbit, which is known for one through any lens.
    if may_be_bowed and sample.readings.share("orbit") <= LIKELY and (barrel := barrel_of(task, sample.matches.there)):
        return _evidence(scene := scene.straightened(barrel), _tracked(scene), False)
    vote = take_vote(task, sample, flat)
    if isinstance(graph, PhotoGraph) and vote.votes["orbit"] < CONTENDER and max(vote.votes.values()) < _SURE_VOTE:
        vote = take_vote(task, sample_of_photos(task, graph.wide, graph.links))
    if track and vote.stays is not None:
        subject = subject_to_hide(sample.matches.there, vote.stays, track.flat, task.frames.size)
        if subject is not None:
            scene = scene.without(subject)
            graph = ClipGraph(scene.task, _tracked(scene) or track)
    return Evidence(scene, graph, vote)


def _tracked(scene: Scene) -> Track | None:
    return track_of(scene.task, at_the_best_size(scene.task))


def _may_travel(evidence: Evidence) -> bool:
    """Whether it is worth measuring cameras in depth before any map is made."""
    graph, vote = evidence.graph, evidence.vote
    # A pair cannot tell a turn through a wide lens from an orbit before far surroundings, but all the cameras can.
    may_not_turn = vote.votes["turn"] < _SURE_VOTE
    if vote.votes["orbit"] > CONTENDER or (vote.hangs_on_lens and may_not_turn and not vote.followed):
        return True
    if isinstance(graph, ClipGraph):
        return vote.move != "orbit"
    if vote.has_near_things and vote.bent_by_parallax and may_not_turn:
        return True
    # Wide steps leave few pairs to vote, and the ground alone is a plane.
    count = len(graph.task.frames)
    return vote.votes["orbit"] > CONTENDER * np.bincount(linked_groups(graph.links.motions.pairs, count)).max() / count


def _may_come_back(evidence: Evidence) -> bool:
    """Whether a flat map may be a full turn unrolled. Through a long lens, each step of a turn seems a slide."""
    graph, frames = evidence.graph, evidence.graph.task.frames
    if isinstance(graph, ClipGraph):
        across = np.ptp(graph.track.flat.poses.shift[:, 0])
        return evidence.vote.votes["turn"] > CONTENDER and across > _SHORTEST_CIRCLE * frames.side
    gaps, _ = cycle_gaps(graph.links.motions, len(frames), frames.side)
    return bool((np.linalg.norm(gaps.shift, axis=1) > _SHORTEST_CIRCLE * frames.side).any())


def _by_likelihood(evidence: Evidence, made: Callable[[Hypothesis], Candidate | None]) -> Iterator[Hypothesis]:
    """Some may come twice."""
    vote, asked = evidence.vote, evidence.graph.task.shape
    by_shape: dict[str, list[Hypothesis]] = {"flat": [plane], "turn": [rotation], "orbit": [walk, stroll, slide, orbit]}
    if asked != "auto":
        yield hypothesis if made(hypothesis := by_shape[asked][-1]) else plane
        return
    leader, in_depth = vote.shape, bool(_may_travel(evidence))
    if in_depth:
        yield walk
        leader = leader if vote.votes["orbit"] > _SURE_VOTE else evidence.cameras().shape() or leader
        leader = "flat" if leader == "orbit" and evidence.cameras().is_unfounded else leader
    if leader == "flat" and _may_come_back(evidence) and (turn := made(rotation)) and turn.placement.layout.wrap_x:
        yield rotation
    yield from {"flat": [slide] * in_depth + [plane], "turn": [rotation], "orbit": [walk, orbit, orbit_by_the_lens]}[
        leader
    ]
    # Depth can explain whatever a simpler model can, so it is a rival, unless it would follow a subject.
    rivals = vote.votes | {"orbit": max(vote.votes["orbit"], CONTENDER * (not vote.followed))}
    # A plane of photos takes all their pairs, and gives no better map of cameras that were measured round a subject.
    if in_depth and isinstance(evidence.graph, PhotoGraph) and evidence.cameras().shape() == "orbit":
        del rivals["flat"]
    for shape in sorted(rivals, key=rivals.__getitem__, reverse=True):
        yield from by_shape[shape] if rivals[shape] >= CONTENDER or shape == "flat" else []


def _of_a_moving_camera(evidence: Evidence) -> Iterator[Candidate]:
    made, seen = cache(lambda hypothesis: hypothesis(evidence)), set()
    for hypothesis in _by_likelihood(evidence, made):
        if hypothesis not in seen and (candidate := made(hypothesis)):
            yield candidate
        seen.add(hypothesis)


def _either_way_up(evidence: Evidence) -> Iterator[Round]:
    upright = _of_a_moving_camera(evidence)
    if not evidence.vote.may_be_sideways or evidence.scene.task.shape == "flat":
        return _one_by_one(upright)
    scene = evidence.scene.on_its_side()
    sideways = _evidence(scene, _tracked(scene), False)
    if isinstance(evidence.graph, PhotoGraph) and isinstance(sideways.graph, PhotoGraph):
        # The matchers are best at steps across the picture, whichever way is up, so one matching serves both.
        evidence.graph.pairs = sideways.graph.pairs.transposed()
    return map(list, zip(upright, _of_a_moving_camera(sideways)))


def _one_by_one(candidates: Iterable[Candidate]) -> Iterator[Round]:
    return ([candidate] for candidate in candidates)


def _of_a_still_camera(task: Task, backdrop: Backdrop | None) -> Round:
    spun = turntable(task, backdrop) if backdrop and task.shape in ("auto", "orbit") else None
    found = spun or (passing(task, backdrop) if backdrop and task.shape in ("auto", "flat") else None)
    return [found] if found else []


def _as_a_plain_orbit(scene: Scene, estimator: Estimator) -> Round:
    """It needs no flat layout, which is slowest to find for an orbit. Cuts and mixed walks do need one."""
    task, graph = scene.task, ClipGraph(scene.task, Track.unmeasured(scene.task, estimator))
    if task.frames.are_photos or len(task.frames) < _LONG_CLIP or task.shape not in ("auto", "orbit"):
        return []
    if (sample := sample_if_an_orbit(task)) is None:
        return []
    evidence = Evidence(scene, graph, vote := take_vote(task, sample, graph.track.flat))
    if vote.votes["orbit"] < _SURE_VOTE or vote.turntable or vote.may_be_sideways:
        return []
    if graph.keyframes.steps.readings.related.min() < LIKELY or is_mixed_walk(evidence.cameras()):
        return []
    return [orbit(evidence)]


def _after_a_first_look(scene: Scene, estimator: Estimator, may_be_still: bool) -> Iterator[Round]:
    task, track = scene.task, track_of(scene.task, estimator)
    if may_be_still and track:
        yield _of_a_still_camera(task, held_still(task.frames, track.flat.poses))
    evidence = _evidence(scene, track, may_be_bowed=True)
    # A turntable may leave no backdrop in view, and then only the shape forest knows it for one.
    if may_be_still and evidence.vote.turntable and evidence.vote.shape == "orbit":
        yield _of_a_still_camera(task, Backdrop(np.ones(task.frames.size[::-1], bool), 0))
    yield from _either_way_up(evidence)


def proposals(scene: Scene, estimator: Estimator) -> Iterator[Round]:
    """Rounds of candidates for the scene, of which some may be empty. There is always at least one candidate."""
    backdrop = find_backdrop(scene.task.frames)
    moving = filter(None, _after_a_first_look(scene, estimator, not backdrop or backdrop.proves_little))
    if backdrop:
        yield _of_a_still_camera(scene.task, backdrop) + [
            one for own in islice(moving, backdrop.proves_little) for one in own
        ]
    else:
        yield _as_a_plain_orbit(scene, estimator)
    yield from moving
