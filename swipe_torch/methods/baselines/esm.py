"""Translation by efficient second-order minimisation (Benhimane and Malis 2004), coarse to fine."""

import numpy as np
from scipy import ndimage

from .pairwise import Match, PairwiseEstimator

_COARSEST_SIDE = 20
_ITERATIONS = 15
_BLANK = 0.01


def _overlap(first: np.ndarray, second: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shared part of two (3, H, W) stacks, with the first interpolated at `shift`."""
    (dx, dy), (fx, fy) = np.floor(shift).astype(int), (shift % 1).astype(np.float32)
    height, width = first.shape[1:]
    top, bottom, left, right = (max(0, -dy), min(height, height - dy - 1), max(0, -dx), min(width, width - dx - 1))
    block = first[:, top + dy : bottom + dy + 1, left + dx : right + dx + 1]
    block = block[:, :-1] * (1 - fy) + block[:, 1:] * fy
    return block[:, :, :-1] * (1 - fx) + block[:, :, 1:] * fx, second[:, top:bottom, left:right]


class EsmEstimator(PairwiseEstimator):
    def describe(self, frame: np.ndarray) -> list[np.ndarray]:
        """A pyramid, coarsest first, of each level's pixels and x and y gradients."""
        image = frame.astype(np.float32)
        levels: list[np.ndarray] = []
        while not levels or min(image.shape) >= _COARSEST_SIDE:
            image = ndimage.gaussian_filter(image, 1)
            levels.append(np.stack([image, *np.gradient(image)[::-1]]))
            image = image[::2, ::2]
        return levels[::-1]

    def compare(self, first: list[np.ndarray], second: list[np.ndarray]) -> Match | None:
        shift = np.zeros(2)
        for moving, fixed in zip(first, second):
            shift *= 2
            for _ in range(_ITERATIONS):
                warped, template = _overlap(moving, fixed, shift)
                # The mean of both images' gradients gives second-order convergence with no Hessian.
                jacobian, difference = (
                    (warped[1:] + template[1:]).reshape(2, -1) / 2,
                    (template[0] - warped[0]).ravel(),
                )
                normal = jacobian @ jacobian.T
                if min(warped[0].std(), template[0].std()) < _BLANK:
                    return None
                # Taking out the mean difference makes it blind to a change of brightness.
                step = np.linalg.lstsq(normal, jacobian @ (difference - difference.mean()), rcond=1e-4)[0]
                shift += step
                if (np.abs(shift) > 0.7 * np.array(fixed.shape[:0:-1])).any():
                    return None
                if np.abs(step).max() < 0.01:
                    break
        return Match(*shift)
