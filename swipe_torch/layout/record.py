"""Where every frame lies on the map."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swipe_torch.motion import Expectation, Pose

# Even frames that coincide may be matched this many pixels from where the layout has them.
_LEAST_SLACK = 1.5
_SLACK_SIGMAS = 3
# A step with no evidence is taken to be zero, give or take this many pixels: the paper's Brownian prior.
WANDER = 100.0
# An orbit's length on the map for each radian, in frame sides: about how fast the near side of a subject moves.
ORBIT_RADIUS = 0.33


@dataclass(frozen=True)
class Layout:
    """In working pixels and radians. A step is the move from one frame to the next."""

    poses: Pose
    step_sigma: np.ndarray  # (N - 1, 2), along the map's axes, in the pixels of the step's first frame
    guessed: np.ndarray  # (N - 1,) True where no chain of matches joins the step's two frames
    segment: np.ndarray  # (N,) frames with different numbers have nothing in common
    shape: str = "flat"
    wrap_x: float | None = None  # the map repeats after this far, if a circle was seen to close
    subject: np.ndarray | None = None  # (N, 2) in an orbit: how far the hand has let the subject stray in each frame
    wrap_y: float | None = None  # the same, for a subject that tumbles
    level: bool = False  # a flat map's angles are from the horizon, and not from its first frame
    # (N,) in a mixed walk: 0 where the picture slides with the map, and 1 where it stays put, as in an orbit
    orbiting: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.poses)

    @classmethod
    def unordered(cls, poses: Pose, sigma: np.ndarray, segment: np.ndarray, **shape: Any) -> "Layout":
        """For frames that are not placed step by step. `sigma` is how well each is tied to its neighbours."""
        step_sigma = np.where(np.diff(segment) == 0, np.hypot(sigma[1:], sigma[:-1]), WANDER).clip(max=WANDER)
        return cls(poses, np.outer(step_sigma, [1, 1]), np.zeros(len(poses) - 1, bool), segment, **shape)

    @classmethod
    def unmeasured(cls, count: int) -> "Layout":
        steps = np.full((count - 1, 2), WANDER)
        return cls(Pose.of(np.zeros((count, 2))), steps, np.ones(count - 1, bool), np.zeros(count, int))

    @property
    def is_orbit(self) -> bool:
        """From end to end, so that its lengths are angles times `ORBIT_RADIUS`."""
        return self.shape == "orbit" and self.orbiting is None

    @property
    def main_axis(self) -> int:
        """0 if the largest part runs along x, and 1 if along y, as round a subject that tumbles."""
        across, down = np.ptp(self.poses.shift[self.segment == np.bincount(self.segment).argmax()], axis=0)
        return int(bool(self.wrap_y) or (not self.wrap_x and down > across))

    def offsets(self, pairs: np.ndarray) -> np.ndarray:
        """(P, 2) from each pair's first frame to its second, the short way round if the map repeats."""
        offsets, wrap = np.diff(self.poses.shift[pairs], axis=1)[:, 0], [self.wrap_x or 0, self.wrap_y or 0]
        return offsets - wrap * np.round(offsets / np.where(wrap, wrap, np.inf))

    def travelled(self) -> np.ndarray:
        """(N,) path length up to each frame, in the pixels of the frames passed."""
        return running_total(np.linalg.norm(np.diff(self.poses.shift, axis=0), axis=1) / self.poses.scale[:-1])

    def expect(self, pairs: np.ndarray, drift_rate: float | np.ndarray) -> Expectation:
        """The slack allows `drift_rate` of the path between the frames, and every doubt along it."""
        (first, second), sigma = pairs.T, self.step_sigma.max(1)
        # Neighbouring guesses err together, so theirs add up plainly and not in squares.
        totals = self.travelled(), running_total(sigma * self.guessed), running_total(sigma**2 * ~self.guessed)
        length, guess, variance = (total[second] - total[first] for total in totals)
        slack = _LEAST_SLACK + drift_rate * length + _SLACK_SIGMAS * (guess + np.sqrt(variance))
        return Expectation(self.poses.between(pairs), slack)


def running_total(steps: np.ndarray) -> np.ndarray:
    return np.append([0], np.cumsum(steps))


def runs(flags: np.ndarray) -> np.ndarray:
    """(R, 2): the start and the end, exclusive, of each run of True."""
    return np.flatnonzero(np.diff(np.concatenate([[False], flags, [False]]))).reshape(-1, 2)
