"""What a photo says about itself. It is often written wrongly, and that must never cost the picture."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from PIL import ExifTags, Image

_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_PNG_START, _JPEG_START = b"\x89PNG\r\n\x1a\n", b"\xff\xd8"
# JPEG markers. Adobe's segment says how the colours are coded, so it is part of the picture.
_APPLICATION_SEGMENTS, _ADOBE, _START_OF_SCAN = range(0xE0, 0xF0), 0xEE, 0xDA


def ignore_metadata_warnings() -> None:
    warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.(Tiff|Jpeg)ImagePlugin")


def exif_value(image: Image.Image, tag: int, directory: int | None = None) -> Any:
    """None if the tag is absent or cannot be read."""
    # Pillow raises all sorts on a malformed block.
    with suppress(Exception):
        exif = image.getexif()
        return (exif if directory is None else exif.get_ifd(directory)).get(tag)
    return None


def orientation_of(image: Image.Image) -> int:
    value = exif_value(image, ExifTags.Base.Orientation)
    return next((known for known in _TURNS if value == known), 1)


def upright(image: Image.Image, orientation: int) -> Image.Image:
    """Always a copy. Pillow's `exif_transpose` also rewrites the EXIF, which fails on any mistyped tag."""
    return image.transpose(_TURNS[orientation]) if orientation in _TURNS else image.copy()


def upright_axes(orientation: int) -> np.ndarray:
    """(2, 2): the columns are the upright picture's right and down, in the stored picture's x and y."""
    corners = np.asarray(upright(Image.frombytes("L", (2, 2), bytes(range(4))), orientation), int)
    stored = np.stack([corners % 2, corners // 2])
    return np.column_stack([stored[:, 0, 1], stored[:, 1, 0]]) - stored[:, 0, :1]


def _png_chunks(data: bytes) -> Iterator[bytes]:
    start = len(_PNG_START)
    while start + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, start)
        if kind[:1].isupper() or kind == b"tRNS":
            yield data[start : start + length + 12]
        start += length + 12


def _jpeg_segments(data: bytes) -> Iterator[bytes]:
    start = len(_JPEG_START)
    while start + 4 <= len(data) and data[start] == 0xFF and (marker := data[start + 1]) != _START_OF_SCAN:
        segment = data[start : start + 2 + int.from_bytes(data[start + 2 : start + 4])]
        if marker not in _APPLICATION_SEGMENTS or marker == _ADOBE or segment[4:10] == b"Exif\0\0":
            yield segment
        start += len(segment)
    yield data[start:]


def without_optional_parts(data: bytes) -> bytes:
    """A PNG or JPEG file less the parts that Pillow refuses the whole for, if they are malformed."""
    if data.startswith(_PNG_START):
        return _PNG_START + b"".join(_png_chunks(data))
    return _JPEG_START + b"".join(_jpeg_segments(data)) if data.startswith(_JPEG_START) else data
