"""Parting a mosaic into what is published and the names that are not, and putting it together again."""

import hashlib
import re
from dataclasses import replace
from typing import TypeVar

from swipe_torch.errors import Notice

from .author import Names
from .records import Contents

AnyMosaic = TypeVar("AnyMosaic", bound=Contents)

# These warnings name no file but the frames' own. The words of any other stay with the author.
_ABOUT_THE_FRAMES = {
    *("misplaced", "guessed", "unmatched", "cut", "contradiction", "estimated", "reordered", "no_movement", "zoom"),
    *("unsure_shape", "unsure_direction", "unsure_rings", "not_reversed", "faint", "stretched", "lone_pins"),
    *("no_pose", "pose_timing", "not_closed", "missing_photo", "half_turn"),
}
_IN_GENERAL = {
    "unreadable_photo": "A picture was skipped.",
    "unreadable_clip": "A video was skipped.",
    "cut_short": "The source ends early.",
    "damaged": "The source is damaged.",
    "set_aside": "Some pictures were set aside.",
    "masks": "Some pictures were used as masks.",
    "mixed_shapes": "Some photos differ in shape, and were padded or cropped to fit.",
    "unplaced_pins": "Some pins could not be placed.",
}


def _checksum(mosaic: Contents) -> str:
    places = [(frame.index, float(frame.x), float(frame.y)) for frame in mosaic.frames]
    return hashlib.sha256(repr(places).encode()).hexdigest()[:16]


def names_of(mosaic: Contents) -> Names:
    """All that `published` leaves out."""
    clips = dict.fromkeys(frame.clip for frame in mosaic.frames if frame.clip)
    return Names(
        _checksum(mosaic),
        {frame.index: frame.name for frame in mosaic.frames if frame.name},
        {f"clip {number}": name for number, name in enumerate(clips, 1)},
        mosaic.warnings,
    )


def _by_number(warning: Notice, numbers: dict[str, str]) -> Notice:
    if warning.code not in _ABOUT_THE_FRAMES:
        return replace(warning, message=_IN_GENERAL.get(warning.code, "The author's file has the details."))
    named = sorted((name for name in numbers if name in warning.message), key=len, reverse=True)
    if not named:
        return warning
    pattern = rf"(?<!\w)({'|'.join(map(re.escape, named))})(?!\w)"
    return replace(warning, message=re.sub(pattern, lambda found: numbers[found[0]], warning.message))


def published(mosaic: AnyMosaic) -> AnyMosaic:
    """The mosaic with numbers in place of file names. Its frames keep theirs if it was made with names=true."""
    names = names_of(mosaic)
    clips = {name: number for number, name in names.clips.items()}
    numbers = clips | {name: f"frame {index}" for index, name in names.photos.items()}
    mosaic = replace(mosaic, warnings=[_by_number(warning, numbers) for warning in mosaic.warnings])
    if mosaic.settings.get("names") or not numbers:
        return mosaic
    return replace(mosaic, frames=[replace(one, name=None, clip=clips.get(one.clip or "")) for one in mosaic.frames])


def with_names(mosaic: AnyMosaic, names: Names) -> AnyMosaic:
    """The reverse of `published`. Names that are of another mosaic are passed over."""
    if names.checksum != _checksum(mosaic):
        return mosaic
    frames = [
        replace(frame, name=names.photos.get(frame.index), clip=names.clips.get(frame.clip or "", frame.clip))
        for frame in mosaic.frames
    ]
    return replace(mosaic, frames=frames, warnings=names.warnings)
