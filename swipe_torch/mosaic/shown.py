"""A mosaic as its pictures show it. mosaic.json describes the source frames, and all that draws wants the window's."""

import math
from dataclasses import dataclass, replace

import numpy as np

from swipe_torch.motion import rotated

from .records import Contents, Join, Opening, Pin, PlacedFrame


@dataclass(frozen=True, kw_only=True)
class Shown(Contents):
    """Its frames are the pictures themselves. A pin's `seen` is in them too, though its x and y stay as given."""

    source_radian: float

    @property
    def radian(self) -> float:
        return self.source_radian


def _through(matrix: np.ndarray, point: np.ndarray) -> np.ndarray:
    x, y, depth = matrix @ [*point, 1]
    return np.array([x, y]) / depth


def in_window(mosaic: Contents, frame: PlacedFrame, place: list[float]) -> list[float] | None:
    """Where a frame's picture has a place in the source, both from their top left. None if it is outside."""
    half = np.divide(mosaic.window_size, 2)
    spot = _through(frame.to_window, place - np.array([mosaic.width, mosaic.height]) / 2)
    return (spot + half).round(1).tolist() if (np.abs(spot) <= half).all() else None


def within_the_window(mosaic: Contents, pin: Pin) -> Pin:
    """The pin, as seen only in the frames whose pictures show it."""
    if not mosaic.window:
        return pin
    frames = {str(frame.index): frame for frame in mosaic.frames}
    return replace(pin, seen={index: at for index, at in pin.seen.items() if in_window(mosaic, frames[index], at)})


def window_to_source(mosaic: Contents, frame: PlacedFrame) -> np.ndarray:
    """(3, 3): the reverse of `in_window`."""
    to_centre, to_corner = np.eye(3), np.eye(3)
    to_centre[:2, 2], to_corner[:2, 2] = np.divide(mosaic.window_size, -2), (mosaic.width / 2, mosaic.height / 2)
    return to_corner @ np.linalg.inv(frame.to_window) @ to_centre


def _frame(mosaic: Contents, frame: PlacedFrame) -> PlacedFrame:
    if mosaic.window and mosaic.window.aimed:
        return replace(frame, rotation_deg=0, subject_x=0, subject_y=0, matrix=None, gain=None)
    turned = math.degrees(math.atan2(frame.to_window[1, 0], frame.to_window[0, 0]))
    return replace(frame, rotation_deg=round(frame.rotation_deg - turned, 4), matrix=None, gain=None)


def _join(join: Join, first: PlacedFrame, second: PlacedFrame) -> Join:
    matrix = second.to_window @ np.reshape(join.matrix, (3, 3)) @ np.linalg.inv(first.to_window)
    gain = join.gain * np.mean(second.gain or 1) / np.mean(first.gain or 1)
    return replace(join, matrix=[float(f"{value:.6g}") for value in matrix.flat], gain=round(float(gain), 3))


def _pin(mosaic: Contents, pin: Pin, frames: dict[str, PlacedFrame]) -> Pin:
    places = {index: in_window(mosaic, frames[index], place) for index, place in pin.seen.items() if index in frames}
    return replace(pin, seen={index: place for index, place in places.items() if place})


def moved_opening(mosaic: Contents, opening: Opening, to_window: bool) -> Opening:
    """A zoomed view of an aimed orbit, with its centre taken from the source frame to the window, or back."""
    frame = next((frame for frame in mosaic.frames if frame.index == opening.frame), None)
    if not (frame and mosaic.window and mosaic.window.aimed and opening.zoom > 1):
        return opening
    offset, strayed = np.array([opening.x, opening.y]), np.array([frame.subject_x, frame.subject_y])
    angle = math.radians(frame.rotation_deg)
    if to_window:
        x, y = _through(frame.to_window, rotated(offset + strayed, -angle))
    else:
        x, y = rotated(_through(np.linalg.inv(frame.to_window), offset), angle) - strayed
    return replace(opening, x=round(float(x), 1), y=round(float(y), 1))


def as_shown(mosaic: Contents) -> Contents:
    """With no window and no gains, and the size, frames, joins, pins and opening that these give."""
    if not mosaic.is_redrawn:
        return mosaic
    frames = {str(frame.index): frame for frame in mosaic.frames}
    changes: dict = {
        "width": mosaic.window_size[0],
        "height": mosaic.window_size[1],
        "window": None,
        "frames": [_frame(mosaic, frame) for frame in mosaic.frames],
        "joins": [_join(join, frames[str(join.first)], frames[str(join.second)]) for join in mosaic.joins],
        "pins": [_pin(mosaic, pin, frames) for pin in mosaic.pins],
        "opening": mosaic.opening and moved_opening(mosaic, mosaic.opening, to_window=True),
    }
    return Shown(**vars(mosaic) | changes, source_radian=mosaic.radian)
