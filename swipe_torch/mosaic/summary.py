"""What a run found, in words for someone who has filmed a thing."""

import numpy as np

from .overlap import extent_of, main_axis
from .records import Contents


def kind_of(mosaic: Contents) -> str:
    """Such as "a full turn on the spot"."""
    closes = bool(mosaic.wrap_x or mosaic.wrap_y)
    if mosaic.frames[0].orbiting is not None:
        return "a walk round corners" + ", all the way round" * closes
    if mosaic.shape != "orbit":
        return "a slide past a scene" if mosaic.shape == "flat" else f"a {'full ' * closes}turn on the spot"
    span = extent_of(mosaic)[main_axis(mosaic)] / mosaic.radian
    return "a full circle round a subject" if closes else f"{np.degrees(span):.0f} degrees round a subject"


def _steadying(mosaic: Contents) -> list[str]:
    saved, window = [frame for frame in mosaic.frames if frame.image], mosaic.window
    done = ["evened the light"] * any(frame.gain for frame in saved)
    if window:
        is_turned = any(frame.to_window[0, 1] for frame in saved)
        done += ["held the subject still"] if window.aimed else ["took out the hand's roll"] * is_turned
        done.append(f"cropped to {window.width * window.height / (mosaic.width * mosaic.height):.0%} of the frame")
    lines = [f"{', '.join(done).capitalize()}. steady=false keeps the frames as they were filmed."] * bool(done)
    if eased := sum(frame.eased and not frame.replay for frame in saved):
        lines.append(
            f"In {eased} of the {len(saved)} pictures the subject is too near the edge to be held quite still. "
            "Next time, leave more room round it."
        )
    return lines


def summary(mosaic: Contents, diagnostics: bool) -> str:
    """A few lines. `diagnostics` adds the method's own figures."""
    saved = sum(frame.image is not None for frame in mosaic.frames)
    count = f"{len(mosaic.frames)} {'photos' if mosaic.frames[0].time is None else 'frames'}"
    lines = [f"Placed {count} as {kind_of(mosaic)}, and kept {saved} pictures.", *_steadying(mosaic)]
    if diagnostics:
        cameras = sum(frame.camera is not None for frame in mosaic.frames)
        chance = "" if mosaic.chance is None else f"; chance of being right: {mosaic.chance:.0%}"
        lines.append(f"shape={mosaic.shape}; loop closures: {len(mosaic.loop_closures)}; cameras: {cameras}{chance}")
    return "\n".join(lines)
