"""The step itself: what is set aside and why, and the order of the rest."""

from collections.abc import Collection
from dataclasses import dataclass, field

from .companions import find_companions
from .copies import find_copies
from .glance import Glance
from .rigs import camera_by_camera
from .stacks import find_stacks
from .strangers import find_strangers

_FEWEST = 3


@dataclass(frozen=True)
class Sorting:
    """Photos are known by their numbers."""

    aside: dict[int, str] = field(default_factory=dict)  # why each is no step of the map
    order: list[int] | None = None  # of the rest, if they were not taken along one path


def sort_photos(glances: list[Glance], kept: Collection[int] = ()) -> Sorting:
    """Those that the author wants `kept` are never set aside."""
    if all(one.photo.header.taken for one in glances):
        glances = sorted(glances, key=lambda one: one.photo.header.taken)
    aside: dict[int, str] = {}

    def rest() -> list[Glance]:
        return [one for one in glances if one.index not in aside]

    for reason, find in (("companion", find_companions), ("copy", find_copies), ("stack", find_stacks)):
        if len(rest()) >= _FEWEST:
            aside |= dict.fromkeys(find(rest()), reason)
    aside |= find_strangers(rest())
    aside = {index: reason for index, reason in sorted(aside.items()) if index not in kept}
    order = [one.index for one in camera_by_camera(rest())]
    return Sorting(aside, None if order == [one.index for one in rest()] else order)
