"""An ordered folder of photos."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageCms, ImageOps

from swipe_torch.errors import Notice, SwipeError, explain_os_errors
from swipe_torch.helpers.storage import SIGNATURE, display_name

from .frame import (
    MAX_PHOTO_PIXELS,
    Frame,
    Selection,
    Size,
    at_common_scale,
    centred,
    check_count,
    check_size,
    fitted,
)

PHOTO_SUFFIXES = {".jpg", ".jpeg", ".png", ".webp", ".tif", ".tiff", ".heic", ".heif", ".avif", ".bmp"}
_RAW_SUFFIXES = {".dng", ".cr2", ".cr3", ".nef", ".arw", ".raf", ".orf", ".rw2"}
_FILM_DIAGONAL = 43.27
_FORMATS = ["JPEG", "PNG", "WEBP", "TIFF", "HEIF", "AVIF", "BMP"]


class UnreadablePhoto(SwipeError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path}: {cause}")
        self.cause = cause


@cache
def _set_up_pillow() -> None:
    import pillow_heif

    pillow_heif.register_heif_opener()
    # Pillow's own limit is below what phones now save; `check_size` takes over from it.
    if Image.MAX_IMAGE_PIXELS is not None:
        Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, MAX_PHOTO_PIXELS)
    warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    _set_up_pillow()
    try:
        with Image.open(path, formats=_FORMATS) as image:
            if image.width * image.height > MAX_PHOTO_PIXELS:
                check_size(path, image.size, MAX_PHOTO_PIXELS)
            yield image
    except Image.DecompressionBombError as error:
        raise SwipeError(f"{path}: over the limit of {MAX_PHOTO_PIXELS // 10**6} megapixels") from error
    except Image.UnidentifiedImageError as error:
        raise UnreadablePhoto(path, "not an image in a supported format") from error
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or f"damaged image ({str(error).strip()})"
        raise UnreadablePhoto(path, cause) from error


def _to_srgb(image: Image.Image) -> Image.Image:
    profile = image.info.get("icc_profile")
    if image.mode.startswith(("I", "F")):
        levels = np.nan_to_num(np.asarray(image, np.float32))
        white = next(top for top in (1, 255, 65535, np.inf) if levels.max() <= top)
        white = 65535 if image.mode.startswith("I;16") else min(white, levels.max() + 1 if white > 65535 else white)
        image = Image.fromarray((levels.clip(0) * (255 / white)).round().astype(np.uint8))
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    if image.mode not in ("RGB", "CMYK", "L"):
        image = image.convert("RGB")
    if profile:
        # A broken profile leaves the colours as they are stored.
        with suppress(ImageCms.PyCMSError, OSError):
            target = ImageCms.createProfile("sRGB")
            image = ImageCms.profileToProfile(image, io.BytesIO(profile), target, outputMode="RGB") or image
    image = image.convert("RGB")
    image.info = {}
    return image


def read_photo(path: Path, at_least: int | None = None) -> Image.Image:
    """The upright sRGB picture. A JPEG may come back reduced, with both sides `at_least` long."""
    with _opened(path) as image:
        if at_least:
            image.draft(None, (at_least, at_least))
        return _to_srgb(ImageOps.exif_transpose(image))


@dataclass(frozen=True)
class Header:
    size: Size  # upright
    taken: str = ""  # sorts by time
    focal: float | None = None  # in units of the diagonal


def _header(path: Path) -> Header | None:
    """None for an overview that an earlier run wrote among the photos."""
    with _opened(path) as image:
        if image.info.get("comment") == SIGNATURE.encode():
            return None
        # Asking a PNG for EXIF that its header lacks would decode the whole picture.
        if image.format == "PNG" and "exif" not in image.info:
            return Header(image.size)
        exif = image.getexif()
        # Pillow reports a TIFF's size with its orientation already applied.
        turned = image.format != "TIFF" and exif.get(ExifTags.Base.Orientation) in (5, 6, 7, 8)
        shot = exif.get_ifd(ExifTags.IFD.Exif)
        focal = shot.get(ExifTags.Base.FocalLengthIn35mmFilm)
        return Header(
            (image.height, image.width) if turned else image.size,
            str(shot.get(ExifTags.Base.DateTimeOriginal, "")),
            focal / _FILM_DIAGONAL if isinstance(focal, int) and focal > 0 else None,
        )


def natural_key(name: str) -> tuple[list[int | str], str]:
    """Sorts IMG_2 before IMG_10, whatever the letter case."""
    pieces = re.split(r"([0-9]+)", Path(name).stem.casefold())
    return [int(piece) if position % 2 else piece for position, piece in enumerate(pieces)], name


def list_photos(folder: Path, suffixes: set[str] = PHOTO_SUFFIXES) -> list[Path]:
    with explain_os_errors(folder, "list the folder"):
        visible = [path for path in folder.iterdir() if not path.name.startswith(".")]
        named = [path for path in visible if path.suffix.lower() in suffixes]
        photos = [path for path in named if path.is_file() or not path.exists()]
    return sorted(photos, key=lambda path: natural_key(path.name))


@dataclass(frozen=True)
class PhotoPicture:
    """Raises `UnreadablePhoto` on use if the file is damaged behind its header."""

    path: Path
    header: Header

    def rgb(self, size: Size) -> Image.Image:
        photo = read_photo(self.path, at_least=max(size))
        return centred(photo.resize(at_common_scale(photo.size, size), Image.Resampling.BICUBIC, reducing_gap=3), size)

    def gray(self, size: Size) -> np.ndarray:
        return np.asarray(self.rgb(size).convert("L"))


def skipped_photo(name: str, cause: str) -> Notice:
    return Notice("unreadable_photo", f"Skipped {display_name(name)}: {cause}.")


class PhotoFolder:
    def __init__(self, path: Path, selection: Selection) -> None:
        if selection.start is not None or selection.end is not None:
            raise SwipeError(f"{path}: photos have no times, so start= and end= do not apply")
        self.path = path
        self.notices: list[Notice] = []
        photos = list_photos(path)
        check_count(path, len(photos) // selection.stride)
        self._headers = self._survey(photos)
        sizes = {photo: header.size for photo, header in self._headers.items()}
        if not sizes:
            raise SwipeError(f"{path}: the folder holds no readable photos (JPEG, PNG, WebP, TIFF or HEIC)")
        self._photos = list(enumerate(sizes))[: selection.end_frame : selection.stride]
        self.count_hint: int | None = len(self._photos)
        self.size: Size = Counter(sizes.values()).most_common(1)[0][0]
        check_size(path, self.size, MAX_PHOTO_PIXELS)
        odd = [display_name(photo.name) for photo, size in sizes.items() if fitted(size, self.size) != self.size]
        if odd:
            message = f"{len(odd)} photos, from {odd[0]}, differ in shape and were padded or cropped to fit."
            self.notices.append(Notice("mixed_shapes", message))

    def _survey(self, photos: list[Path]) -> dict[Path, Header]:
        headers = {}
        for photo in photos:
            try:
                if header := _header(photo):
                    headers[photo] = header
            except UnreadablePhoto as error:
                self.notices.append(skipped_photo(photo.name, error.cause))
        developed = {photo.stem for photo in photos}
        raws = [raw for raw in list_photos(self.path, _RAW_SUFFIXES) if raw.stem not in developed]
        self.notices += [skipped_photo(raw.name, "camera raw files are not supported") for raw in raws]
        return headers

    def frames(self) -> Iterator[Frame]:
        for index, photo in self._photos:
            yield Frame(index, None, PhotoPicture(photo, self._headers[photo]), photo.name)
