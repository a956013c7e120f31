"""The cameras of a video's keyframes."""

from dataclasses import replace
from functools import partial

import numpy as np

from swipe_torch.geometry.turning import turns_of
from swipe_torch.geometry.view_graph import Edges
from swipe_torch.layout import Layout
from swipe_torch.layout.pairs import without
from swipe_torch.layout.record import running_total
from swipe_torch.methods.placing import Task

from ..graph.keyframes import Keyframes, match_along
from ..graph.matching import Matches, match_keypoints, match_links, match_wide
from ..graph.pairing import VISIT, look_alikes, neighbours_in, neighbours_in_space
from ..graph.path import Path
from ..graph.wide_baseline.matcher import WideMatcher
from ..prepare.lens import focal_prior
from .reconstruction import Adjuster, Solved

# In a turn, points that stray from the flat layout by this share of a frame, plus this share of its move, are moving.
_STRAY, _STRAY_SHARE = 0.02, 0.2
# Two keyframes are separate visits if the path between them is this many times the straight line.
_DETOUR, _WALKED_DETOUR = 1.6, 4
# Beyond this many revisits only some are matched, but at least one in this many.
_AMPLE_REVISITS, _SPARSEST = 200, 5
_END_KEYFRAMES = 3


def _path(task: Task, flat: Layout, keys: Keyframes) -> Path:
    steps = neighbours_in(np.arange(len(keys.rows)))
    uncut = (np.diff(flat.segment[keys.rows]) == 0) & ~task.frames.breaks()[keys.rows[:-1]]
    return Path(steps[uncut], np.diff(task.frames.clock()[keys.rows])[uncut], in_time=True)


def _by_the_flat_layout(task: Task, flat: Layout, keys: Keyframes, path: Path, edges: Edges, focal: float) -> Edges:
    """The steps that no pair spans, as if the camera had only turned."""
    steps = without(path.steps, edges.pairs)
    focals = focal * task.frames.side / flat.poses.scale[keys.rows[steps]]
    return Edges.guessed(steps, turns_of(flat.poses.between(keys.rows[steps]), focals).inv().as_rotvec())


def _of_the_scenery(task: Task, flat: Layout, matches: Matches) -> Matches:
    """The flat layout has told the scenery from what moves across it."""
    side, sides = task.frames.side, []
    for found in (matches.there, matches.back):
        pose = flat.poses.between(found.pairs)[:, None]
        stray = np.linalg.norm(pose.carried(found.second * side) / side - found.first, axis=2)
        allowed = _STRAY + _STRAY_SHARE * np.linalg.norm(pose.shift, axis=2) / side
        sides.append(found.weighted(found.weight / (1 + (stray / allowed) ** 4)))
    return replace(matches, there=sides[0], back=sides[1])


def _across_the_ends(count: int, move: str) -> np.ndarray:
    """People end an orbit near where they began it, though an open lap may measure too long or short to show that."""
    inwards = np.arange(_END_KEYFRAMES if move == "orbit" else 0)
    return np.column_stack([inwards, count - 1 - inwards])


def clip_cameras(task: Task, flat: Layout, keys: Keyframes, move: str, trusts_lens: bool = False) -> Solved:
    """The keyframes' cameras. The expected `move` is a "turn", an "orbit", a "slide", or a "walk" of all three."""
    path, travels = replace(_path(task, flat, keys), steady=move == "orbit"), move != "turn"
    revisits = (task.method.loop_closure and move != "slide") or (flat.segment.any() and not travels)
    count, prior = len(keys.rows), focal_prior(task.frames)
    revisits &= count > VISIT
    matches, tried = keys.steps.matches, np.zeros((0, 2), int)
    log_scale = flat.poses.log_scale[keys.rows] * (not travels)
    if not travels:
        matches = _of_the_scenery(task, flat, matches)
    elif count > 2:
        matches += match_along(task, flat, neighbours_in(keys.rows, 2)).matches
    matches = matches.renumbered(np.searchsorted(keys.rows, matches.pairs)).zoomed(log_scale)
    wide = WideMatcher(task, keys.rows)
    if revisits and move == "orbit":
        matches = matches.pooled(match_keypoints(task, wide.views, matches.pairs))

    def more(solved: Solved) -> Matches | None:
        nonlocal tried
        near = neighbours_in_space(solved.found, solved.part, 1, VISIT)
        if not revisits or (move == "walk" and not _is_revisit(solved, near, move).any()):
            return None
        alike = look_alikes(task.frames, wide, np.arange(count), 1, VISIT)
        chosen = without(np.concatenate([near, alike, _across_the_ends(count, move)]), tried)
        chosen = chosen[_is_revisit(solved, chosen, move)]
        tried = np.concatenate([tried, chosen])
        chosen = chosen[:: min(len(chosen) // _AMPLE_REVISITS + 1, _SPARSEST)]
        if travels:
            return match_wide(task, wide.views, keys.rows, chosen) if len(chosen) else None
        links = wide.match(chosen)
        return match_links(task, wide.views, links).zoomed(log_scale) if len(links) else None

    bridges = partial(_by_the_flat_layout, task, flat, keys, path)
    return Adjuster(task, count, travels, prior, path, bridges, trusts_lens)(matches, more)


def _is_revisit(solved: Solved, pairs: np.ndarray, move: str) -> np.ndarray:
    """The camera's own trail is no revisit: there, the path is as short as the straight line.

    A walk may face one way for long, so it must come back to the place, and not only to the heading.
    """
    cameras = solved.found.cameras
    places, detour = (cameras.centres, _WALKED_DETOUR) if move == "walk" else (cameras.axes[:, :, 2], _DETOUR)
    path = running_total(np.linalg.norm(np.diff(places, axis=0), axis=1))
    direct = np.linalg.norm(np.diff(places[pairs], axis=1)[:, 0], axis=1)
    return (np.diff(path[pairs])[:, 0] > detour * direct) | (np.diff(solved.part[pairs])[:, 0] != 0)
