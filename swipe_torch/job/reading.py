"""The first stage: one pass over the source, which leaves small grey copies of all frames and pictures of some."""

from pathlib import Path
from typing import IO

from swipe_torch.compute.device import CPU, choose_device
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import optional_path
from swipe_torch.media import Source
from swipe_torch.media.clips import Clips
from swipe_torch.media.copies import Developer
from swipe_torch.media.device_copies import DeviceDeveloper
from swipe_torch.media.frame import within
from swipe_torch.media.hardware import Hardware
from swipe_torch.media.video import VideoFile
from swipe_torch.media.working import WorkingFrames, no_frames_yet, read_into
from swipe_torch.pins.keeping import GivenPins
from swipe_torch.saving.encoding import encoding_for
from swipe_torch.saving.images import SavedFrames, smaller_sides
from swipe_torch.saving.selection import runs_of
from swipe_torch.settings import InferSettings


def read_frames(
    source: Source, settings: InferSettings, file: IO[bytes], scratch: Path | None, pins: GivenPins, progress: Progress
) -> tuple[WorkingFrames, SavedFrames]:
    size, device = within(source.size, settings.max_size or max(source.size)), choose_device(settings.device)
    sides, background = smaller_sides(size), settings.page_colour or "white"
    if device != CPU and isinstance(source, VideoFile | Clips):
        frames = source.frames(Hardware(device.type, device.index or 0, progress.say))
        developer: Developer = DeviceDeveloper(size, sides, source.size, device, progress.say, background=background)
    else:
        frames, developer = source.frames(), Developer(size, sides, background=background)
    working, saved = (
        no_frames_yet(source, settings.method.width, file, optional_path(settings.mask)),
        SavedFrames(scratch, encoding_for(source, size, settings)),
    )
    saved.save(
        runs_of(read_into(working, source, pins.catching(frames, source.size), progress)), developer, source.size
    )
    return working, saved
