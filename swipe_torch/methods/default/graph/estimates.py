"""Where matches are blind, the step forest and the pace along the path say what a step was."""

from dataclasses import replace

import numpy as np

from swipe_torch.forest import LIKELY
from swipe_torch.geometry.steadiness import are_odd, expected_steps
from swipe_torch.geometry.view_graph import Edges
from swipe_torch.layout.segments import linked_groups

from .matching import Matches
from .path import Path

# A step that the forest reads is worth this many points.
PRIOR_STRENGTH = 3
# A pair is firm from this share of the strength of the usual step.
_FIRM = 0.5
# The log sigma of the pace: in a video, and from one photo to the next.
_VIDEO_PACE, _PHOTO_PACE = 0.5, 0.25


def _along(path: Path, pairs: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The pairs' values for each step of the path, and NaN for steps that are not among them."""
    along = np.full((len(path.steps) + 1, *values.shape[1:]), np.nan)
    along[path.positions(pairs)] = values
    return along[:-1]


def _guesses(path: Path, turn: np.ndarray, strength: np.ndarray) -> Edges:
    return replace(Edges.guessed(np.sort(path.steps, 1), turn * path.onward), strength=strength)


def steadied(matches: Matches, edges: Edges, vouched: np.ndarray, tried: Matches, path: Path) -> tuple[Matches, Edges]:
    """A step of the path that was lost, or is odd and has no third frame to vouch for it, becomes what was expected."""
    position = path.positions(edges.pairs)
    if not path.bridged or position.max(initial=-1) < 0:
        return matches, edges
    turn, prior = _along(path, edges.pairs, edges.turn) * path.onward, _along(path, tried.pairs, tried.step)
    expected = expected_steps(turn, prior, path.duration, _VIDEO_PACE if path.in_time else _PHOTO_PACE)
    odd = np.append(are_odd(turn, expected), False)[position] & ~vouched & path.steady
    # A photographer may jump about, so a guess never comes before pairs that are firm.
    firm = vouched & (edges.strength > _FIRM * np.median(edges.strength[position >= 0]))
    group = linked_groups(edges.pairs[firm | (edges.in_order & ~odd)], tried.pairs.max() + 1)
    spanned = (np.diff(group[path.steps])[:, 0] == 0) & (not path.in_time)
    kept = ~odd | np.append(spanned, False)[position]
    guesses = replace(
        _guesses(path, expected, PRIOR_STRENGTH * np.isfinite(prior)),
        in_order=~spanned & path.steady & (np.isfinite(prior) | (not path.toured)),
    )
    # A step that is believed is no jump, however odd its size.
    in_order = edges.in_order & (~odd | (edges.belief > LIKELY))
    wanted = np.isnan(_along(path, edges.pairs[kept], edges.strength[kept]))
    return matches[kept], replace(edges, in_order=in_order)[kept] + guesses[wanted]
