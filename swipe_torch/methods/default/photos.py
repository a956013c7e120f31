"""Placing photos in any order."""

from dataclasses import replace

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.layout import graph
from swipe_torch.layout.level import DELIBERATE_ROLL
from swipe_torch.layout.pairs import unique_pairs
from swipe_torch.layout.review import listing
from swipe_torch.methods.placing import Placement, Task

from .shapes.forward import walking_forward
from .shapes.orbiting import photo_chain, place_orbit
from .shapes.turning import place_turn
from .shapes.verdict import Verdict, judge_photos
from .survey.links import Links
from .survey.search import Survey
from .survey.shortlist import nearest_on_map

_NEIGHBOURS_BY_PLACE = 4
# When more than this share of the matches contradict the rest, the rest are in doubt too.
_TOO_MANY_CONTRADICT = 0.15


def _place_flat(task: Task, survey: Survey, links: Links, verdict: Verdict) -> Placement:
    frames, count = task.frames, len(task.frames)
    motions, side = links.motions, float(np.sqrt(np.prod(frames.size)))
    sound = graph.agree_in_cycles(motions, count, side)
    layout = before = graph.arrange_unordered(motions[sound], count, task.device)
    if len(more := survey.match(nearest_on_map(layout, frames.size, _NEIGHBOURS_BY_PLACE))):
        motions += more.motions
        sound = graph.agree_in_cycles(motions, count, side)
        layout = graph.arrange_unordered(motions[sound], count, task.device)
    if verdict.share("upright") > 0.5 and 0 < np.ptp(layout.poses.angle) < DELIBERATE_ROLL:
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
    links = links[graph.agree_in_threes(links.motions, float(np.sqrt(np.prod(frames.size))))]
    verdict = judge_photos(task, links.motions, links.strength, order)
    shape, doubts = verdict.shape(task.shape)
    placement = None
    if shape == "orbit":
        placement = place_orbit(task, photo_chain(task, order, links.motions.pairs, links.strength), in_time=False)
    elif shape == "turn":
        placement = place_turn(task, links.motions, -links.strength, verdict.focal(frames))
    placement = placement or _place_flat(task, survey, links, verdict)
    return replace(placement, notices=doubts + placement.notices)
