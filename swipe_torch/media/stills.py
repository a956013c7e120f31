"""Opening one picture file, and bringing it to upright sRGB."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from PIL import ExifTags, Image, ImageCms

from swipe_torch.errors import SwipeError

from .color import from_code_points
from .frame import MAX_PHOTO_PIXELS, Size, check_size
from .levels import Levels, in_eight_bits, is_deep
from .metadata import exif_value, ignore_metadata_warnings, orientation_of, without_optional_parts
from .transparency import on_colour, with_alpha

# Pillow names these, but needs another program or a handler to draw them, or they are not pictures.
_UNDRAWN = {"EPS", "WMF", "MPEG", "HDF5", "BUFR", "GRIB", "IPTC"}
_FILM_DIAGONAL = 43.27
_END_OF_JPEG = b"\xff\xd9"
_HEADER_BYTES = 2**16


class UnreadablePhoto(SwipeError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path}: {cause}")
        self.cause = cause


@cache
def formats() -> list[str]:
    """Sets Pillow up, and lists what it reads."""
    import pillow_heif

    pillow_heif.register_heif_opener()
    # Pillow's own limit is below what phones now save; `check_size` takes over from it.
    if Image.MAX_IMAGE_PIXELS is not None:
        Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, MAX_PHOTO_PIXELS)
    warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)
    ignore_metadata_warnings()
    Image.init()
    return [name for name in Image.ID if name not in _UNDRAWN]


@cache
def photo_suffixes() -> frozenset[str]:
    readable = {*formats(), "MPO"}
    return frozenset(suffix for suffix, name in Image.registered_extensions().items() if name in readable)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except Image.DecompressionBombError as error:
        raise SwipeError(f"{path}: over the limit of {MAX_PHOTO_PIXELS // 10**6} megapixels") from error
    except Image.UnidentifiedImageError as error:
        raise UnreadablePhoto(path, "not an image in a supported format") from error
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError, TypeError, struct.error) as error:
        cause = getattr(error, "strerror", None) or f"damaged image ({str(error).strip()})"
        raise UnreadablePhoto(path, cause) from error


def check_pixels(path: Path, image: Image.Image) -> None:
    if image.width * image.height > MAX_PHOTO_PIXELS:
        check_size(path, image.size, MAX_PHOTO_PIXELS)


def _open_bare(path: Path) -> Image.Image:
    return Image.open(io.BytesIO(without_optional_parts(path.read_bytes())), formats=["JPEG", "PNG"])


def _open(path: Path) -> Image.Image:
    try:
        return Image.open(path, formats=formats())
    except (OSError, ValueError):
        with path.open("rb") as file:
            if not file.read(4).startswith((b"\xff\xd8", b"\x89PNG")):
                raise
        return _open_bare(path)


@contextmanager
def opened(path: Path) -> Iterator[Image.Image]:
    with explained(path), _open(path) as image:
        check_pixels(path, image)
        yield image


def _code_points(image: Image.Image, path: Path) -> tuple[int, int] | None:
    """The primaries and transfer of an nclx profile. Pillow's AVIF reader does not pass one on."""
    if profile := image.info.get("nclx_profile"):
        return profile["color_primaries"], profile["transfer_characteristics"]
    if image.format == "AVIF":
        with path.open("rb") as file:
            codes = file.read(_HEADER_BYTES).partition(b"colrnclx")[2][:4]
        return struct.unpack(">HH", codes) if len(codes) == 4 else None
    return None


def to_srgb(image: Image.Image, path: Path, levels: Levels | None = None) -> Image.Image:
    """An upright copy, with no metadata: RGBA if it has transparency, and otherwise RGB."""
    profile, codes = image.info.get("icc_profile"), _code_points(image, path)
    image = in_eight_bits(image, path, levels)
    alpha = None
    if image.has_transparency_data:
        alpha = (image := image.convert("RGBA")).getchannel("A")
    if image.mode not in ("RGB", "CMYK", "L"):
        image = image.convert("RGB")
    if profile:
        # A broken profile leaves the colours as they are stored.
        with suppress(ImageCms.PyCMSError, OSError, TypeError):
            target = ImageCms.createProfile("sRGB")
            image = ImageCms.profileToProfile(image, io.BytesIO(profile), target, outputMode="RGB") or image
    elif codes:
        image = from_code_points(image, *codes)
    image = image.convert("RGB")
    image.info = {}
    return with_alpha(image, alpha) if alpha else image


def _with_end_marker(path: Path, at_least: int | None) -> Image.Image | None:
    """A JPEG that lacks nothing but its end marker. If more is missing, what fills the gap shows in the picture."""
    data, tries = path.read_bytes().removesuffix(b"\xff"), []
    for filler in (b"\x00", b"\xa5"):
        tries.append(Image.open(io.BytesIO(data + filler * 64 + _END_OF_JPEG), formats=["JPEG"]))
        tries[-1].draft(None, (at_least, at_least) if at_least else None)
    return tries[0] if tries[0].tobytes() == tries[1].tobytes() else None


def read_cut_out(path: Path, at_least: int | None = None, levels: Levels | None = None) -> Image.Image:
    """The upright sRGB picture. A JPEG may come back reduced, with both sides `at_least` long."""
    with opened(path) as image:
        if at_least:
            image.draft(None, (at_least, at_least))
        try:
            return to_srgb(image, path, levels)
        except (OSError, ValueError, SyntaxError):
            # A PNG may hold more metadata after its pixels.
            if image.format == "PNG":
                return to_srgb(_open_bare(path), path, levels)
            if image.format != "JPEG" or not (mended := _with_end_marker(path, at_least)):
                raise
            return to_srgb(mended, path)


def read_photo(path: Path, at_least: int | None = None) -> Image.Image:
    """As `read_cut_out`, but on white."""
    return on_colour(read_cut_out(path, at_least))


@dataclass(frozen=True)
class Header:
    size: Size  # upright
    deep: bool = False  # more than eight bits a sample
    taken: str = ""  # sorts by time
    focal: float | None = None  # in units of the diagonal
    has_alpha: bool = False
    orientation: int = 1  # as in EXIF


def header_of(image: Image.Image) -> Header:
    # Asking a PNG for EXIF that its header lacks would decode the whole picture.
    if image.format == "PNG" and "exif" not in image.info:
        return Header(image.size, is_deep(image), has_alpha=image.has_transparency_data)
    # Pillow reports a TIFF's size with its orientation already applied.
    turned = image.format != "TIFF" and orientation_of(image) in (5, 6, 7, 8)
    focal = exif_value(image, ExifTags.Base.FocalLengthIn35mmFilm, ExifTags.IFD.Exif)
    return Header(
        (image.height, image.width) if turned else image.size,
        is_deep(image),
        str(exif_value(image, ExifTags.Base.DateTimeOriginal, ExifTags.IFD.Exif) or ""),
        focal / _FILM_DIAGONAL if isinstance(focal, int) and focal > 0 else None,
        image.has_transparency_data,
        orientation_of(image),
    )
