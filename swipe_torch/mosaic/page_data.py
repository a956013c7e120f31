"""What the viewer is told of a mosaic. viewer/geometry.js describes it."""

import math
from collections import Counter
from itertools import count

from .records import Contents, Opening, PlacedFrame
from .shown import as_shown, window_to_source
from .words import words_of

# The page opens this far along the path, in frame widths or at most this share of it, so that a drag works either way.
_LEAD_IN, _LEAD_IN_SHARE = 0.35, 0.15
_FRAME_FIELDS = ("index", "time", "x", "y", "rotation_deg", "image", "sharpness", "segment", "scale")
_OPTIONAL_FIELDS = ("preview", "medium", "name")


def opening_frame(mosaic: Contents) -> PlacedFrame:
    """The author's choice; or else in the largest part, a little way in from its end."""
    if opening := mosaic.opening:
        return min((frame for frame in mosaic.frames if frame.image), key=lambda one: abs(one.index - opening.frame))
    largest = Counter(frame.segment for frame in mosaic.dragged).most_common(1)[0][0]
    saved = [frame for frame in mosaic.dragged if frame.segment == largest]
    axis = max("xy", key=lambda axis: max(getattr(f, axis) for f in saved) - min(getattr(f, axis) for f in saved))
    low, high = (limit(getattr(frame, axis) for frame in saved) for limit in (min, max))
    if mosaic.wrap_x or mosaic.wrap_y:
        return saved[0]
    margin = min(_LEAD_IN * mosaic.width, _LEAD_IN_SHARE * (high - low))
    return next((frame for frame in saved if low + margin <= getattr(frame, axis) <= high - margin), saved[0])


def _frames(mosaic: Contents) -> list[dict]:
    """Only those with images. A guess at a frame without one is marked on the next that has one."""
    frames, guessed, steps = [], False, count()
    for frame in mosaic.frames:
        guessed |= frame.guessed
        if frame.image:
            shown = {name: getattr(frame, name) for name in _FRAME_FIELDS}
            shown |= {name: value for name in _OPTIONAL_FIELDS if (value := getattr(frame, name))}
            if orbiting := mosaic.orbiting(frame):
                shown |= {"orbiting": orbiting, "subject": {"x": frame.subject_x, "y": frame.subject_y}}
            frames.append(shown | {"guessed": guessed, "step": None if frame.replay else next(steps)})
            guessed = False
    return frames


def viewer_data(stored: Contents, sent: bool, editing: bool = False) -> dict:
    """`sent` is for a page that carries its pictures. The editor also needs the way back to the source's pixels."""
    mosaic, saved = as_shown(stored), [frame for frame in stored.frames if frame.image]
    return {
        "framed": bool(stored.window),
        "words": words_of(mosaic),
        "toSource": [window_to_source(stored, frame).ravel().tolist() for frame in saved] if editing else [],
        **{name: getattr(mosaic, name) for name in ("width", "height", "url")},
        "shape": "flat" if mosaic.shape == "orbit" and not mosaic.is_orbit else mosaic.shape,
        "wrap": {"x": mosaic.wrap_x or 0, "y": mosaic.wrap_y or 0},
        "degree": math.radians(mosaic.radian),
        "background": mosaic.page_colour,
        "frames": _frames(mosaic),
        "opening": vars(mosaic.opening or Opening(opening_frame(mosaic).index)),
        "overview": mosaic.overview and vars(mosaic.overview),
        "motion": None if sent else mosaic.motion,
        "joins": [vars(join) for join in mosaic.joins],
        "pins": [vars(pin) for pin in mosaic.pins],
        "warnings": [warning.message for warning in mosaic.warnings],
        "sent": sent,
    }
