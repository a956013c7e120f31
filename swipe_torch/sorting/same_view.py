"""Whether two photos show one view, whatever their exposure and focus."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from swipe_torch.media.frame import within
from swipe_torch.media.stills import UnreadablePhoto

from .glance import Glance

# In the log of grey levels: about two thirds of a stop.
OTHER_EXPOSURE = 0.2
# In pixels: detail lies between these two blurs. The closer look has this long a side, and cells of this.
_BLURS, _CLOSER, _CELL = (1.2, 3), 384, 16
# Glances must correlate by this much to get a closer look; or by this, if one may be clipped.
_ROUGHLY, _ROUGHLY_IF_CLIPPED = 0.85, 0.6
# In a glance's pixels: a hand may sway so far within a bracket, and a tripod so far while the focus changes.
_SWAY, _TREMOR = 4, 0.3
_ALIGNING_STEPS = 3
# A cell has changed if it correlates by under this. One with this many times the other's detail was blurred or clipped.
_CHANGED, _LOST = 0.5, 2
# One view may differ from itself in this share of its cells, and at least this many must be compared.
_FEW_CELLS, _FEWEST_CELLS = 0.01, 5
# Exposures are compared only if this share of the tones is clipped in neither.
_COMPARABLE = 0.03
# Levels: nearer to black or white than this, a pixel says nothing of exposure. Detail under this is noise.
_CLIPPED, _NOISE = 8, 1.0
# From this grey level, a colour has some channel clipped.
_NEARLY_WHITE = 215


def _detail(grey: np.ndarray) -> np.ndarray:
    fine, coarse = (ndimage.gaussian_filter(grey, blur) for blur in _BLURS)
    return fine - coarse


def _cell_means(picture: np.ndarray) -> np.ndarray:
    rows, columns = (side // _CELL for side in picture.shape)
    return picture[: rows * _CELL, : columns * _CELL].reshape(rows, _CELL, columns, _CELL).mean((1, 3))


def _moved(picture: np.ndarray, move: np.ndarray, factor: float = 1) -> np.ndarray:
    """By a (down, right, magnification, turn) about its centre. The picture is `factor` times a glance's size."""
    matrix, middle = np.array([[1 + move[2], move[3]], [-move[3], 1 + move[2]]]), (np.array(picture.shape) - 1) / 2
    return ndimage.affine_transform(picture, matrix, middle - matrix @ middle + factor * move[:2], order=1)


def _sway(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The whole-pixel move that best takes the second's detail onto the first's."""
    fit = fft.irfft2(fft.rfft2(second) * fft.rfft2(first).conj(), first.shape)
    near = np.roll(fit, (_SWAY, _SWAY), (0, 1))[: 2 * _SWAY + 1, : 2 * _SWAY + 1]
    return np.append(np.subtract(np.unravel_index(near.argmax(), near.shape), _SWAY), [0.0, 0.0])


def _refined(first: np.ndarray, second: np.ndarray, move: np.ndarray) -> np.ndarray:
    """By Lucas and Kanade's method."""
    (down, right), (y, x) = np.gradient(first), np.indices(first.shape) - (np.array(first.shape)[:, None, None] - 1) / 2
    slopes = np.stack([down, right, down * y + right * x, down * x - right * y], -1).reshape(-1, 4)
    second = second * first.std() / (second.std() + 1e-6)
    for _ in range(_ALIGNING_STEPS):
        move = move + np.linalg.lstsq(slopes, (first - _moved(second, move)).ravel())[0]
    return move


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-6))


def _has_changed(first: np.ndarray, second: np.ndarray, gain: float, blown: np.ndarray) -> bool:
    """For the detail of two aligned pictures, whose levels differ by the `gain`. Only one shows what is `blown`."""
    strength = np.sqrt([_cell_means(first**2), _cell_means(second**2)])
    seen = (strength > _NOISE).all(0) & (_cell_means(blown) < _FEW_CELLS)
    seen &= np.abs(np.log((strength[1] + 1e-6) / (gain * strength[0] + 1e-6))) < np.log(_LOST)
    changed = _cell_means(first * second)[seen] < _CHANGED * strength.prod(0)[seen]
    return bool(seen.sum() < _FEWEST_CELLS or changed.mean() > _FEW_CELLS)


@dataclass(frozen=True)
class Shot:
    glance: Glance

    @cached_property
    def _grey(self) -> np.ndarray:
        return np.asarray(self.glance.small.convert("L"), np.float32)

    @cached_property
    def _tones(self) -> np.ndarray:
        return np.sort(self._grey[::3, ::3], None)

    @cached_property
    def _rough(self) -> np.ndarray:
        return _detail(self._grey)

    @cached_property
    def _closer(self) -> tuple[np.ndarray, np.ndarray]:
        """The detail, and where the picture is white."""
        size = within(self.glance.size, _CLOSER)
        try:
            grey = self.glance.photo.gray(size).astype(np.float32)
        except UnreadablePhoto:
            grey = np.zeros(size[::-1], np.float32)
        return _detail(grey), grey > _NEARLY_WHITE

    def brightening(self, other: "Shot") -> float:
        """The log of the factor from its levels to the other's, tone for tone."""
        tones = np.array([self._tones, other._tones])
        tones = tones[:, ((tones > _CLIPPED) & (tones < 255 - _CLIPPED)).all(0)]
        return float(np.median(np.log(tones[1] / tones[0]))) if tones.shape[1] > _COMPARABLE * len(self._tones) else 0.0

    def shares_a_view(self, other: "Shot") -> bool:
        """Nothing in the picture may have moved, but for the hand's sway between two exposures."""
        if self.glance.size != other.glance.size:
            return False
        brighter, own, others = self.brightening(other), self._rough, other._rough
        bracketed = abs(brighter) > OTHER_EXPOSURE
        move = _sway(own, others) if bracketed else np.zeros(4)
        rough = _correlation(own, np.roll(others, -move[:2].astype(int), (0, 1)))
        if rough < (_ROUGHLY_IF_CLIPPED if bracketed else _ROUGHLY):
            return False
        if np.hypot(*(move := _refined(own, others, move))[:2]) > (_SWAY if bracketed else _TREMOR):
            return False
        (detail, white), (other_detail, other_white) = self._closer, other._closer
        aligned = _moved(other_detail, move, max(detail.shape) / max(own.shape))
        blown = other_white & ~white if brighter > 0 else white & ~other_white
        return not _has_changed(detail, aligned, np.exp(brighter), blown & bracketed)
