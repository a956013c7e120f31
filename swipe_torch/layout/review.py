"""Saying in plain words where a layout cannot be trusted."""

import numpy as np

from swipe_torch.errors import Notice

from .record import Layout, runs

_LISTED = 6
_MOSTLY = 0.5
# Within this share of a frame, the viewer would have a single picture to show.
_STILL = 0.04
# Stepping a little closer is harmless; this much is not.
_ZOOM = np.log(1.6)
# Over this many frames' width of path, scale can drift by a factor of e.
_DRIFT_FRAMES = 12


def _listing(items: list[str]) -> str:
    more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more


def guessed_stretches(layout: Layout) -> np.ndarray:
    """(R, 2) rows: the frames on either side of each run of guessed steps. Cuts are not guesses."""
    return runs(layout.guessed & (np.diff(layout.segment) == 0))


def _zooming(layout: Layout, frame: float) -> tuple[int, int] | None:
    """The stretch with the greatest change of scale among those where that outweighs the sideways motion."""
    rows = np.unique(np.linspace(0, len(layout) - 1, 600).astype(int))
    zoom = np.triu(np.abs(layout.poses.log_scale[rows, None] - layout.poses.log_scale[rows]))
    # A camera that slides past a slanted wall also sees its scale change, but slowly.
    apart = np.linalg.norm(layout.poses.shift[rows, None] - layout.poses.shift[rows], axis=2) / frame
    zoom *= (apart < zoom) & (layout.segment[rows, None] == layout.segment[rows])
    # Going out and back over a long path proves nothing: the scale may just have drifted.
    zoom *= np.abs(layout.travelled()[rows, None] - layout.travelled()[rows]) / frame < _DRIFT_FRAMES * zoom
    first, last = np.unravel_index(zoom.argmax(), zoom.shape)
    return (rows[first], rows[last]) if zoom.max() > _ZOOM else None


def review(layout: Layout, indices: list[int], size: tuple[int, int]) -> list[Notice]:
    """`indices` gives the number by which the user knows each frame."""
    notices, frame = [], float(np.sqrt(np.prod(size)))
    mostly_guessed = layout.guessed.mean() > _MOSTLY
    stretches = [f"{indices[first]}-{indices[last]}" for first, last in guessed_stretches(layout)]
    if mostly_guessed:
        message = "Most frames could not be matched, so this map is mostly a guess."
        notices.append(Notice("unmatched", f"{message} Film more slowly, with more light and overlap."))
    if stretches:
        message = f"Could not link all frames: positions are guessed across frames {_listing(stretches)}."
        notices.append(Notice("guessed", f"{message} Keep some detail in view to avoid this."))
    if cuts := [str(indices[row + 1]) for row in np.flatnonzero(np.diff(layout.segment))]:
        message = f"The picture changes to something unrelated at frame {_listing(cuts)}."
        notices.append(Notice("cut", f"{message} The parts are laid out apart; start= and end= select one."))
    if zooming := _zooming(layout, frame):
        first, last = zooming
        factor = np.exp(abs(layout.poses.log_scale[last] - layout.poses.log_scale[first]))
        stretch = f"{indices[first]}-{indices[last]}"
        message = f"The camera zooms, or moves forward or back, by {factor:.1f}x over frames {stretch}"
        advice = "Slide the camera sideways at a steady distance, or leave that part out with start= and end=."
        notices.append(Notice("zoom", f"{message}, which a flat map cannot show. {advice}"))
    elif np.ptp(layout.poses.shift, axis=0).max() < _STILL * frame and not mostly_guessed:
        notices.append(
            Notice("no_movement", "The camera hardly moves, so there is nothing to swipe. Slide it past the scene.")
        )
    return notices
