"""Warnings as the page shows them: with a button in place of each option that their words suggest."""

import re
from typing import Any

from swipe_torch.errors import Notice
from swipe_torch.mosaic.records import Contents

_SHAPES = {"flat": "I slid past it", "turn": "I turned on the spot", "orbit": "I walked round it"}
# By a warning's code: a button's words, and its mends.
_BY_CODE: dict[str, tuple[str, dict[str, Any]]] = {
    "unsure_direction": ("Turn it the other way", {"reverse": True}),
    "not_reversed": ("Leave it as it is", {"reverse": None}),
    "half_turn": ("Open the circle", {"closed": False}),
    "not_closed": ("Leave it open", {"closed": None}),
    "set_aside": ("Keep them all", {"keep": ["all"]}),
}
_OF_A_STRETCH = ("zoom", "misplaced")
_OF_THE_PHOTOS = ("reordered", "unsure_rings", "set_aside", "misplaced", "contradiction", "cut", "guessed", "zoom")
# No button drops more than this share of a clip.
_MOST_DROPPED = 0.5


def in_plain_words(message: str) -> str:
    """Less the sentences and clauses that name an option, unless nothing else is left."""
    plain = [one for one in re.split(r"(?<=[.;]) ", message) if not re.search(r"\b[a-z_]+=", one)]
    return re.sub(r";( [A-Z]|$)", r".\1", " ".join(plain)) or message


def _stretches(warning: Notice, mosaic: Contents) -> list[tuple[int, int]]:
    """Of a video: what the warning is about, or for a cut all but the largest part."""
    if warning.code in _OF_A_STRETCH:
        return [(first, last) for first, last in zip(warning.frames[::2], warning.frames[1::2]) if first < last]
    if warning.code != "cut":
        return []
    ends = [mosaic.frames[0].index, *warning.frames, mosaic.frames[-1].index]
    return sorted(zip(ends[::2], ends[1::2]), key=lambda part: part[1] - part[0])[:-1]


def remedies_for(warning: Notice, mosaic: Contents, dropped: list[str]) -> list[dict[str, Any]]:
    """Each has a `label`, and `mends` unless it opens the sheet of frames."""
    buttons = [_BY_CODE[warning.code]] if warning.code in _BY_CODE else []
    if warning.code == "unsure_shape":
        buttons += [(label, {"shape": shape}) for shape, label in _SHAPES.items() if shape != mosaic.shape]
        buttons += [("Find out how it was filmed", {"shape": None})] * (mosaic.settings.get("shape") in _SHAPES)
    is_video = mosaic.frames[0].time is not None
    stretches, length = _stretches(warning, mosaic) * is_video, mosaic.frames[-1].index - mosaic.frames[0].index
    if stretches and (warning.code == "cut" or sum(last - first for first, last in stretches) < _MOST_DROPPED * length):
        label = "Keep only the longest part" if warning.code == "cut" else "Leave those frames out"
        buttons.append((label, {"drop": dropped + [f"{first}-{last}" for first, last in stretches]}))
    sheet = [{"label": "Look through the frames"}] * (warning.code in _OF_THE_PHOTOS)
    return [{"label": label, "mends": mends} for label, mends in buttons] + sheet
