"""What the judge's forest reads of a candidate. Angles are in radians, and lengths in frame sides.

A signal that does not apply is -1. None describes the course of the path, since a right one may take any.
"""

from dataclasses import astuple, fields

import numpy as np

from swipe_torch.geometry.mapping import circling, focus_of, headings, stations
from swipe_torch.layout import Layout
from swipe_torch.layout.record import runs
from swipe_torch.layout.review import hardly_moves
from swipe_torch.media.working import WorkingFrames
from swipe_torch.motion import wrapped
from swipe_torch.settings import SHAPES

from ..cameras.reconstruction import Solved
from ..hypotheses.candidate import HYPOTHESES, Candidate, Evidence, SpinFit
from ..mapping.walk_map import walk_of
from .faults import Faults
from .probes import BACK, BESIDE, FAR, STEP
from .weak_links import weak_links

VERSION = 2
_PLACES = ("span", "outwards", "radius", "dip", "roll", "astray", "drift", "distance_spread")
_GROUPS = {
    "candidate": (*HYPOTHESES, "photos", "frames", "contradicted", "approach", "unseen_step"),
    "map": (
        "wraps",
        "apart",
        "guessed",
        "still",
        "extent",
        "roll",
        "roll_spread",
        "rolled",
        "scale_range",
        "sigma",
        "gap",
    ),
    "vote": (
        *("own", "lead", *SHAPES, "upright", "turntable", "bent", "corner", "followed", "relief", "hangs_on_lens"),
        *("tilting", "transposed", "barrel"),
    ),
    "cameras": (
        *("estimated", "contradicted", "closed", "reordered", "paced", "stretch", "focal", "agree", "pairs"),
        *("strength", "least_strength", "belief", "least_belief", "weak_links", "step", "longest_step", "misfit"),
        *("worst_misfit", *_PLACES, "straight", "corners"),
    ),
    "depth": ("agree", "estimated", *_PLACES),
    "spin": tuple(entry.name for entry in fields(SpinFit)),
    "check": (
        *("failed", "failed_steps", "failed_beside", "failed_far", "failed_back", "astray", "strangers", "blind"),
        *("shared", "least_shared", "far_shared", "pace", "pace_spread", "backwards"),
    ),
}
NAMES = [f"{group}.{name}" for group, names in _GROUPS.items() for name in names]
# The quantiles that stand for the least, the usual and the most.
_LOW, _USUAL, _HIGH = 0.1, 0.5, 0.9


def _quantile(values: np.ndarray, share: float) -> float:
    values = values[np.isfinite(values)]
    return float(np.quantile(values, share)) if len(values) else -1


def _of_candidate(candidate: Candidate, frames: WorkingFrames) -> list[float]:
    kinds = [candidate.hypothesis == name for name in HYPOTHESES]
    doubts = candidate.contradicted, bool(candidate.approach), bool(candidate.unseen_step)
    return [*kinds, frames.are_photos, len(frames), *doubts]


def _of_map(layout: Layout, frames: WorkingFrames) -> list[float]:
    main = layout.segment == np.bincount(layout.segment).argmax()
    poses, wrap = layout.poses[main], layout.wrap_x or layout.wrap_y
    extents = np.ptp(poses.shift, axis=0)
    along = np.sort(poses.shift[:, extents.argmax()] % wrap if wrap else poses.shift[:, extents.argmax()])
    gaps = np.diff(along, append=along[0] + wrap if wrap else along[-1])
    return [
        *(bool(wrap), 1 - main.mean(), layout.guessed.mean(), hardly_moves(layout, frames.size)),
        extents.max() / (wrap or frames.side),
        *(
            np.abs(wrapped(poses.angle)).max(),
            poses.angle.std(),
            np.median(np.abs(poses.angle)),
            np.ptp(poses.log_scale),
        ),
        np.median(layout.step_sigma.min(1)) / frames.side,
        gaps.max() / (gaps.sum() + 1e-9),
    ]


def _of_vote(evidence: Evidence, shape: str) -> list[float]:
    vote, scene = evidence.vote, evidence.scene
    shares = vote.votes[shape], vote.votes[shape] - max(vote.votes[one] for one in SHAPES if one != shape)
    scenery = vote.upright, vote.turntable, vote.bent_by_parallax, vote.corner, vote.followed, vote.relief
    camera = vote.hangs_on_lens, vote.tilting, scene.transposed, scene.barrel
    return [*shares, *(vote.votes[one] for one in SHAPES), *scenery, *camera]


