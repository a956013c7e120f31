"""The picture at any place along a route, from the folder's own pictures."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby

import numpy as np
import torch
from PIL import Image

from swipe_torch.compute.batches import download, run_blocks, upload
from swipe_torch.errors import SwipeError
from swipe_torch.features.step_flow import StepFlow, even_size
from swipe_torch.media.frame import Size, scaled
from swipe_torch.media.transparency import on_colour
from swipe_torch.media.working import working_size
from swipe_torch.mosaic.files import file_in
from swipe_torch.mosaic.overlap import laid_over
from swipe_torch.mosaic.records import Contents, PlacedFrame
from swipe_torch.saving.morphing import morphed

from .route import Route

# Flow is searched for in a frame with as many pixels as a 16:9 one this wide.
_FLOW_WIDTH = 288
# A step of fewer radians than this round a subject is too short to ghost.
_SHORT_STEP = np.radians(6)
_BYTES_PER_PIXEL = 120


def saved_picture(mosaic: Contents, frame: PlacedFrame, size: Size | None = None) -> Image.Image:
    """In RGB, or RGBA if it has transparency."""
    path = file_in(mosaic, str(frame.image))
    try:
        with Image.open(path, formats=["JPEG", "WEBP", "AVIF"]) as stored:
            stored.draft("RGB", size)
            picture = stored.convert("RGBA" if stored.has_transparency_data else "RGB")
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise SwipeError(f"{path}: the picture is damaged; run infer again") from error
    return picture.resize(size or picture.size, Image.Resampling.LANCZOS)


class Drawer:
    """Draws a mosaic, as it is shown, at one size. With `clear`, pictures are RGBA, and otherwise on white."""

    def __init__(self, mosaic: Contents, size: Size, clear: bool, device: torch.device) -> None:
        self._mosaic, self._size, self._clear, self._device = mosaic, size, clear, device
        self._flow_size = even_size(working_size((mosaic.width, mosaic.height), _FLOW_WIDTH))
        self._flow = StepFlow(self._flow_size, device)
        self._joins = {(join.first, join.second): np.reshape(join.matrix, (3, 3)) for join in mosaic.joins}
        self._picture = lru_cache(3)(self._read)

    def _read(self, frame: PlacedFrame) -> Image.Image:
        picture = saved_picture(self._mosaic, frame, self._size)
        return picture.convert("RGBA") if self._clear else on_colour(picture).convert("RGB")

    def _expected(self, first: PlacedFrame, second: PlacedFrame) -> np.ndarray:
        """(2, rows, columns) the flow that the map leads one to expect, in the pixels that flow is found in."""
        mosaic, whole = self._mosaic, np.array([self._mosaic.width, self._mosaic.height])
        spots = np.dstack(np.meshgrid(*((np.arange(count) + 0.5) / count - 0.5 for count in self._flow.grid))) * whole
        there = laid_over(mosaic, [first], [second], (mosaic.width, mosaic.height)).carried(spots)
        back = self._joins.get((second.index, first.index))
        if (
            matrix := self._joins.get((first.index, second.index), back if back is None else np.linalg.inv(back))
        ) is not None:
            there = spots @ matrix[:, :2].T + matrix[:, 2]
            there = there[..., :2] / there[..., 2:]
        return np.moveaxis((there - spots) * (1 - mosaic.orbiting(first)) * self._flow_size / whole, 2, 0)

    def _step(self, first: PlacedFrame, second: PlacedFrame, shares: np.ndarray) -> Iterator[np.ndarray]:
        """The pictures at these shares of the way from one frame to the next."""
        mosaic, device, pictures = self._mosaic, self._device, [self._picture(first), self._picture(second)]
        expected = upload(self._expected(first, second)[None], device)
        with torch.inference_mode():
            greys = (
                on_colour(one).convert("L").resize(scaled(self._flow_size, 2), Image.Resampling.BICUBIC)
                for one in pictures
            )
            start, end = (upload(np.asarray(grey)[None], device).float() for grey in greys)
            flow, is_clean = self._flow.finely(start, end, expected)
        is_short = (
            np.hypot(*laid_over(mosaic, [first], [second], (mosaic.width, mosaic.height)).shift[0])
            < _SHORT_STEP * mosaic.radian
        )
        if not (fades := bool(is_clean) or is_short) and mosaic.orbiting(first):
            yield from (np.asarray(pictures[int(share > 0.5)]) for share in shares)
            return
        ends = upload(np.stack([np.asarray(one) for one in pictures]), device)
        flow = (flow if fades else expected) * upload(2 / np.array(self._flow_size), device)[:, None, None]

        def work(span: slice) -> np.ndarray:
            return download([morphed(ends, flow, upload(shares[span], device), fades)])[0]

        for _, views in run_blocks(work, len(shares), 1, device, _BYTES_PER_PIXEL * self._size[0] * self._size[1]):
            yield from views

    def along(self, route: Route, stops: np.ndarray) -> Iterator[np.ndarray]:
        """(height, width, channels) uint8 at each of the stops."""
        places = np.interp(stops, route.along, np.arange(len(route.frames))).round(3)
        for (row, is_between), group in groupby(places, lambda place: (int(place), place % 1 > 0)):
            if is_between:
                yield from self._step(route.frames[row], route.frames[row + 1], np.array(list(group)) - row)
            else:
                yield from (np.asarray(self._picture(route.frames[row])) for _ in group)
