"""A folder of photos, or the pages of one file."""

import math
import threading
import weakref
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass, replace
from itertools import filterfalse
from pathlib import Path

import numpy as np
from PIL import Image

from swipe_torch.errors import Notice, SwipeError
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.helpers.storage import display_name

from .frame import MAX_PHOTO_PIXELS, Frame, Selection, Size, check_photo_count, check_size, fitted, fitted_into
from .levels import Levels, levels_for, samples_of
from .listing import advice_for, left_out, list_photos
from .masks import find_masks, hidden_by
from .spheres import NOT_FLAT, is_spherical_photo
from .stills import (
    Header,
    UnreadablePhoto,
    check_pixels,
    explained,
    formats,
    header_of,
    opened,
    read_cut_out,
    to_srgb,
)
from .transparency import Canvas, common_canvas, on_colour

# The range of a set of deep pictures is chosen from this many of them.
_LEVEL_SAMPLES = 32
# TIFF's NewSubfileType, and its bits for a reduced copy and for a mask.
_SUBFILE_TYPE, _NOT_A_PAGE = 254, 0b101


class _Pages:
    """One open file, since finding a page in a newly opened one means walking through all those before it."""

    def __init__(self, path: Path) -> None:
        with explained(path):
            self._path, self._image, self._lock = path, Image.open(path, formats=formats()), threading.Lock()
        weakref.finalize(self, self._image.close)

    @contextmanager
    def at(self, page: int) -> Iterator[Image.Image]:
        with self._lock, explained(self._path):
            # Coming from another page makes Pillow forget what it has decoded of this one.
            self._image.seek(int(page == 0 and getattr(self._image, "is_animated", False)))
            self._image.seek(page)
            check_pixels(self._path, self._image)
            yield self._image


@dataclass(frozen=True)
class PhotoPicture:
    """Raises `UnreadablePhoto` on use if the file is damaged behind its header."""

    path: Path
    header: Header
    page: tuple[_Pages, int] | None = None
    levels: Levels | None = None
    mask: Path | None = None
    canvas: Canvas | None = None
    decoded: Image.Image | None = None

    def samples(self) -> np.ndarray:
        with self.page[0].at(self.page[1]) if self.page else opened(self.path) as image:
            return samples_of(image, self.path)

    def held(self, size: Size) -> "PhotoPicture":
        """In memory, with enough pixels for `size`. Only a picture that came back reduced is ever decoded again."""
        return replace(self, decoded=self.whole(None if self.canvas else max(size)))

    def released(self) -> "PhotoPicture":
        """The reverse of `held`."""
        return replace(self, decoded=None)

    def whole(self, at_least: int | None = None) -> Image.Image:
        if self.decoded and (self.decoded.size == self.header.size or min(self.decoded.size) >= (at_least or math.inf)):
            return self.decoded
        if not self.page:
            return read_cut_out(self.path, at_least, self.levels)
        with self.page[0].at(self.page[1]) as image:
            return to_srgb(image, self.path, self.levels)

    def cut_out(self, size: Size) -> Image.Image:
        return fitted_into(self.canvas.holding(self.whole()) if self.canvas else self.whole(max(size)), size)

    def rgb(self, size: Size) -> Image.Image:
        return on_colour(self.cut_out(size))

    def gray(self, size: Size) -> np.ndarray:
        gray = self.rgb(size).convert("L")
        return np.asarray(hidden_by(self.mask, gray, size) if self.mask else gray)


def skipped_photo(name: str, cause: str) -> Notice:
    return Notice("unreadable_photo", f"Skipped {display_name(name)}: {cause}.")


def full_pages(image: Image.Image) -> Iterator[int]:
    """Moves through a file's pages. A TIFF may also hold thumbnails and masks, which are passed over."""
    with suppress(EOFError):
        for page in range(2**31):
            image.seek(page)
            if not getattr(image, "tag_v2", {}).get(_SUBFILE_TYPE, 0) & _NOT_A_PAGE:
                yield page


def _shared_levels(pictures: list[PhotoPicture]) -> Levels | None:
    def readable() -> Iterator[np.ndarray]:
        for row in evenly_spread(len(deep), _LEVEL_SAMPLES):
            with suppress(UnreadablePhoto):
                yield deep[row].samples()

    deep = [picture for picture in pictures if picture.header.deep]
    return levels_for(readable()) if deep else None


def _on_one_canvas(pictures: list[PhotoPicture]) -> list[PhotoPicture]:
    """Cut-outs that were trimmed differ in size, though not in scale."""
    if len({picture.header.size for picture in pictures}) == 1 or not all(one.header.has_alpha for one in pictures):
        return pictures
    with suppress(UnreadablePhoto):
        if canvases := common_canvas(picture.whole() for picture in pictures):
            header = (replace(picture.header, size=canvases[0].size, focal=None) for picture in pictures)
            return [replace(one, header=own, canvas=canvas) for one, own, canvas in zip(pictures, header, canvases)]
    return pictures


