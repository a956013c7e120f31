"""The layout of photos under each model."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from swipe_torch.layout.graph import cycle_gaps
from swipe_torch.layout.segments import linked_groups
from swipe_torch.methods.placing import Placement, Task

from .checking.weak_orbit import doubts_about_orbit
from .flat_photos import place_flat_photos
from .model_choice import CONTENDER, Choice, choose_model
from .pairing import neighbours_in
from .photo_cameras import pairs_to_sample, sample_of_photos, travelling_photos, turning_photos
from .proof import SHORTEST_CIRCLE, proven_first
from .round_map import map_photos
from .shaping import SURE_VOTE, as_turn, doubts_about_circle, doubts_about_turn, may_only_seem_to_turn, shape_in_depth
from .slide_map import map_slide
from .wide_baseline.links import Links
from .wide_baseline.matcher import WideMatcher


class PhotoLayouts:
    """A few links do for a first vote, and an orbit needs no more."""

    def __init__(self, task: Task) -> None:
        self.task, self.wide = task, WideMatcher(task, np.arange(len(task.frames)))
        self._sampled = self.wide.match(pairs_to_sample(self.wide))
        self.sample = sample_of_photos(task, self.wide, self._sampled)

    @cached_property
    def choice(self) -> Choice:
        first = choose_model(self.task, self.sample)
        if first.votes["orbit"] < CONTENDER and max(first.votes.values()) < SURE_VOTE:
            return choose_model(self.task, sample_of_photos(self.task, self.wide, self.links))
        return first

    @cached_property
    def links(self) -> Links:
        orders = self.task.frames.likely_order(), self.wide.rows
        return self.wide.explore(np.concatenate([neighbours_in(order) for order in orders]), self._sampled)

    def _linked_share(self) -> float:
        count = len(self.task.frames)
        return np.bincount(linked_groups(self.links.motions.pairs, count)).max() / count

    def shapes_to_try(self) -> list[str]:
        """Wide steps leave few pairs to vote, and the ground alone is a plane. So in doubt the cameras decide."""
        shapes, vote = self.choice.shapes_to_try(self.task.shape), self.choice.votes["orbit"]
        deep = self.choice.has_near_things and self.choice.bent_by_parallax
        # In depth, a sure turn through a wider lens than was assumed could pass for a small orbit.
        may_travel = (deep and self.choice.votes["turn"] < SURE_VOTE) or may_only_seem_to_turn(self.choice)
        in_doubt = "orbit" in shapes[1:] and (may_travel or vote > CONTENDER or vote > CONTENDER * self._linked_share())
        return sorted(shapes, key="orbit".__ne__) if in_doubt else shapes

    def placed_as(self, shape: str) -> Placement:
        task, wide, choice = self.task, self.wide, self.choice
        if shape == "orbit":
            solved = travelling_photos(task, wide)
            if (shape := shape_in_depth(task, choice, solved)) == "orbit":
                doubts = doubts_about_orbit(task.frames, solved, are_keyframes=False)
                doubts += doubts_about_circle(task, choice, solved)
                placement = map_photos(task, solved, shape, np.zeros(len(task.frames)))
                return replace(placement, notices=doubts + placement.notices, survey=solved.survey())
            if shape == "flat" and choice.has_near_things and (slide := map_slide(task, solved, choice.relief)):
                return slide
        if shape == "turn" and len(self.links):
            # A copy, so that a flat layout can still try the pairs that this does.
            solved, log_scale = turning_photos(task, copy(wide), self.links, choice.turn_focal)
            if turn := as_turn(task, solved, map_photos(task, solved, "turn", log_scale)):
                notices = turn.notices + doubts_about_turn(task, choice, solved)
                return replace(turn, notices=notices, survey=solved.survey())
        return place_flat_photos(task, wide, self.links.motions, choice.upright)

    def _come_back(self) -> bool:
        """Whether some link joins photos that lie far apart on a plane, as the ends of a full turn would."""
        side = np.sqrt(np.prod(self.task.frames.size))
        gaps, _ = cycle_gaps(self.links.motions, len(self.task.frames), side)
        return bool((np.linalg.norm(gaps.shift, axis=1) > SHORTEST_CIRCLE * side).any())

    def placements(self) -> Iterator[Placement]:
        """The likeliest first. Through a long lens, or one that zooms, each step of a turn seems a slide."""
        shapes = self.shapes_to_try()
        may_turn = self.task.shape == "auto" and shapes[0] == "flat" and self._come_back()
        return proven_first(shapes, ["turn"] * may_turn, self.placed_as)
