"""What is known of pairs of frames. Each part is measured when it is first asked for, and only once."""

from functools import cached_property

import numpy as np

from swipe_torch.methods.placing import Task

from ..tracking.track import Track
from .keyframes import Keyframes, select_keyframes
from .matching import NearMatches
from .pairing import neighbours_in
from .photo_matching import PhotoPairs
from .sampling import pairs_to_sample, sample_of_clip, sample_of_photos
from .wide_baseline.links import Links
from .wide_baseline.matcher import WideMatcher


class ClipGraph:
    """Of a video, or of photos that are a film's frames."""

    def __init__(self, task: Task, track: Track) -> None:
        self.task, self.track = task, track

    @cached_property
    def sample(self) -> NearMatches:
        return sample_of_clip(self.task, self.track.flat)

    @cached_property
    def keyframes(self) -> Keyframes:
        return select_keyframes(self.task, self.track.flat)

    @cached_property
    def strided(self) -> Track:
        return self.track.with_strides(self.task.frames)


class PhotoGraph:
    """Of photos in any order. A few links do for a sample, and an orbit needs no more."""

    def __init__(self, task: Task) -> None:
        self.task, self.wide = task, WideMatcher(task, np.arange(len(task.frames)))
        self.pairs = PhotoPairs.of(task, self.wide)
        self._sampled = self.wide.match(pairs_to_sample(self.wide))
        self.sample = sample_of_photos(task, self.wide, self._sampled)

    @cached_property
    def links(self) -> Links:
        """All the pairs that one homography lines up."""
        orders = self.task.frames.likely_order(), self.wide.rows
        return self.wide.explore(np.concatenate([neighbours_in(order) for order in orders]), self._sampled)


ViewGraph = ClipGraph | PhotoGraph
