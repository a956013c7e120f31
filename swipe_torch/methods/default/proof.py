"""A vote for a plane gives way to cameras that prove it wrong."""

from collections.abc import Callable, Iterator
from functools import cache

from swipe_torch.methods.placing import Placement

# In frame sides: a full turn through the widest lens.
SHORTEST_CIRCLE = 2.5


def _rules_out_a_plane(placement: Placement) -> bool:
    """No flat strip comes back to its start."""
    return (placement.layout.is_orbit or bool(placement.layout.wrap_x)) and not placement.notices


def proven_first(shapes: list[str], suspected: list[str], placed_as: Callable[[str], Placement]) -> Iterator[Placement]:
    """Each of the `shapes` is placed when it is asked for. A `suspected` one is placed at once, and leads if proven."""
    placed = cache(placed_as)
    if proven := next((shape for shape in suspected if _rules_out_a_plane(placed(shape))), None):
        shapes = [proven, *(shape for shape in shapes if shape not in (proven, "flat")), "flat"]
    return map(placed, shapes)
