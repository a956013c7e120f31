"""Placing photos in any order."""

from dataclasses import replace

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.layout import graph
from swipe_torch.layout.level import DELIBERATE_ROLL
from swipe_torch.layout.pairs import unique_pairs
from swipe_torch.layout.review import listing
from swipe_torch.layout.tree import Tree
from swipe_torch.methods.placing import Placement, Task

from .shapes.chain import photo_chain
from .shapes.forward import walking_forward
from .shapes.orbiting import place_orbit
from .shapes.turning import place_turn
from .shapes.verdict import Verdict, judge_photos
from .survey.links import Links
from .survey.search import Survey
from .survey.shortlist import nearest_on_map

_NEIGHBOURS_BY_PLACE = 4
# A picture that moves less than this much of a frame in all raises the odds of an orbit by this factor.
_IN_VIEW, _KEEPS_ITS_SUBJECT = 0.6, 1.4
# When more than this share of the matches contradict the rest, the rest are in doubt too.
_TOO_MANY_CONTRADICT = 0.15


def _orbit_odds(task: Task, links: Links) -> float:
    """Wide steps along a facade each look like part of an orbit. But only an orbit keeps one thing in view."""
    tree = Tree(links.motions.pairs, -links.strength, len(task.frames))
    extent = max(np.ptp(tree.summed(axis)) for axis in links.motions.pose.shift.T)
    return _KEEPS_ITS_SUBJECT if extent < _IN_VIEW * np.sqrt(np.prod(task.frames.size)) else 1 / _KEEPS_ITS_SUBJECT


def _place_flat(task: Task, survey: Survey, links: Links, verdict: Verdict) -> Placement:
    frames, count = task.frames, len(task.frames)
    motions, side = links.motions, float(np.sqrt(np.prod(frames.size)))
    sound = graph.agree_in_cycles(motions, count, side)
    layout = before = graph.arrange_unordered(motions[sound], count, task.device)
    if len(more := survey.match(nearest_on_map(layout, frames.size, _NEIGHBOURS_BY_PLACE))):
        motions += more.motions
        sound = graph.agree_in_cycles(motions, count, side)
        layout = graph.arrange_unordered(motions[sound], count, task.device)
    if verdict.upright and 0 < np.ptp(layout.poses.angle) < DELIBERATE_ROLL:
        angle = graph.upright_angles(motions[sound], layout, task.device)
        layout = graph.arrange_unordered(motions[sound], count, task.device, angle)
    notices = walking_forward(task, layout)
    if (~sound).sum() > _TOO_MANY_CONTRADICT * len(sound):
        names = listing([frames.labels()[row] for row in np.unique(motions.pairs[~sound])])
        message = f"Some matches contradict the others, so these photos may be misplaced: {names}."
        notices.append(Notice("contradiction", f"{message} A repeating pattern or the wrong shape= can cause this."))
    return Placement(layout, before, motions.pairs[sound & ~motions.are_steps], notices)


def place_photos(task: Task) -> Placement:
    frames, order = task.frames, task.frames.likely_order()
    survey, neighbours = (
        Survey(task, np.arange(len(frames))),
        [np.column_stack([rows[:-1], rows[1:]]) for rows in (order, np.arange(len(frames)))],
    )
    links = survey.explore(unique_pairs(np.concatenate(neighbours)))
    # Round an orbit, each match follows its own depth. They need not agree, and serve only to show what is near what.
    neighbouring = links.motions.pairs, links.strength
    links = links[graph.agree_in_threes(links.motions, float(np.sqrt(np.prod(frames.size))))]
    verdict = judge_photos(task, links.motions, links.strength, order)
    verdict = replace(verdict, orbit_odds=_orbit_odds(task, links))
    shape, doubts = verdict.shape(task.shape)
    placement = None
    if shape == "orbit":
        chain = photo_chain(task, order, *neighbouring)
        placement = place_orbit(task, chain, in_time=False)
        if not np.array_equal(chain.rows, order[np.isin(order, chain.rows)]):
            message = "These photos were ordered by their looks, which may be wrong where two sides look alike."
            doubts.append(Notice("reordered", f"{message} Number the files in the order that they go round."))
    elif shape == "turn":
        placement = place_turn(task, links.motions, -links.strength, verdict.focal(frames))
    placement = placement or _place_flat(task, survey, links, verdict)
    return replace(placement, notices=doubts + placement.notices)
