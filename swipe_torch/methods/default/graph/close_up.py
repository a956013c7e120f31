"""The part of the picture that moves, cut out and enlarged, so that a small subject is measured as well as any."""

import io
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
from PIL import Image
from scipy import ndimage

from swipe_torch.geometry.correspondences import Correspondences
from swipe_torch.helpers.on_disk import OnDisk
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.media.frame import Size, scaled
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Task

from ..prepare.backdrop import Backdrop
from .flow_matching import FlowMatches, match_by_flow

# A close-up is enlarged this many times, but has a count of pixels in this range.
_ENLARGED, _PIXELS = 1.5, (6000, 20_000)
# A video is read again if that gives this many times the detail.
_WORTH_READING = 1.5
_THUMBNAIL_PIXELS = 1000
_MARGIN, _WIDEST, _ENCLOSED = 0.08, 2, 0.75
# Specks with less than this share of the largest patch's area are not the subject.
_SPECK = 0.1
_STILL_SAMPLES, _DETAIL_SIGMA, _BLACK_OFFSET = 16, 5, 16


@dataclass(frozen=True)
class CloseUp:
    task: Task
    backdrop: Backdrop
    box: np.ndarray  # (2, 2) its top left and bottom right, in working pixels
    transposed: bool = False  # so that a subject that tumbles seems to turn
    sharper: OnDisk | None = None  # cuts from a video that was read again

    @classmethod
    def of(cls, task: Task, backdrop: Backdrop) -> "CloseUp":
        patches = ndimage.label(backdrop.moving)[0]
        area = np.append(0, np.bincount(patches.ravel())[1:])
        points = np.argwhere((area >= _SPECK * area.max())[patches])[:, ::-1]
        middle, half = (points.min(0) + points.max(0) + 1) / 2, (np.ptp(points, axis=0) + 1) * (0.5 + _MARGIN)
        half = np.maximum(half, half.max() / _WIDEST)
        close_up = cls(task, backdrop, np.array([middle - half, middle + half]).clip(0, task.frames.size))
        return replace(close_up, sharper=close_up._read_again())

    def _read_again(self) -> OnDisk | None:
        """A video's working frames keep too little of a small subject. Photos can be read again at any time."""
        frames = self.task.frames
        gain = min(np.sqrt(_PIXELS[1] / np.diff(self.box, axis=0).prod()), frames.source_size[0] / frames.size[0])
        if frames.photos or frames.source is None or gain < _WORTH_READING:
            return None
        whole = scaled(frames.size, gain)
        size = self._size_from(whole)
        cuts = OnDisk(np.empty((0, *size[::-1]), np.uint8))
        with self.task.progress.timed("read"):
            again = self.task.progress.each(frames.source.frames(), "Reading closer", len(frames), "frames")
            for row, frame in enumerate(islice(again, len(frames))):
                cuts.extend(self._cut(frame.picture.gray(whole), row, size)[None])
        return cuts

    def _oriented(self, points: np.ndarray) -> np.ndarray:
        return points[..., ::-1] if self.transposed else points

    @property
    def middle(self) -> np.ndarray:
        """In frame sides, from the frame's centre."""
        size = self.task.frames.size
        return self._oriented(self.box.mean(0) - np.divide(size, 2)) / np.sqrt(np.prod(size))

    @property
    def share(self) -> float:
        """Its side, in frame sides."""
        return float(np.sqrt(np.diff(self.box, axis=0).prod() / np.prod(self.task.frames.size)))

    @property
    def radius(self) -> float:
        """Half the width of what moves, in frame sides."""
        (left, top), (right, bottom) = self.box.round().astype(int)
        across = np.flatnonzero(self.backdrop.moving[top:bottom, left:right].any(int(self.transposed)))
        return float((np.ptp(across) + 1) / 2 / self.task.frames.side)

    @property
    def is_enclosed(self) -> bool:
        """Whether what moves stays clear of both sides, unlike a train, and of top or bottom, unlike a padded clip."""
        (left, top), (right, bottom) = self._oriented(np.array([self.box[0] > 0, self.box[1] < self.task.frames.size]))
        # A faint wall that slides by seems still only in the dark margins of a vignette.
        width = self._oriented(np.diff(self.box, axis=0)[0] / self.task.frames.size)[0]
        return bool(left and right and (top or bottom) and width < _ENCLOSED)

    def _size(self, pixels: float) -> Size:
        width, height = np.diff(self.box, axis=0)[0]
        return scaled((width, height), (pixels / width / height) ** 0.5)

    def _cut(self, picture: np.ndarray, row: int | None, size: Size) -> np.ndarray:
        shake, whole = self.backdrop.shake, np.array(picture.shape[::-1])
        box = self.box if shake is None or row is None else self.box - shake.shift[row]
        box = box * whole / self.task.frames.size
        box -= np.minimum(box[0], 0) + np.maximum(box[1] - whole, 0)
        return np.asarray(Image.fromarray(picture).resize(size, Image.Resampling.BICUBIC, tuple(box.clip(0).ravel())))

    def thumbnails(self, rows: np.ndarray) -> np.ndarray:
        """(len(rows), pixels) of what moves, evened for exposure."""
        frames, size, small = self.task.frames, self._size(_THUMBNAIL_PIXELS), []
        moving = self._cut(self.backdrop.moving.astype(np.float32), None, size) > 0.2
        for row in rows.tolist():
            levels = self._cut(frames.read_masked([row])[0], row, size)[moving] + np.float32(1)
            small.append(levels / levels.mean())
        return np.array(small)

    def surroundings(self, rows: np.ndarray) -> np.ndarray:
        """(len(rows), pixels) of what stands still, evened for exposure."""
        still = np.flatnonzero(~self.backdrop.moving)
        still = still[:: len(still) // _THUMBNAIL_PIXELS + 1]
        levels = np.array([self.task.frames.read([row]).ravel()[still] for row in rows.tolist()]) + float(_BLACK_OFFSET)
        return levels / levels.mean(1, keepdims=True) if len(still) else np.ones((len(rows), 1))

    def _size_from(self, whole: Size) -> Size:
        return self._size(np.clip((_ENLARGED * self.share) ** 2 * np.prod(whole), *_PIXELS))

    def _detailed(self, row: int) -> np.ndarray:
        if self.sharper is not None:
            return self.sharper[np.array([row])][0]
        frames = self.task.frames
        return self._cut(frames.read_detailed(np.array([row]))[0], row, self._size_from(frames.detailed_size))

    @cached_property
    def _still(self) -> np.ndarray:
        """The log of the detail that all frames have, such as a bottle's highlight. It would hold flow back."""
        rows = evenly_spread(len(self.task.frames), _STILL_SAMPLES)
        light = np.log([self._detailed(row) + np.float32(_BLACK_OFFSET) for row in rows.tolist()])
        detail = light - ndimage.gaussian_filter(light, (0, _DETAIL_SIGMA, _DETAIL_SIGMA))
        return np.median(detail, 0)

    def match(self, pairs: np.ndarray) -> FlowMatches:
        """By flow, in the whole frame's coordinates."""
        share, (rows, own) = self.share, np.unique(pairs, return_inverse=True)
        size = self._still.shape[1], self._still.shape[0]
        cuts = WorkingFrames(io.BytesIO(), size[::-1] if self.transposed else size, size)
        with self.task.progress.timed("match"):
            for row in rows.tolist():
                cut = (
                    ((self._detailed(row) + np.float32(_BLACK_OFFSET)) * np.exp(-self._still) - _BLACK_OFFSET)
                    .clip(0, 255)
                    .astype(np.uint8)
                )
                cuts.append(cut.T if self.transposed else cut, row)
            found = match_by_flow(
                cuts, own.reshape(pairs.shape), np.zeros(pairs.shape), self.task.device, self.task.progress, True
            )

        def in_frame(side: Correspondences) -> Correspondences:
            first, second = (points * share + self.middle for points in (side.first, side.second))
            return replace(side, pairs=rows[side.pairs], first=first, second=second, whitening=side.whitening / share)

        return replace(found, there=in_frame(found.there), back=in_frame(found.back))
