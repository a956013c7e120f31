"""Finding the surroundings of one spot in another picture, however they are turned, scaled or foreshortened.

A `warp` is (2, 3): it takes (x, y, 1), from the patch's centre, to a picture's pixels. Every search compares with the
patch as it was pinned, so error cannot build up from frame to frame.
"""

import numpy as np
from PIL import Image
from scipy import fft

# The patch has the first of these radii at which it is this distinct, in grey levels a pixel along its weakest way.
_RADII, _DISTINCT = (10, 15, 22, 32), 2.0
_STEPS, _SETTLED = 10, 0.05
# A patch that is nearly one edge cannot tell every change of shape, so changes are damped by this share.
_DAMPING = 0.02
# The spot itself has this radius. It is covered if it differs by this many levels, and times what the patch does.
_SPOT, _COVERED_LEVELS, _COVERED_TIMES = 3, 22, 2.5
# Within this radius it can be known though the rest is covered.
_MIDDLE = 8
_NOISE, _BLACK, _MOST_GAIN = 2.0, 8, 1.7


def _cut(picture: Image.Image, warp: np.ndarray, radius: int) -> tuple[np.ndarray, np.ndarray]:
    """(side, side, 3) colours, and (side, side) whether they lie in the picture."""
    corner, side = warp @ [-radius - 0.5, -radius - 0.5, 1], 2 * radius + 1
    data = (*warp[0, :2], corner[0], *warp[1, :2], corner[1])
    colours = np.asarray(
        picture.transform((side, side), Image.Transform.AFFINE, data, Image.Resampling.BILINEAR), np.float32
    )
    steps = np.arange(-radius, radius + 1)
    x, y = (row[0] * steps + (row[1] * steps + row[2])[:, None] for row in warp)
    return colours, (x > 0) & (y > 0) & (x < picture.width) & (y < picture.height)


def _standardised(colours: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, float]:
    """(N, 3) less their mean colour and over their contrast, and that contrast."""
    centred = colours - weight @ colours
    contrast = float(np.sqrt((weight @ centred**2).mean() + _NOISE**2))
    return centred / contrast, contrast


class Patch:
    def __init__(self, picture: Image.Image, spot: np.ndarray) -> None:
        self.warp = np.column_stack([np.eye(2), spot])
        for radius in _RADII:
            colours, inside = _cut(picture, self.warp, radius + 1)
            y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1]
            inside = inside[2:, 2:] & inside[:-2, :-2]
            slopes = np.stack([colours[1:-1, 2:] - colours[1:-1, :-2], colours[2:, 1:-1] - colours[:-2, 1:-1]], 3) / 2
            weight = np.exp(-1.5 * (x * x + y * y) / radius**2) * inside
            spread = np.einsum("ij,ijck,ijcl->kl", weight, slopes, slopes) / (3 * weight.sum() + 1e-9)
            if np.linalg.eigvalsh(spread)[0] > _DISTINCT**2:
                break
        self._radius, self._weight = radius, weight.ravel().astype(np.float32)
        self._colours, self._spot = colours[1:-1, 1:-1].reshape(-1, 3), (np.hypot(x, y) <= _SPOT).ravel()
        self._middle = (np.hypot(x, y) <= _MIDDLE).ravel()
        places = np.stack([x / radius, y / radius, np.ones_like(x)], 2)
        self._jacobian = (slopes[..., None] * places[:, :, None, None]).reshape(-1, 6).astype(np.float32)

    def searched(self, picture: Image.Image, warp: np.ndarray, reach: float) -> np.ndarray:
        """The warp, shifted by up to `reach` to where the patch correlates best. Nearer places are favoured."""
        side, reach = 2 * self._radius + 1, int(np.ceil(reach))
        area = _cut(picture, warp, self._radius + reach)[0].mean(2)
        weight = self._weight / self._weight.sum()
        own = _standardised(self._colours, weight)[0].mean(1)
        shape = [fft.next_fast_len(len(area), real=True)] * 2
        area -= area.mean()
        spectra = fft.rfft2(np.stack([area, area * area]), shape)
        kernels = fft.rfft2(np.stack([weight * own, weight]).reshape(2, side, side), shape).conj()
        shared, mean, square = fft.irfft2(spectra[[0, 0, 1]] * kernels[[0, 1, 1]], shape)[
            :, : 2 * reach + 1, : 2 * reach + 1
        ]
        away = (np.arange(-reach, reach + 1) / reach) ** 2
        score = shared / np.sqrt((square - mean**2).clip(0) + _NOISE**2) - 0.1 * (away + away[:, None])
        down, across = np.array(np.unravel_index(score.argmax(), score.shape)) - reach
        return np.column_stack([warp[:, :2], warp @ [across, down, 1]])

    def _sampled(self, picture: Image.Image, warp: np.ndarray, middle_only: bool) -> tuple[np.ndarray, np.ndarray]:
        """(N, 3) colours, and (N,) weights that add up to one."""
        colours, inside = _cut(picture, warp, self._radius)
        weight = self._weight * inside.ravel() * (self._middle if middle_only else 1)
        return colours.reshape(-1, 3), weight / (weight.sum() + 1e-9)

    def refined(self, picture: Image.Image, warp: np.ndarray, middle_only: bool = False) -> np.ndarray:
        """By inverse-compositional steps, in which what differs most counts least."""
        for _step in range(_STEPS):
            colours, weight = self._sampled(picture, warp, middle_only)
            (own, contrast), (other, _) = _standardised(self._colours, weight), _standardised(colours, weight)
            miss = other - own
            weighted = self._jacobian.T * (weight / (1 + 2 * (miss**2).mean(1))).repeat(3)
            normal = weighted @ self._jacobian
            damping = _DAMPING * (normal[2, 2] + normal[5, 5]) * np.array([1, 1, 0.05] * 2) + 1e-3
            step = np.linalg.solve(normal + np.diag(damping), weighted @ miss.ravel() * contrast).reshape(2, 3)
            change = np.eye(3) + np.vstack([step.clip(-2, 2) / [self._radius, self._radius, 1], [0, 0, 0]])
            warp = warp @ np.linalg.inv(change)
            if np.abs(step).max() < _SETTLED:
                break
        return warp

    def mismatch(self, picture: Image.Image, warp: np.ndarray, middle_only: bool = False) -> float:
        """From 0 for the same colours at any likely exposure, to 1 if they are unrelated or the spot is covered."""
        colours, weight = self._sampled(picture, warp, middle_only)
        own, other = self._colours + _BLACK, colours + _BLACK
        gain = np.clip((weight @ own).sum() / ((weight @ other).sum() + 1e-9), 1 / _MOST_GAIN, _MOST_GAIN)
        squares, contrast = ((gain * other - own) ** 2).mean(1), _standardised(own, weight)[1]
        spot, usual = np.sqrt([squares[self._spot].mean(), np.median(squares)])
        covered = spot > max(_COVERED_LEVELS, _COVERED_TIMES * usual, 0.8 * contrast)
        return 1 if covered or not weight.any() else float(weight @ squares / (2 * contrast**2))
