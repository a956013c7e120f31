"""Saying in plain words where a layout cannot be trusted."""

import numpy as np

from swipe_torch.errors import Notice

from .record import Layout, runs

_LISTED = 6
_STILL = 0.04
_ZOOM = np.log(1.6)


def _listing(items: list[str]) -> str:
    more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more


def guessed_stretches(layout: Layout) -> np.ndarray:
    """(R, 2) rows: the frames on either side of each run of guessed steps. Cuts are not guesses."""
    return runs(layout.guessed & (np.diff(layout.segment) == 0))


def _zooming(layout: Layout, frame: float) -> tuple[int, int] | None:
    """The stretch with the greatest change of scale among those where that outweighs the sideways motion."""
    rows = np.unique(np.linspace(0, len(layout) - 1, 600).astype(int))
    zoom = np.triu(np.abs(layout.zoom[rows, None] - layout.zoom[rows]))
    # A camera that slides past a slanted wall also sees its scale change, but slowly.
    apart = np.linalg.norm(layout.poses[rows, None, :2] - layout.poses[rows, :2], axis=2) / frame
    zoom *= (apart < zoom) & (layout.segment[rows, None] == layout.segment[rows])
    # Going out and back over a long path proves nothing: the scale may just have drifted.
    zoom *= np.abs(layout.travelled()[rows, None] - layout.travelled()[rows]) / frame < 12 * zoom
    first, last = np.unravel_index(zoom.argmax(), zoom.shape)
    return (rows[first], rows[last]) if zoom.max() > _ZOOM else None


def review(layout: Layout, indices: list[int], size: tuple[int, int]) -> list[Notice]:
    """`indices` gives the number by which the user knows each frame."""
    notices, frame = [], float(np.sqrt(np.prod(size)))
    stretches = [f"{indices[first]}-{indices[last]}" for first, last in guessed_stretches(layout)]
    if layout.guessed.mean() > 0.5:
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
        factor = np.exp(abs(layout.zoom[last] - layout.zoom[first]))
        stretch = f"{indices[first]}-{indices[last]}"
        message = f"The camera zooms, or moves forward or back, by {factor:.1f}x over frames {stretch}"
        advice = "Slide the camera sideways at a steady distance, or leave that part out with start= and end=."
        notices.append(Notice("zoom", f"{message}, which a flat map cannot show. {advice}"))
    elif np.ptp(layout.poses[:, :2], axis=0).max() < _STILL * frame and layout.guessed.mean() <= 0.5:
        notices.append(
            Notice("no_movement", "The camera hardly moves, so there is nothing to swipe. Slide it past the scene.")
        )
    return notices
