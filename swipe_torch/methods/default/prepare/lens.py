"""The lens: the focal length to expect, and any barrel distortion, which makes a turn look like a slide or an orbit."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import torch
import torch.nn.functional as F

from swipe_torch.geometry.cameras import Focal
from swipe_torch.geometry.correspondences import Correspondences
from swipe_torch.geometry.distortion import compression, magnification
from swipe_torch.geometry.plane import homography_costs
from swipe_torch.media.frame import Size
from swipe_torch.media.resampled import resampled
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Task

# A phone's main camera, in frame sides. EXIF may leave out a digital zoom, so it is trusted little more.
_USUAL_FOCAL, _EXIF_FOCAL_SIGMA = Focal(1.15, 0.5), 0.3
# The first is too slight to mislead. A turn's cameras allow for that much by themselves.
_BARRELS = (0.1, 0.15, 0.2, 0.26, 0.33, 0.4, 0.5, 0.6, 0.75)
# A distortion must cut the cost to this share, and by this many standard errors.
_BETTER, _SIGNIFICANT = 0.95, 2.5
_FEWEST_POINTS, _FEWEST_PAIRS = 10, 4


def focal_prior(frames: WorkingFrames) -> Focal:
    """From EXIF, or else that of a usual lens."""
    diagonal = float(np.hypot(*frames.size) / frames.side)
    return Focal(frames.focal * diagonal, _EXIF_FOCAL_SIGMA) if frames.focal else _USUAL_FOCAL


def barrel_of(task: Task, sample: Correspondences) -> float:
    """The distortion with which homographies fit best, as they fit both a plane and a turn; or 0 if none is plain."""
    if len(found := sample[sample.weight.sum(1) > _FEWEST_POINTS]) < _FEWEST_PAIRS:
        return 0

    def gains(barrels: Sequence[float]) -> np.ndarray:
        """(B, P) in the log of each pair's cost."""
        with task.progress.timed("layout"):
            costs = homography_costs(Correspondences.joined(map(found.undistorted, (0, *barrels))), task.device)
        logs = np.log(costs.reshape(-1, len(found)) / found.weight.sum(1) + 0.01)
        return logs[0] - logs[1:]

    if gains(_BARRELS[:1]).mean() <= 0:
        return 0
    gain = gains(_BARRELS)
    best = int(gain.mean(1).argmax())
    needed = max(-np.log(_BETTER), _SIGNIFICANT * gain[best].std(ddof=1) / np.sqrt(len(found)))
    return _BARRELS[best] if best and gain[best].mean() > needed else 0


def straightened(frames: WorkingFrames, barrel: float) -> WorkingFrames:
    """As a pinhole would see them, up to the middle of each edge. The centre keeps its scale, and so does a layout."""
    half = np.divide(frames.size, 2 * frames.side)
    growth = np.floor(frames.size * magnification(half**2, barrel)) / frames.size

    def grown(size: Size) -> Size:
        return round(size[0] * growth[0]), round(size[1] * growth[1])

    @cache
    def grid(size: Size) -> torch.Tensor:
        place = growth * np.dstack(np.meshgrid(*((np.arange(count) + 0.5) * 2 / count - 1 for count in size)))
        return torch.from_numpy(place * compression(((place * half) ** 2).sum(2, keepdims=True), barrel)).float()[None]

    def warped(pictures: np.ndarray, size: Size) -> np.ndarray:
        planes = F.grid_sample(torch.tensor(pictures)[None].float(), grid(size), "bilinear", "border", False)
        return planes[0].round().byte().numpy()

    return resampled(frames, warped, grown(frames.size), grown(frames.source_size))
