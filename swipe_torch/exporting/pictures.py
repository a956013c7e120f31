"""Films, stills and sprite sheets along a mosaic's route."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from PIL import Image

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.progress import Progress
from swipe_torch.media.frame import Size, scaled
from swipe_torch.mosaic.records import Contents
from swipe_torch.mosaic.shown import as_shown
from swipe_torch.settings import ExportSettings, parse_crop

from .drawing import Drawer, saved_picture
from .films import FORMATS, palette_of, write_film
from .route import route_of

SHEET_FORMATS = {".jpg": "jpeg", ".jpeg": "jpeg", ".png": "png", ".webp": "webp"}
_COUNT, _SHEET_TILE, _QUALITY = 36, 640, 92
# In pixels: the most that WebP holds, and that browsers will decode.
_SHEET_SIDE, _SHEET_AREA = 16383, 100 * 10**6
# By default, a film of anything but a circle round a subject moves this many frame widths a second, within these times.
_PACE, _LONGEST = 0.35, 60
_PALETTE_SAMPLES = 12


class _Views:
    """The pictures of one export. Asked for another shape, an orbit is padded, since its subject fills it."""

    def __init__(
        self, stored: Contents, settings: ExportSettings, usual_size: float, clear: bool, device: torch.device
    ) -> None:
        mosaic = as_shown(stored)
        own = np.array(saved_picture(mosaic, mosaic.dragged[0]).size)
        shape = np.array([parse_crop(settings.crop) or own[0] / own[1], 1])
        whole = shape * (np.max if mosaic.is_orbit else np.min)(own / shape)
        zoom = (settings.size or min(usual_size, whole.max())) / whole.max()
        self.size: Size = (max(2, 2 * round(whole[0] * zoom / 2)), max(2, 2 * round(whole[1] * zoom / 2)))
        self._inner = scaled((own[0], own[1]), zoom) if parse_crop(settings.crop) else self.size
        self._drawer, self.route = Drawer(mosaic, self._inner, clear, device), route_of(mosaic)
        self._ground = (0, 0, 0, 0) if clear else "white" if mosaic.background == "none" else mosaic.page_colour
        self.mode = "RGBA" if clear else "RGB"

    def at(self, stops: np.ndarray) -> Iterator[np.ndarray]:
        for view in self._drawer.along(self.route, stops):
            canvas = Image.new(self.mode, self.size, self._ground)
            canvas.paste(
                Image.fromarray(view), ((self.size[0] - self._inner[0]) // 2, (self.size[1] - self._inner[1]) // 2)
            )
            yield np.asarray(canvas)


def export_film(
    mosaic: Contents, settings: ExportSettings, path: Path, device: torch.device, progress: Progress
) -> str:
    """In the format that the path's suffix names. Returns what it holds, in words."""
    kind = FORMATS[path.suffix.lower()]
    views = _Views(mosaic, settings, kind.size, False, device)
    route = views.route
    paced = min(max(kind.seconds, route.length * (2 - route.closed) / _PACE), _LONGEST)
    count = round(kind.rate * (settings.seconds or (kind.seconds if route.closed and mosaic.is_orbit else paced)))
    real_frames = route.along[np.linspace(0, len(route.along) - 1, _PALETTE_SAMPLES).astype(int)]
    palette = palette_of(views.at(real_frames)) if kind.pixels == "pal8" else None
    write_film(
        progress.each(views.at(route.looping_stops(count)), "Drawing", count, "frames"), path, kind, views.size, palette
    )
    return f"{count / kind.rate:g} s at {views.size[0]}x{views.size[1]}, which {'loops' if route.closed else 'swings'}"


def export_stills(
    mosaic: Contents, settings: ExportSettings, folder: Path, device: torch.device, progress: Progress
) -> str:
    """Numbered from 1, as JPEG, or as PNG if they have transparency."""
    views, count = _Views(mosaic, settings, math.inf, mosaic.background == "none", device), settings.count or _COUNT
    for number, view in enumerate(
        progress.each(views.at(views.route.even_stops(count)), "Drawing", count, "stills"), 1
    ):
        name = f"{number:0{max(3, len(str(count)))}d}.{'png' if views.mode == 'RGBA' else 'jpg'}"
        Image.fromarray(view).save(folder / name, quality=_QUALITY)
    return f"{count} stills of {views.size[0]}x{views.size[1]}"


def export_sheet(
    mosaic: Contents, settings: ExportSettings, path: Path, device: torch.device, progress: Progress
) -> str:
    """The stills in rows, as one picture. Its grid is the squarest that they fill."""
    kind, count = SHEET_FORMATS[path.suffix.lower()], settings.count or _COUNT
    views = _Views(mosaic, settings, _SHEET_TILE, mosaic.background == "none" and kind != "jpeg", device)
    columns = next(across for across in range(math.ceil(count**0.5), count + 1) if count % across == 0)
    (width, height), size = views.size, (columns * views.size[0], count // columns * views.size[1])
    if max(size) > _SHEET_SIDE or size[0] * size[1] > _SHEET_AREA:
        limit = f"{_SHEET_SIDE:,} pixels a side and {_SHEET_AREA // 10**6} megapixels"
        raise SwipeError(
            f"count={count}: a sheet of {size[0]}x{size[1]} is over the limit of {limit}; lower size= or count="
        )
    sheet = Image.new(views.mode, size)
    for number, view in enumerate(progress.each(views.at(views.route.even_stops(count)), "Drawing", count, "stills")):
        sheet.paste(Image.fromarray(view), (number % columns * width, number // columns * height))
    sheet.save(path, kind, quality=_QUALITY)
    return f"{count} stills of {width}x{height}, in {count // columns} rows of {columns}"
