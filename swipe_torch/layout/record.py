"""Where every frame lies on the map."""

from dataclasses import dataclass

import numpy as np

from swipe_torch.motion.interface import Expectation, relative_pose


@dataclass(frozen=True)
class Layout:
    """In working pixels and radians. A step is the move from one frame to the next."""

    poses: np.ndarray  # (N, 3): x, y and clockwise angle
    zoom: np.ndarray  # (N,) log magnification since the first frame; measured, but not drawn
    step_sigma: np.ndarray  # (N - 1, 2), along the map's axes
    guessed: np.ndarray  # (N - 1,) True where no chain of matches joins the step's two frames
    segment: np.ndarray  # (N,) frames with different numbers have nothing in common

    def __len__(self) -> int:
        return len(self.poses)

    def travelled(self) -> np.ndarray:
        """(N,) path length up to each frame."""
        return np.append(0, np.cumsum(np.linalg.norm(np.diff(self.poses[:, :2], axis=0), axis=1)))

    def expect(self, pairs: np.ndarray, drift_rate: float) -> Expectation:
        """The slack allows `drift_rate` of the path between the frames, and every doubt along it."""
        sigma = self.step_sigma.max(1)
        # Neighbouring guesses err together, so theirs add up plainly and not in squares.
        guesses, variance = (np.append(0, np.cumsum(v)) for v in (sigma * self.guessed, sigma**2 * ~self.guessed))
        length, guess, spread = (np.diff(total[pairs])[:, 0] for total in (self.travelled(), guesses, variance))
        slack = 1.5 + drift_rate * length + 3 * guess + 3 * np.sqrt(spread)
        return Expectation(
            relative_pose(self.poses[pairs[:, 0]], self.poses[pairs[:, 1]]), np.diff(self.zoom[pairs])[:, 0], slack
        )


def runs(flags: np.ndarray) -> np.ndarray:
    """(R, 2): the start and the end, exclusive, of each run of True."""
    return np.flatnonzero(np.diff(np.concatenate([[False], flags, [False]]))).reshape(-1, 2)
