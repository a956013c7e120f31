"""Saying in plain words where a layout cannot be trusted."""

from collections.abc import Sequence

import numpy as np

from swipe_torch.errors import Notice

from .record import Layout, runs

_LISTED = 6
_MOSTLY = 0.5
# Within this share of a frame, the viewer would have a single picture to show.
_STILL = 0.04
_PHOTO_ADVICE = "Take more photos in between, so that each overlaps a neighbour by a third."


def listing(items: Sequence[str], most: int = _LISTED) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def guessed_stretches(layout: Layout) -> np.ndarray:
    """(R, 2) rows: the frames on either side of each run of guessed steps. Cuts are not guesses."""
    return runs(layout.guessed & (np.diff(layout.segment) == 0))


def _review_photos(layout: Layout, names: Sequence[str]) -> list[Notice]:
    notices, sizes = [], np.bincount(layout.segment)
    if layout.guessed.mean() > _MOSTLY or (sizes[layout.segment] == 1).mean() > _MOSTLY:
        notices.append(Notice("unmatched", f"Most photos could not be matched, so this is not a map. {_PHOTO_ADVICE}"))
    if stretches := [f"{names[first]} and {names[last]}" for first, last in guessed_stretches(layout)]:
        message = f"Could not link all photos: positions are guessed between {listing(stretches)}."
        notices.append(Notice("guessed", f"{message} {_PHOTO_ADVICE}"))
    firsts = np.unique(layout.segment, return_index=True)[1]
    apart = [
        (names[row], size) for part, (row, size) in enumerate(zip(firsts, sizes)) if size == 1 or part != sizes.argmax()
    ]
    if parts := [name if size == 1 else f"{name} with {size - 1} more" for name, size in apart]:
        message = f"These share nothing with the other photos, and are laid out apart: {listing(parts)}."
        notices.append(Notice("cut", f"{message} Remove them from the folder, or add photos that overlap both sides."))
    return notices


def _review_video(layout: Layout, numbers: Sequence[str], clips: Sequence[str]) -> list[Notice]:
    notices = []
    if layout.guessed.mean() > _MOSTLY:
        message = "Most frames could not be matched, so this map is mostly a guess."
        notices.append(Notice("unmatched", f"{message} Film more slowly, with more light and overlap."))
    if stretches := [f"{numbers[first]}-{numbers[last]}" for first, last in guessed_stretches(layout)]:
        message = f"Could not link all frames: positions are guessed across frames {listing(stretches)}."
        notices.append(Notice("guessed", f"{message} Keep some detail in view to avoid this."))
    largest = np.bincount(layout.segment).argmax()
    linked = {clip for clip, part in zip(clips, layout.segment) if part == largest}
    if apart := [clip for clip in dict.fromkeys(clips) if clip not in linked]:
        message = f"These clips share nothing with the others, and are laid out apart: {listing(apart)}."
        notices.append(Notice("cut", f"{message} Leave them out, or add a clip that overlaps both."))
    changes = np.flatnonzero(np.diff(layout.segment)).tolist()
    if cuts := [numbers[row + 1] for row in changes if clips[row] == clips[row + 1]]:
        message = f"The picture changes to something unrelated at frame {listing(cuts)}."
        notices.append(Notice("cut", f"{message} The parts are laid out apart; start= and end= select one."))
    return notices


def hardly_moves(layout: Layout, size: tuple[int, int]) -> bool:
    return bool(np.ptp(layout.poses.shift, axis=0).max() < _STILL * np.sqrt(np.prod(size)) * layout.poses.scale.min())


def review(
    layout: Layout, labels: Sequence[str], size: tuple[int, int], photos: bool = False, clips: Sequence[str] = ()
) -> list[Notice]:
    """`labels` are how the user knows each frame: by its file's name, or its number. `clips` name each one's video."""
    notices = _review_photos(layout, labels) if photos else _review_video(layout, labels, clips or [""] * len(layout))
    if hardly_moves(layout, size) and layout.guessed.mean() <= _MOSTLY:
        message = "The camera hardly moves, so there is nothing to swipe. Slide it, turn it, or walk round something."
        notices.append(Notice("no_movement", message))
    return notices
