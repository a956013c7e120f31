"""The same copies made on a GPU, in batches. Software takes over if they differ, fail or come more slowly."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from time import perf_counter

import numpy as np
import torch
import torch.nn.functional as F
from PIL import Image, ImageChops
from torch import Tensor

from swipe_torch.compute.batches import exact_arithmetic, gpu_batch_size, upload
from swipe_torch.compute.device import wake
from swipe_torch.errors import first_line
from swipe_torch.helpers.parallel import image_workers

from .color import needs_converting, srgb_table
from .copies import Copies, Developer, Item
from .frame import Picture, Size, at_common_scale
from .planes import coding_of, samples_of
from .video_picture import VideoPicture

# A batch's full frames wait in memory, so it holds no more frames or pixels than this.
_BATCH_FRAMES, _BATCH_PIXELS = 8, 34_000_000
_BYTES_PER_PIXEL = 100
# Software also makes the first few frames, and later one in this many, since a clip may open on black.
_CHECKED_FIRST, _CHECK_EVERY = 3, 64
# Resamplers differ at edges, so squares of this side are compared: by their mean and their greatest difference.
_SQUARE, _MEAN_DIFFERENCE, _GREATEST_DIFFERENCE = 16, 3.0, 24


def _looked_up(signal: Tensor, table: Tensor) -> Tensor:
    """(B, 3, H, W) through a (blue, green, red, 3) table. Its slices are stacked, as not every GPU samples in 3D."""
    steps = len(table)
    sheet = table.flatten(0, 1).permute(2, 0, 1).expand(len(signal), -1, -1, -1)
    red, green, blue = (signal.clamp(0, 1) * (steps - 1)).unbind(1)
    lower = blue.floor().clamp(max=steps - 2)
    below, above = (
        F.grid_sample(
            sheet,
            torch.stack([red / (steps - 1), (layer * steps + green) / (steps * steps - 1)], 3) * 2 - 1,
            align_corners=True,
        )
        for layer in (lower, lower + 1)
    )
    return torch.lerp(below, above, (blue - lower)[:, None])


def _upright_srgb(pictures: list[VideoPicture], size: Size, device: torch.device) -> Tensor:
    """(B, 3, height, width) from 0 to 1, for pictures of one kind."""
    first, coding = pictures[0], coding_of(pictures[0].frame)
    assert coding
    stacks = (np.stack(plane) for plane in zip(*(samples_of(picture.frame) for picture in pictures)))
    # Few GPU operations take unsigned 16-bit numbers.
    planes = [upload(stack.view(np.int16) if coding.bits > 8 else stack, device)[:, None].float() for stack in stacks]
    samples = torch.cat([F.interpolate(plane, planes[0].shape[2:]) for plane in planes], 1)
    whole, (left, top, right, bottom) = first.geometry(size)
    if whole != (first.frame.width, first.frame.height):
        samples = F.interpolate(samples, whole[::-1], mode="bicubic", antialias=True)
    # Before torch 2.14, MPS silently gets a convolution wrong if its weight is not contiguous.
    weight, bias = (upload(part, device) for part in np.split(coding.to_signal(), [3], 1))
    image = F.conv2d(samples[:, :, top:bottom, left:right], weight.view(3, 3, 1, 1), bias.view(3))
    if needs_converting(*(colours := (first.frame.color_primaries, first.frame.color_trc))):
        image = _looked_up(image, upload(srgb_table(*colours), device))
    turn = first.orientation
    return (image.mT if turn.transpose else image).clamp(0, 1).flip([3] * turn.flip_x + [2] * turn.flip_y)


def _kind(picture: Picture, size: Size) -> tuple | None:
    """Pictures of one kind can share a batch. None for those that only software handles."""
    if not isinstance(picture, VideoPicture) or picture.has_alpha or at_common_scale(picture.size, size) != size:
        return None
    frame, coding = picture.frame, coding_of(picture.frame)
    stored = frame.width, frame.height, frame.format.name, frame.color_primaries, frame.color_trc
    return (coding, stored) if coding else None


def _agree(own: Image.Image, software: Image.Image) -> bool:
    if own.size != software.size:
        return False
    difference = np.asarray(ImageChops.difference(*(image.reduce(_SQUARE).convert("RGB") for image in (own, software))))
    return bool(difference.mean() <= _MEAN_DIFFERENCE and difference.max() <= _GREATEST_DIFFERENCE)


@dataclass(frozen=True)
class DeviceDeveloper(Developer):
    source_size: Size
    device: torch.device
    say: Callable[[str], None]

    def _batch(self, pictures: list[VideoPicture]) -> list[list[Image.Image]]:
        with torch.inference_mode(), exact_arithmetic(self.device):
            sizes = [_upright_srgb(pictures, self.size, self.device)]
            for factor in self.shrink_factors():
                sizes.append(F.avg_pool2d(sizes[-1], factor, ceil_mode=True))
            # With a fourth channel, Pillow uses the pixels where they lie.
            padded = (F.pad((255 * size).round().permute(0, 2, 3, 1), (0, 1), value=255) for size in sizes)
            arrays = [size.byte().contiguous().cpu().numpy() for size in padded]
        return [
            [Image.frombuffer("RGBX", array.shape[1::-1], array, "raw", "RGBX", 0, 1) for array in copies]
            for copies in zip(*arrays)
        ]

    def _outruns_software(self, picture: Picture, seconds_each: float) -> bool:
        """Software works on several cores at once, and the device's batches pass through one."""
        start = perf_counter()
        self.copies(picture)
        return seconds_each <= (perf_counter() - start) / image_workers(self.source_size)

    def _checked_batch(self, pictures: list[Picture], done: int) -> list[Copies]:
        kinds = {_kind(picture, self.size) for picture in pictures}
        if len(kinds) > 1 or None in kinds:
            return [partial(self.copies, picture) for picture in pictures]
        if not done:
            wake(self.device)
        videos = [picture for picture in pictures if isinstance(picture, VideoPicture)]
        size = gpu_batch_size(self.device, _BYTES_PER_PIXEL * self.source_size[0] * self.source_size[1])
        began = perf_counter()
        results = [
            copies for start in range(0, len(videos), size) for copies in self._batch(videos[start : start + size])
        ]
        # The first batch pays for setting up, so the second is the one that is timed.
        if done == len(pictures) and not self._outruns_software(pictures[0], (perf_counter() - began) / len(pictures)):
            raise ValueError("it is slower here")
        for number, (picture, copies) in enumerate(zip(pictures, results), done):
            due = number < _CHECKED_FIRST or number % _CHECK_EVERY == 0
            if due and not all(map(_agree, copies, self.images(picture))):
                raise ValueError("its pictures differ from the software's")
        return [copies.copy for copies in results]

    def each(self, items: Iterable[Item], picture_of: Callable[[Item], Picture]) -> Iterator[tuple[Item, Copies]]:
        stream, done = iter(items), 0
        count = max(1, min(_BATCH_FRAMES, _BATCH_PIXELS // (self.source_size[0] * self.source_size[1])))
        while batch := list(islice(stream, count)):
            try:
                results = self._checked_batch([picture_of(item) for item in batch], done)
            except Exception as error:
                self.say(f"note: converting frames in software, not on device={self.device} ({first_line(error)})")
                break
            yield from zip(batch, results)
            done += len(batch)
        yield from super().each(batch, picture_of)
        yield from super().each(stream, picture_of)
