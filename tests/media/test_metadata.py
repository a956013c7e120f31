"""No fault in what a photo says about itself may cost the picture."""

import io
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from swipe_torch.media import open_source
from swipe_torch.media.stills import read_photo
from tests.support import slide

PICTURE = slide(1, (96, 64))[0]
SHORT, LONG, TEXT, SIGNED_RATIONAL = 3, 4, 2, 10
ORIENTATION, GPS, SHOT, ALTITUDE = 0x112, 0x8825, 0x8769, 6


def directory(*entries):
    return struct.pack("<H", len(entries)) + b"".join(struct.pack("<HHII", *entry) for entry in entries) + bytes(4)


def exif(*entries, rest=b""):
    return b"Exif\0\0II*\0\x08\0\0\0" + directory(*entries) + rest


PORTRAIT = ORIENTATION, SHORT, 1, 6
BELOW_SEA_LEVEL = exif(
    PORTRAIT, (GPS, LONG, 1, 38), rest=directory((ALTITUDE, SIGNED_RATIONAL, 1, 56)) + struct.pack("<ii", -12, 1)
)


def stored(kind):
    Image.fromarray(PICTURE).save(file := io.BytesIO(), kind, quality=98, subsampling=0)
    return file.getvalue()


def jpeg_with(*segments):
    data = stored("JPEG")
    return data[:2] + b"".join(struct.pack(">HH", marker, len(body) + 2) + body for marker, body in segments) + data[2:]


def png_with(kind, body, at=33, checksum=None):
    data, chunk = stored("PNG"), kind + body
    return (
        data[:at] + struct.pack(">I", len(body)) + chunk + struct.pack(">I", checksum or zlib.crc32(chunk)) + data[at:]
    )


CASES = {
    "a negative altitude": (jpeg_with((0xFFE1, BELOW_SEA_LEVEL)), True),
    "text for a number": (jpeg_with((0xFFE1, exif(PORTRAIT, (0x11A, TEXT, 3, 0x3237)))), True),
    "a directory out of reach": (jpeg_with((0xFFE1, exif(PORTRAIT, (SHOT, LONG, 1, 10**9)))), True),
    "text for a directory": (jpeg_with((0xFFE1, exif(PORTRAIT, (SHOT, TEXT, 3, 0x3237)))), True),
    "an unknown orientation": (jpeg_with((0xFFE1, exif((ORIENTATION, SHORT, 1, 9)))), False),
    "no TIFF header": (jpeg_with((0xFFE1, b"Exif\0\0nonsense")), False),
    "a cut profile": (jpeg_with((0xFFE2, b"ICC_PROFILE\0"), (0xFFE1, exif(PORTRAIT))), True),
    "a cut JFIF header": (jpeg_with((0xFFE0, b"JFIF\0")), False),
    "a PNG's negative altitude": (png_with(b"eXIf", BELOW_SEA_LEVEL[6:]), True),
    "a PNG with no TIFF header": (png_with(b"eXIf", b"nonsense"), False),
    "a comment's wrong checksum": (png_with(b"tEXt", b"a\0b", checksum=1), False),
    "a huge comment": (png_with(b"zTXt", b"a\0\0" + zlib.compress(bytes(2 * 10**6))), False),
    "a huge comment at the end": (png_with(b"zTXt", b"a\0\0" + zlib.compress(bytes(2 * 10**6)), at=-12), False),
}


@pytest.mark.parametrize("case", CASES)
def test_a_sound_picture_is_read_whatever_its_metadata(tmp_path, case):
    data, turned = CASES[case]
    (tmp_path / "a.jpg").write_bytes(data)
    source, expected = open_source(tmp_path), np.rot90(PICTURE, -turned)
    assert (source.size, source.notices) == (expected.shape[1::-1], [])
    assert np.abs(np.asarray(next(source.frames()).picture.rgb(source.size), float) - expected).mean() < 2


@given(st.integers(6, len(BELOW_SEA_LEVEL) - 1), st.binary(min_size=1, max_size=4))
def test_any_damage_to_the_exif_leaves_the_pixels(tmp_path, place, junk):
    (tmp_path / "a.jpg").write_bytes(jpeg_with((0xFFE1, BELOW_SEA_LEVEL[:place] + junk + BELOW_SEA_LEVEL[place + 1 :])))
    assert open_source(tmp_path).notices == []
    assert np.mean(read_photo(tmp_path / "a.jpg")) == pytest.approx(PICTURE.mean(), abs=1)
