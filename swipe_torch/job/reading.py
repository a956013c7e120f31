"""The first stage: one pass over the source, which leaves small grey copies of all frames and pictures of some."""

import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from swipe_torch.compute.hardware import may_be_a_gpu
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import optional_path
from swipe_torch.media import Source
from swipe_torch.media.clips import Clips
from swipe_torch.media.copies import Developer
from swipe_torch.media.frame import Frame, Size, within
from swipe_torch.media.hardware import Hardware
from swipe_torch.media.video import VideoFile
from swipe_torch.media.working import no_frames_yet, read_into
from swipe_torch.saving.encoding import Encoding, encoding_for
from swipe_torch.saving.images import SavedFrame, SavedFrames, smaller_sides
from swipe_torch.saving.selection import Run, runs_of
from swipe_torch.settings import InferSettings
from swipe_torch.sorting import Glance

from .choosing import Choice, glance_at

# For fewer pixels than this, a GPU would not make up for the wait until torch is loaded.
_WORTH_THE_WAIT = 600 * 1920 * 1080


def _is_worth_a_gpu(source: Source) -> bool:
    return "torch" in sys.modules or (source.count_hint or math.inf) * math.prod(source.size) > _WORTH_THE_WAIT


def _opened(
    source: Source, size: Size, encoding: Encoding, settings: InferSettings, progress: Progress
) -> tuple[Iterator[Frame], Developer]:
    """On a GPU if that is worth it, and otherwise without importing torch."""
    sides = smaller_sides(size)
    options: dict[str, Any] = {"background": settings.page_colour or "white", "planar_from": encoding.planar_from}
    if isinstance(source, VideoFile | Clips) and _is_worth_a_gpu(source) and may_be_a_gpu(settings.device):
        from swipe_torch.compute.device import CPU, choose_device
        from swipe_torch.media.device_copies import DeviceDeveloper

        if (device := choose_device(settings.device)) != CPU:
            frames = source.frames(Hardware(device.type, device.index or 0, progress.say))
            return frames, DeviceDeveloper(size, sides, source.size, device, progress.say, **options)
    return source.frames(), Developer(size, sides, **options)


class Reading:
    """Whatever can be done before the first frame is done at once, while nothing competes for the interpreter."""

    def __init__(
        self, choice: Choice, settings: InferSettings, file: IO[bytes], scratch: Path | None, progress: Progress
    ) -> None:
        self.choice, self._progress, source = choice, progress, choice.source
        size = within(source.size, settings.max_size or max(source.size))
        self.saved = SavedFrames(scratch, encoding_for(source, size, settings))
        self.frames, self._developer = _opened(source, size, self.saved.encoding, settings, progress)
        self.working = no_frames_yet(source, settings.method.width, file, optional_path(settings.mask))
        self.working.source = choice.whole
        self.glances: list[Glance] = []
        self.apart: list[SavedFrame] = []

    def _glancing(self, runs: Iterator[Run]) -> Iterator[Run]:
        for run in runs:
            with self._progress.timed("sort"):
                self.glances += filter(None, [glance_at(run.sharpest)])
            yield run

    def run(self, frames: Iterator[Frame]) -> None:
        """`frames` are its own, which the caller may watch as they pass."""
        choice, size = self.choice, self.choice.source.size
        runs = runs_of(read_into(self.working, choice.source, frames, self._progress))
        self.saved.frames += self.saved.save(runs if choice.is_sorted else self._glancing(runs), self._developer, size)
        if choice.apart:
            apart = (Run(one.index, one.index, one, 1) for one in choice.whole.frames() if one.index in choice.apart)
            self.apart = self.saved.save(apart, self._developer, size)
