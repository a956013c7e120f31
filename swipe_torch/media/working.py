"""Small grey copies of every frame, kept on disk so that any pair can be compared in flat memory."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from PIL import Image

from swipe_torch.errors import Notice, SwipeError
from swipe_torch.helpers.on_disk import OnDisk, read_rows
from swipe_torch.helpers.parallel import image_workers, threaded_map
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.helpers.storage import display_name

from .clips import Clips
from .frame import Frame, Size, Source, fitted, scaled
from .photos import PhotoPicture, skipped_photo
from .stills import Header, UnreadablePhoto, read_photo
from .video import VideoFile

# Photos overlap less than video frames do, so they are matched at as many pixels as a 16:9 frame this wide.
_DETAILED_WIDTH = 720


@dataclass
class WorkingFrames:
    """Rows count the frames that were kept, from 0; `indices` gives their numbers in the source."""

    file: IO[bytes]
    size: Size
    source_size: Size
    ignore: np.ndarray | None = None  # (height, width) bool
    indices: list[int] = field(default_factory=list)
    times: list[float | None] = field(default_factory=list)
    names: list[str | None] = field(default_factory=list)
    sharpness: list[float] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    # Photos may say when and through what lens they were taken, and are kept with more pixels too.
    photos: list[Header] = field(default_factory=list)
    details: OnDisk | None = None
    path: Path = Path()
    clips: list[str] = field(default_factory=list)  # among several videos, the name of each frame's
    source: Source | None = None  # to read again, with more pixels
    order: list[int] | None = None  # the numbers of photos that are known to follow one another
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def __len__(self) -> int:
        return len(self.indices)

    @property
    def side(self) -> float:
        """That of a square with as many pixels."""
        return float(np.sqrt(np.prod(self.size)))

    def append(self, gray: np.ndarray, index: int, time: float | None = None, name: str | None = None) -> None:
        self.file.seek(len(self) * gray.size)
        self.file.write(gray.tobytes())
        self.indices.append(index)
        self.times.append(time)
        self.names.append(name)
        self.sharpness.append(_sharpness(gray))

    def read(self, rows: Sequence[int] | np.ndarray) -> np.ndarray:
        """(len(rows), height, width) uint8."""
        with self._lock:
            return read_rows(self.file, rows, self.size[::-1], np.dtype(np.uint8))

    def sample(self, count: int) -> np.ndarray:
        """Up to so many frames, evenly spread."""
        return self.read(evenly_spread(len(self), count))

    def ignoring(self, pixels: np.ndarray) -> "WorkingFrames":
        """The same frames, with these pixels ignored as well."""
        return replace(self, ignore=pixels if self.ignore is None else pixels | self.ignore) if pixels.any() else self

    def shared(self) -> dict[str, Any]:
        """The fields from which to make a view that reads the same frames in its own way."""
        return {one.name: getattr(self, one.name) for one in fields(WorkingFrames)}

    def read_masked(self, rows: Sequence[int] | np.ndarray) -> np.ndarray:
        """For methods with no notion of a mask: ignored pixels take each frame's mean grey."""
        frames = self.read(rows)
        if self.ignore is not None:
            frames[:, self.ignore] = frames[:, ~self.ignore].mean(1, keepdims=True).round()
        return frames

    @property
    def detailed_size(self) -> Size:
        return _detailed_size(self) if self.photos else self.size

    def read_detailed(self, rows: np.ndarray) -> np.ndarray:
        return self.details[rows] if self.details is not None else self.read(rows)

    def append_photo(self, header: Header, detailed: np.ndarray) -> None:
        self.photos.append(header)
        if detailed.shape != self.size[::-1]:
            self.details = OnDisk(detailed[None][:0]) if self.details is None else self.details
            self.details.extend(detailed[None])

    @property
    def focal(self) -> float | None:
        """The first frame's focal length in units of its diagonal, if EXIF gives it."""
        return self.photos[0].focal if self.photos else None

    def likely_order(self) -> np.ndarray:
        """The rows in the known `order`; or by the time that each photo was taken, if all say; or else by name."""
        taken, places = [photo.taken for photo in self.photos], {one: at for at, one in enumerate(self.order or [])}
        rows = np.argsort(taken, kind="stable") if taken and all(taken) else np.arange(len(self))
        return rows[np.argsort([places.get(self.indices[row], len(places)) for row in rows], kind="stable")]

    def labels(self) -> list[str]:
        """How the user knows each frame."""
        return [display_name(name) if name else str(index) for name, index in zip(self.names, self.indices)]

    @property
    def are_photos(self) -> bool:
        return self.times[0] is None

    def breaks(self) -> np.ndarray:
        """(N - 1,) True for the steps from one video to the next."""
        clips = np.array(self.clips or [""] * len(self))
        return clips[1:] != clips[:-1]

    def clock(self) -> np.ndarray:
        """Each frame's time, in units of the usual interval between two."""
        times = np.array(self.indices if self.are_photos else self.times, float)
        steps = np.diff(times) / np.median(np.diff(times))
        return np.append(0, np.cumsum(steps.clip(0.2, 50)))


