"""Several videos as one: their frames are numbered, and their times run, straight through."""

import re
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from swipe_torch.errors import Notice, SwipeError
from swipe_torch.helpers.storage import display_name

from .frame import Frame, Picture, Selection, Size, check_count, selected
from .hardware import Hardware
from .video import VideoFile

MAX_CLIPS = 1000
# GoPro puts the chapter's number before the recording's.
_CHAPTER = re.compile(r"G[HXP](\d\d)(\d{4})|GOPR(\d{4})", re.I)


def in_recorded_order(paths: list[Path]) -> list[Path]:
    marks = [found for path in paths if (found := _CHAPTER.fullmatch(path.stem))]
    if len(marks) < len(paths):
        return paths
    return [path for _, path in sorted(((mark[2] or mark[3], mark[1] or ""), path) for mark, path in zip(marks, paths))]


def _names(paths: list[Path]) -> list[str]:
    """Two cameras may give their files the same name."""
    uses = Counter(path.name for path in paths)
    return [
        display_name(path.name if uses[path.name] == 1 else f"{path.name} ({number})")
        for number, path in enumerate(paths, 1)
    ]


class Clips:
    """`path` names the whole. If it is their folder, a video that cannot be read is passed over."""

    def __init__(self, path: Path, paths: list[Path], selection: Selection) -> None:
        if len(paths) > MAX_CLIPS:
            raise SwipeError(f"{path}: {len(paths):,} videos are over the limit of {MAX_CLIPS:,}")
        self.path, self._selection = path, selection
        self.videos: dict[str, VideoFile] = {}
        self._skipped: list[Notice] = []
        for name, own in zip(_names(paths), paths):
            try:
                self.videos[name] = VideoFile(own, Selection())
            except SwipeError as error:
                if not path.is_dir():
                    raise
                cause = str(error).removeprefix(f"{own}: ")
                self._skipped.append(Notice("unreadable_clip", f"Skipped {name}: {display_name(cause)}."))
        if not self.videos:
            raise SwipeError(f"{path}: none of its videos can be read. {self._skipped[0].message}")
        self.notices = list(self._skipped)
        sizes = Counter(video.size for video in self.videos.values())
        self.size: Size = max(sizes, key=lambda size: (sizes[size], size[0] * size[1]))
        whole = selection.start is None and selection.end is None
        self.count_hint = (
            sum(video.count_hint or 0 for video in self.videos.values()) * whole // selection.stride or None
        )
        check_count(path, self.count_hint or 0)

    def _pictures(self, hardware: Hardware | None) -> Generator[tuple[float, Picture], None, None]:
        start = 0.0
        for name, video in self.videos.items():
            self._playing = name
            time = 0.0
            for frame in video.frames(hardware):
                time = frame.time or 0
                yield start + time, frame.picture
            start += time + 1 / video.rate
            self.notices += [replace(note, message=f"{self._playing}: {note.message}") for note in video.notices]

    def frames(self, hardware: Hardware | None = None) -> Iterator[Frame]:
        self.notices = list(self._skipped)
        with closing(self._pictures(hardware)) as pictures:
            for frame in selected(self.path, pictures, self._selection):
                yield replace(frame, clip=self._playing)
