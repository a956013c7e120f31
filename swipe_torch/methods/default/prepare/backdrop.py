"""What stands still before a still camera: a room, a blank sweep, a credit in the corner."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.media.working import WorkingFrames
from swipe_torch.motion import Pose, rotated

_SAMPLES, _LAGS_IN_A_CLIP = 12, 30
# A pixel has changed by more than this many grey levels, this many times the noise, and this much of a pixel's shift.
_LEVELS, _NOISES, _JITTER = 3, 3, 0.6
# It belongs to something that moves if it changes in this share of the pairs that show any change.
_OFTEN = 0.22
# The camera is still if this share of the frame's rim is, and something moves if this share of the frame does.
_STILL_RIM, _LEAST_MOVING, _RIM = 0.45, 0.003, 0.04
# Grey levels a pixel: a slope that noise does not reach.
_DETAIL = 3
_NEARLY_WHITE = 225
# A backdrop is blank below this share of detail. Something crosses it if this share of each side of the frame moves.
_BLANK, _CROSSED = 0.002, 0.1
# A hand holds a camera still to within this share of a frame, and of its scale.
_HELD_STILL = 0.2


@dataclass(frozen=True)
class Backdrop:
    moving: np.ndarray  # (height, width) bool
    detail: float  # the share of the frame that stands still and shows something
    shake: Pose | None = None  # of each frame, if the camera was held by hand

    @property
    def proves_little(self) -> bool:
        """Blank ground and sky look still to a moving camera too, and then the horizon between them is what moves."""
        return bool(self.detail < _BLANK and self.moving[:, [0, -1]].mean(0).min() > _CROSSED)


def steadied(pictures: np.ndarray, shake: Pose) -> np.ndarray:
    """(N, height, width) float32: each picture where its pose puts it."""
    middle, steady = (np.array(pictures.shape[1:]) - 1) / 2, []
    for picture, shift, angle, scale in zip(pictures, shake.shift, shake.angle, shake.scale):
        matrix = rotated(np.eye(2), -angle).T[::-1, ::-1] / scale
        offset = middle - matrix @ (middle + shift[::-1])
        steady.append(ndimage.affine_transform(picture, matrix, offset, output=np.float32, order=1, mode="nearest"))
    return np.array(steady)


def _rim(shape: tuple[int, ...]) -> np.ndarray:
    width = round(_RIM * np.sqrt(np.prod(shape)))
    return np.pad(np.zeros(np.subtract(shape, 2 * width).clip(0), bool), width, constant_values=True)


def find_backdrop(frames: WorkingFrames, shake: Pose | None = None) -> Backdrop | None:
    """None if the camera moves, or nothing does. `shake` is taken out of the frames first."""
    order, count = frames.likely_order(), len(frames)
    lag = 1 + count // _LAGS_IN_A_CLIP * (not frames.are_photos)
    starts = evenly_spread(count - lag, _SAMPLES)
    rows = order[np.append(starts, starts + lag)]
    pictures = frames.read_masked(rows) if shake is None else steadied(frames.read_masked(rows), shake[rows])
    first, second = np.split(ndimage.uniform_filter(pictures.astype(np.float32), (1, 3, 3)), 2)
    rim = _rim(first.shape[1:])
    slope, ratio = np.hypot(*np.gradient(first, axis=(1, 2))), (first + 1) / (second + 1)
    # A black or a white backdrop does not show a change of exposure, but the subject's detail does.
    gains = (
        np.median(ratio[:, rim], 1),
        [
            np.median(own[steep >= np.quantile(steep, 0.9)])
            for own, steep in zip(ratio[:, ::2, ::2], slope[:, ::2, ::2])
        ],
    )
    difference = np.abs(first - second * np.array(gains)[..., None, None]).min(0)
    # What is nearly white follows only part of a change of exposure.
    flicker = 255 * np.abs(np.log(gains[1]))[:, None, None]
    difference = (difference - flicker * (np.maximum(first, second) > _NEARLY_WHITE)).clip(0)
    noise = np.quantile(difference[:, rim], _STILL_RIM / 2)
    changed = difference > _LEVELS + min(_NOISES * noise, _LEVELS) + _JITTER * slope
    amount = changed.mean((1, 2))
    changed = changed[amount >= np.median(amount) / 3]
    moving = ndimage.uniform_filter(changed.mean(0), 5) > _OFTEN
    moving = ndimage.binary_fill_holes(ndimage.binary_dilation(ndimage.binary_opening(moving), iterations=3))
    if moving.mean() < _LEAST_MOVING or moving[rim].mean() > 1 - _STILL_RIM:
        return None
    return Backdrop(moving, float(((np.median(slope, 0) > _DETAIL) & ~moving).mean()), shake)


def held_still(frames: WorkingFrames, poses: Pose) -> Backdrop | None:
    """The backdrop of a video whose flat `poses` are no more than a hand's shake, if it has one."""
    if np.ptp(np.column_stack([poses.shift / frames.side, poses.log_scale]), axis=0).max() >= _HELD_STILL:
        return None
    return find_backdrop(frames, poses.seen_from(poses[[len(poses) // 2]]))
