import struct
import zlib
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageCms

from swipe_torch import build_mosaic
from swipe_torch.errors import SwipeError
from swipe_torch.media import open_source
from swipe_torch.media.listing import in_natural_order
from swipe_torch.media.stills import read_cut_out, read_photo
from tests.support import codes, gray, positions, save_photos, slide

PICTURE = slide(1, (96, 64))[0]
T = Image.Transpose


def difference(path, expected):
    return np.abs(np.asarray(read_photo(path), float) - expected).mean()


def test_a_folder_as_people_have_it(tmp_path):
    pillow_heif.register_heif_opener()
    names = ["IMG_1.JPG", "img_2.png", "IMG_3.webp", "IMG_9.Tiff", "IMG_10.HEIC", "IMG_11.jpeg"]
    folder = save_photos(tmp_path / "photos", slide(6, step=(30, 5)), names)
    Image.open(folder / names[1]).resize((512, 288)).save(folder / names[1])
    for junk in (".DS_Store", "._IMG_1.JPG", "Thumbs.db", "IMG_1.xmp", "IMG_1.AAE", "IMG_1.dng"):
        (folder / junk).write_bytes(b"junk")
    (folder / "album.jpg").mkdir()
    mosaic = build_mosaic(folder, tmp_path / "out")
    assert [(frame.name, frame.time) for frame in mosaic.frames] == [(name, None) for name in names]
    assert mosaic.warnings == []
    np.testing.assert_allclose(positions(mosaic), np.outer(range(6), [30, 5]), atol=0.6)


def test_unreadable_photos_are_named_and_passed_over(tmp_path):
    folder = save_photos(tmp_path / "photos", slide(6), [f"{number}.jpg" for number in range(6)])
    (folder / "1.jpg").write_text("not a photo")
    (folder / "3.jpg").write_bytes((folder / "3.jpg").read_bytes()[:2000])
    (folder / "7.CR2").write_bytes(b"raw")
    mosaic = build_mosaic(folder, tmp_path / "out")
    assert codes(mosaic) == ["unreadable_photo"] * 3
    assert sorted(warning.message.split(":")[0] for warning in mosaic.warnings) == [
        "Skipped 1.jpg",
        "Skipped 3.jpg",
        "Skipped 7.CR2",
    ]
    np.testing.assert_allclose(positions(mosaic)[:, 0], [0, 16, 32, 40], atol=0.5)


@pytest.mark.parametrize("suffix", ["jpg", "tif", "png"])
@pytest.mark.parametrize(
    ("orientation", "as_stored"),
    list(
        enumerate(
            [T.FLIP_LEFT_RIGHT, T.ROTATE_180, T.FLIP_TOP_BOTTOM, T.TRANSPOSE, T.ROTATE_90, T.TRANSVERSE, T.ROTATE_270],
            2,
        )
    ),
)
def test_exif_orientation(tmp_path, orientation, as_stored, suffix):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(PICTURE).transpose(as_stored).save(tmp_path / f"a.{suffix}", exif=exif, quality=98)
    assert open_source(tmp_path).size == (96, 64)
    assert difference(tmp_path / f"a.{suffix}", PICTURE) < 5


def test_grey_deep_transparent_and_cmyk(tmp_path):
    luma = gray([PICTURE])[0]
    Image.fromarray(luma).save(tmp_path / "grey.png")
    Image.fromarray(luma.astype(np.uint16) * 257).save(tmp_path / "deep.png")
    Image.fromarray(luma.astype(np.float32) / 255).save(tmp_path / "float.tif")
    for name in ("grey.png", "deep.png", "float.tif"):
        assert difference(tmp_path / name, luma[..., None]) == 0
    Image.fromarray(np.dstack([PICTURE, np.full_like(luma, 128)])).save(tmp_path / "alpha.png")
    assert difference(tmp_path / "alpha.png", PICTURE / 2 + 127) < 1
    Image.fromarray(PICTURE).convert("CMYK").save(tmp_path / "print.jpg", quality=98)
    assert difference(tmp_path / "print.jpg", PICTURE) < 3