def _of_pairs(solved: Solved) -> list[float]:
    """How firmly the cameras hang together, and how well they keep to their pairs."""
    edges, count = solved.edges, len(solved.part)
    tree, usual = edges.tree(count), np.median(edges.strength)
    needed, turn = tree.takes(), np.linalg.norm(edges.turn, axis=1)
    misfit = np.linalg.norm(edges.misfit(solved.found.cameras.axes), axis=1) / (turn + np.median(turn) + 1e-9)
    return [
        *(len(edges) / count, usual, tree.carried(edges.strength)[needed].min() / (usual + 1)),
        *(np.median(edges.belief), tree.carried(edges.belief)[needed].min(), len(weak_links(solved))),
        *(np.median(turn[needed]), turn[needed].max(), _quantile(misfit, _USUAL), _quantile(misfit, _HIGH)),
    ]


def _of_places(solved: Solved) -> list[float]:
    """What figure the cameras make, and how plainly they look at one thing."""
    cameras, distance = solved.largest_part()
    heading, sight = headings(cameras.axes), focus_of(cameras) - cameras.centres
    reach = np.linalg.norm(sight, axis=1) + 1e-9
    astray = np.arccos(((sight * cameras.axes[:, :, 2]).sum(1) / reach).clip(-1, 1))
    aside = stations(cameras).azimuth + heading.azimuth
    drift = np.abs(wrapped(aside - np.angle(np.exp(1j * aside).mean())))
    return [
        *circling(cameras, distance),
        *(
            np.median(heading.dip),
            np.median(np.abs(heading.roll)),
            _quantile(astray, _USUAL),
            _quantile(drift, _HIGH),
            np.log(reach).std(),
        ),
    ]


def _agreement(solved: Solved, shape: str) -> float:
    return 0.5 if (made := solved.shape()) is None else made == shape


def _of_depth(evidence: Evidence, shape: str) -> list[float] | None:
    """What cameras that are free to travel say, which a plane or a rotation cannot tell from its own."""
    solved = evidence.first_cameras
    return [_agreement(solved, shape), solved.estimated, *_of_places(solved)] if solved and len(solved.edges) else None


def _of_cameras(solved: Solved, shape: str, frames: WorkingFrames) -> list[float]:
    facts = solved.estimated, solved.contradicted, solved.closed, solved.reordered, solved.paced, solved.stretch
    walk = None if frames.are_photos else walk_of(solved)
    walking = [walk.straight_share, len(runs(walk.turned_back > 0.5))] if walk else [-1, -1]
    return [*facts, solved.found.focal, _agreement(solved, shape), *_of_pairs(solved), *_of_places(solved), *walking]


def _of_check(faults: Faults) -> list[float]:
    probes, testimony = faults.probes, faults.testimony
    assert testimony
    near, seen = probes.are_near, probes.are_near & ~testimony.blind
    failures = [faults.failing[probes.claim == claim] for claim in (STEP, BESIDE, FAR, BACK)]
    usual, pace = _quantile(testimony.shared[near], _USUAL), testimony.pace[seen]
    sizes = np.log(np.abs(pace[np.isfinite(pace)]) + 1e-3)
    return [
        *(faults.share, *(own.sum() / max(1, len(own)) for own in failures)),
        *((testimony.moves_otherwise & seen).mean(), (~testimony.shares & seen).mean(), testimony.blind[near].mean()),
        *(
            usual,
            testimony.shared[near].min() / (usual + 1e-9),
            testimony.shared[~near].max(initial=0) / (usual + 1e-9),
        ),
        *(_quantile(np.abs(pace), _USUAL), _quantile(sizes, _HIGH) - _quantile(sizes, _LOW)),
        (pace < 0).sum() / max(1, len(sizes)),
    ]


def signals_of(candidate: Candidate, faults: Faults, frames: WorkingFrames) -> np.ndarray:
    """(len(NAMES),) float32."""
    layout, evidence, solved = candidate.placement.layout, candidate.evidence, candidate.solved
    groups = {
        "candidate": _of_candidate(candidate, frames),
        "map": _of_map(layout, frames),
        "vote": evidence and _of_vote(evidence, layout.shape),
        "cameras": solved and len(solved.edges) and _of_cameras(solved, layout.shape, frames),
        "depth": evidence and _of_depth(evidence, layout.shape),
        "spin": candidate.spin and astuple(candidate.spin),
        "check": faults.testimony is not None and _of_check(faults),
    }
    rows = [np.broadcast_to(groups[group] or -1, len(names)) for group, names in _GROUPS.items()]
    return np.nan_to_num(np.concatenate(rows, dtype=np.float32), nan=-1)