class Photos:
    def __init__(self, path: Path, selection: Selection) -> None:
        if selection.start is not None or selection.end is not None:
            raise SwipeError(f"{path}: photos have no times, so start= and end= do not apply")
        self.path = path
        self.notices: list[Notice] = []
        pictures = self._in_folder(selection.stride) if path.is_dir() else self._in_file(selection.stride)
        self._of_the_files = self.notices
        # Of every photo, taken or not, by its number.
        self.names = {index: f"page {index + 1}" if one.page else one.path.name for index, one in enumerate(pictures)}
        self._taken = list(self.names)[: selection.end_frame : selection.stride]
        self._pictures = dict(enumerate(pictures))
        self._arrange(selection.dropped.among(self.names.items()), None)

    def _arrange(self, dropped: Collection[int], size: Size | None) -> None:
        """Bring all but the `dropped` to one size and one range of levels."""
        gone, self.notices = set(dropped), list(self._of_the_files)
        self._pictures = {index: picture for index, picture in self._pictures.items() if index not in gone}
        if not self._pictures:
            raise SwipeError(f"{self.path}: drop= leaves no photos")
        pictures = _on_one_canvas(list(self._pictures.values()))
        sizes = Counter(picture.header.size for picture in pictures)
        self.size: Size = size or sizes.most_common(1)[0][0]
        self.has_one_size = len(sizes) == 1
        check_size(self.path, self.size, MAX_PHOTO_PIXELS)
        if odd := [picture for picture in pictures if fitted(picture.header.size, self.size) != self.size]:
            first = display_name(odd[0].path.name)
            message = f"{len(odd)} photos, from {first}, differ in shape and were padded or cropped to fit."
            self.notices.append(Notice("mixed_shapes", message))
        if (levels := _shared_levels(pictures)) and levels.stretched:
            message = f"Values from {levels.black:.5g} to {levels.white:.5g} run from black to white in every picture."
            self.notices.append(Notice("stretched", message))
        numbered = dict(zip(self._pictures, pictures))
        self._frames = [
            Frame(index, None, replace(one, levels=levels), None if one.page else one.path.name)
            for index in self._taken
            if (one := numbered.get(index))
        ]
        self.count_hint: int | None = len(self._frames)

    def without(self, dropped: Collection[int], size: Size | None = None) -> "Photos":
        """The others keep their numbers. They are brought to this `size`, or else to the commonest among them."""
        fewer = copy(self)
        fewer._arrange(dropped, size)
        return fewer

    def _in_folder(self, stride: int) -> list[PhotoPicture]:
        photos, pictures = list_photos(self.path), []
        check_photo_count(self.path, len(photos) // stride)
        if masks := find_masks(self.path, photos):
            first = display_name(next(iter(masks.values())).name)
            message = f"Used {len(masks)} masks, from {first}: what they have black is shown, but not matched."
            self.notices.append(Notice("masks", message))
        for photo in filterfalse(set(masks.values()).__contains__, photos):
            try:
                with opened(photo) as image:
                    if is_spherical_photo(image):
                        raise UnreadablePhoto(photo, NOT_FLAT)
                    pictures.append(PhotoPicture(photo, header_of(image), mask=masks.get(photo)))
                    if image.format in ("TIFF", "WEBP", "GIF", "PNG") and any(full_pages(image)):
                        advice = "to use them all, give that file as video="
                        self.notices.append(skipped_photo(f"all but the first picture in {photo.name}", advice))
            except UnreadablePhoto as error:
                self.notices.append(skipped_photo(photo.name, error.cause))
        self.notices += [skipped_photo(name, cause) for name, cause in left_out(self.path, photos)]
        if not pictures:
            advice = advice_for(self.path) or " ".join(notice.message for notice in self.notices[:1])
            raise SwipeError(f"{self.path}: the folder holds no readable photos. {advice}".rstrip())
        return pictures

    def _in_file(self, stride: int) -> list[PhotoPicture]:
        pages, pictures = _Pages(self.path), []
        with opened(self.path) as image:
            try:
                for page in full_pages(image):
                    check_pixels(self.path, image)
                    pictures.append(PhotoPicture(self.path, header_of(image), (pages, page)))
                    check_photo_count(self.path, len(pictures) // stride)
            except (OSError, TypeError, SyntaxError, ValueError):
                message = (
                    f"The file is cut short or damaged after page {len(pictures)}. The mosaic holds the readable part."
                )
                self.notices.append(Notice("cut_short", message))
        return pictures

    def frames(self) -> Iterator[Frame]:
        return iter(self._frames)