def test_a_colour_profile_is_applied_and_a_broken_one_ignored(tmp_path):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = srgb.replace(b"rXYZ", b"tXYZ").replace(b"bXYZ", b"rXYZ").replace(b"tXYZ", b"bXYZ")
    Image.fromarray(PICTURE).save(tmp_path / "a.png", icc_profile=swapped)
    assert difference(tmp_path / "a.png", PICTURE[..., ::-1]) < 1
    Image.fromarray(PICTURE).save(tmp_path / "a.png", icc_profile=b"nonsense")
    assert difference(tmp_path / "a.png", PICTURE) == 0


def test_a_photo_taken_upright_among_level_ones_keeps_its_scale(tmp_path):
    frames = [*slide(2, (256, 192)), slide(3, (192, 256))[2], *slide(5, (256, 192))[3:]]
    mosaic = build_mosaic(save_photos(tmp_path / "photos", frames), tmp_path / "out")
    assert codes(mosaic) == ["mixed_shapes"]
    np.testing.assert_allclose(positions(mosaic), np.outer(range(5), [8, 2]), atol=0.6)


def test_no_camera_metadata_or_folder_name_is_published(tmp_path):
    (folder := tmp_path / "private-place" / "photos").mkdir(parents=True)
    exif = Image.Exif()
    exif[0x010F] = "private-camera"
    for number, frame in enumerate(slide(3)):
        Image.fromarray(frame).save(folder / f"{number}.jpg", exif=exif, comment="private-comment")
    (folder / "9.jpg").write_text("broken")
    build_mosaic(folder, tmp_path / "out", single_file=True)
    published = [file.read_bytes() for file in (tmp_path / "out").rglob("*") if file.is_file()]
    assert len(published) >= 7
    assert not any(b"private-" in data for data in published)


@pytest.mark.parametrize(
    ("width", "height", "accepted"), [(16320, 12240, True), (20000, 15000, False), (60000, 60000, False)]
)
def test_the_pixel_limit_is_read_from_the_header(tmp_path, width, height, accepted):
    Image.new("L", (16, 16)).save(tmp_path / "a.png")
    data = bytearray((tmp_path / "a.png").read_bytes())
    struct.pack_into(">II", data, 16, width, height)
    struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
    (tmp_path / "a.png").write_bytes(data)
    if accepted:
        assert open_source(tmp_path).size == (width, height)
    else:
        with pytest.raises(SwipeError, match=r"a\.png.*limit of 256 megapixels"):
            open_source(tmp_path)


@given(st.text("aZ_ -é视²", max_size=5), st.sets(st.integers(0, 10**12), min_size=2))
def test_names_sort_by_their_numbers(prefix, numbers):
    names = [f"{prefix}{number}.jpg" for number in sorted(numbers)]
    assert [path.name for path in in_natural_order(map(Path, set(names)))] == names


@pytest.mark.parametrize(("suffix", "sizes"), [("png", [2400]), ("jpg", [1200, 2400])])
def test_a_photo_is_decoded_again_only_if_it_came_back_reduced(tmp_path, monkeypatch, suffix, sizes):
    names, decoded = [f"{number}.{suffix}" for number in range(3)], []
    large = [Image.fromarray(frame).resize((2400, 1600)) for frame in slide(3, (300, 200), step=(60, 0))]
    folder = save_photos(tmp_path / "photos", np.array(large), names)

    def counted(path, *arguments):
        picture = read_cut_out(path, *arguments)
        decoded.append((path.name, picture.width))
        return picture

    monkeypatch.setattr("swipe_torch.media.photos.read_cut_out", counted)
    mosaic = build_mosaic(folder, tmp_path / "out")
    assert sorted(decoded) == [(name, size) for name in names for size in sizes]
    assert Image.open(tmp_path / "out" / mosaic.frames[1].image).size == (2400, 1600)
    np.testing.assert_allclose(positions(mosaic), np.outer(range(3), [480, 0]), atol=4)


def test_a_frame_too_long_for_webp_is_refused_at_once(command, tmp_path):
    (tmp_path / "in").mkdir()
    Image.new("1", (16384, 2100)).save(tmp_path / "in/a.png")
    status, _, errors = command("infer", "video=in", "format=webp", "quiet=true")
    assert (status, errors.count("\n")) == (1, 1) and "webp holds at most 16,383 pixels a side" in errors