def _detailed_size(frames: WorkingFrames) -> Size:
    return max(min(working_size(frames.source_size, _DETAILED_WIDTH), frames.source_size), frames.size)


def _sharpness(gray: np.ndarray) -> float:
    """The geometric mean of fine detail along each axis, so that a smear in either lowers it."""
    lines = gray[::3].astype(np.int16).T, gray[:, ::3].astype(np.int16)
    across, down = (np.abs(line[2:] + line[:-2] - 2 * line[1:-1]).mean(dtype=np.float32) for line in lines)
    return float(np.sqrt(across * down))


def working_size(source_size: Size, width: int) -> Size:
    """The source's shape, with as many pixels as a 16:9 frame that is `width` wide."""
    return scaled(source_size, (width * width * 9 / 16 / (source_size[0] * source_size[1])) ** 0.5)


def read_mask(path: Path, source_size: Size, size: Size) -> np.ndarray:
    """True where the mask is dark."""
    mask = read_photo(path).convert("L")
    if fitted(mask.size, source_size) != source_size:
        shapes = f"{mask.width}x{mask.height}, but the frames are {source_size[0]}x{source_size[1]}"
        raise SwipeError(f"{path}: the mask is {shapes}")
    ignore = np.asarray(mask.resize(size, Image.Resampling.BOX)) < 128
    if ignore.mean() > 0.95:
        raise SwipeError(f"{path}: the mask hides the whole frame; paint only what to ignore in black")
    return ignore


def no_frames_yet(source: Source, width: int, file: IO[bytes], mask: Path | None = None) -> WorkingFrames:
    size = working_size(source.size, width)
    return WorkingFrames(
        file, size, source.size, read_mask(mask, source.size, size) if mask else None, path=source.path, source=source
    )


def read_into(
    working: WorkingFrames, source: Source, frames: Iterator[Frame], progress: Progress
) -> Iterator[tuple[Frame, np.ndarray, float]]:
    """Add the source's frames, and pass each on with its grey copy and sharpness."""

    def shrink(frame: Frame) -> tuple[list[np.ndarray] | Notice, Frame]:
        sizes = [working.size]
        try:
            if isinstance(frame.picture, PhotoPicture):
                sizes.append(_detailed_size(working))
                frame = replace(frame, picture=frame.picture.held(sizes[-1]))
            return [frame.picture.gray(size) for size in dict.fromkeys(sizes)], frame
        except UnreadablePhoto as error:
            return skipped_photo(frame.name or f"page {frame.index + 1}", error.cause), frame

    # A video's frames come decoded, and shrinking one is quicker than handing it to another thread.
    decoded = isinstance(source, VideoFile | Clips)
    shrunk = map(shrink, frames) if decoded else threaded_map(shrink, frames, image_workers(source.size), waiting=0)
    for grays, frame in progress.each(shrunk, "Reading", source.count_hint, "frames"):
        if isinstance(grays, Notice):
            working.notices.append(grays)
            continue
        working.append(grays[0], frame.index, frame.time, frame.name)
        if isinstance(frame.picture, PhotoPicture):
            working.append_photo(frame.picture.header, grays[-1])
        if frame.clip:
            working.clips.append(frame.clip)
        yield frame, grays[0], working.sharpness[-1]
    working.notices += source.notices
    if len(working) < 2:
        found = "only one frame" if len(working) else "no frames"
        reasons = "".join(f" {notice.message}" for notice in working.notices[:3])
        raise SwipeError(f"{source.path}: {found} to work with; a mosaic needs at least two.{reasons}")
