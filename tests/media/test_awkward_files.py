"""Ordinary files that are easy to misread, and inputs that have to be refused with advice."""

import struct
import zipfile

import av
import numpy as np
import pillow_heif
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from swipe_torch import SwipeError, build_mosaic
from swipe_torch.media import Selection, frame, open_source
from swipe_torch.media.levels import levels_for
from swipe_torch.media.stills import read_photo
from tests.support import encode, gray, positions, save_photos, slide

FRAMES = slide(4, (96, 64))


def shown(path, selection=None):
    source = open_source(path, selection)
    pictures = np.array([frame.picture.rgb(source.size).convert("RGB") for frame in source.frames()], float)
    return pictures, [notice.code for notice in source.notices]


@pytest.mark.parametrize(
    "stored",
    [
        lambda luma: luma.astype(np.uint16) * 4,
        lambda luma: luma.astype(np.uint16) * 16,
        lambda luma: luma.astype(np.uint16) + 29000,
        lambda luma: (luma / 200).astype(np.float32),
        lambda luma: (luma / 20 - 5).astype(np.float32),
    ],
)
def test_a_narrow_range_is_stretched_once_for_the_whole_set(tmp_path, stored):
    luma = gray(FRAMES)
    luma[0, :4], luma[0, 4:8], luma[1] = 0, 255, luma[1] // 2
    pictures, notices = shown(save_photos(tmp_path, stored(luma), [f"{n}.tif" for n in range(4)]))
    assert np.abs(pictures - luma[..., None]).max() <= 1
    assert notices == ["stretched"]


@pytest.mark.parametrize("codec", ["png", "tiff"])
def test_twelve_bit_colour_is_stretched_too(tmp_path, codec):
    colours = FRAMES.copy()
    colours[0, :4], colours[0, 4:8] = 0, 255
    for number, picture in enumerate(colours.astype(np.uint16) * 16):
        encoder = av.CodecContext.create(codec, "w")
        encoder.width, encoder.height, encoder.pix_fmt = 96, 64, "rgb48be" if codec == "png" else "rgb48le"
        (packet,) = encoder.encode(av.VideoFrame.from_ndarray(picture, "rgb48le")) + encoder.encode()
        (tmp_path / f"{number}.{codec}").write_bytes(bytes(packet))
    assert np.abs(shown(tmp_path)[0] - colours).max() <= 1


def test_full_range_sixteen_bit_photos_stay_as_they_are(tmp_path):
    pictures, notices = shown(save_photos(tmp_path, gray(FRAMES).astype(np.uint16) * 257))
    assert (np.abs(pictures - gray(FRAMES)[..., None]).max(), notices) == (0, [])


@given(st.lists(st.floats(width=32), min_size=1, max_size=6))
def test_any_values_get_a_range_that_rises(values):
    levels = levels_for([np.array(values, np.float32)])
    assert np.isfinite([levels.black, levels.white]).all() and levels.black < levels.white


def test_the_default_track_is_read_and_not_the_first(tmp_path):
    with av.open(str(tmp_path / "a.mp4"), "w") as file:
        for size, disposition in (((48, 32), 0), ((96, 64), av.stream.Disposition.default)):
            file.add_stream("libx264", 10, width=size[0], height=size[1]).disposition = disposition
        for stream in file.streams:
            for picture in FRAMES:
                file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
            file.mux(stream.encode())
    assert open_source(tmp_path / "a.mp4").size == (96, 64)


def test_a_clean_aperture_is_cropped_to(tmp_path):
    data = bytearray(encode(tmp_path / "a.mov", FRAMES).read_bytes())
    box, inside = struct.pack(">I4s4IiIiI", 40, b"clap", 80, 1, 48, 1, 4, 1, -12, 2), data.rindex(b"avcC") - 4
    for parent in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"):
        at = data.rindex(parent, 0, inside) - 4
        struct.pack_into(">I", data, at, struct.unpack_from(">I", data, at)[0] + len(box))
    (tmp_path / "a.mov").write_bytes(data[:inside] + box + data[inside:])
    assert np.abs(shown(tmp_path / "a.mov")[0] - FRAMES[:, 2:50, 12:92]).mean() < 6


def test_every_readable_suffix_is_taken_and_other_pictures_are_named(tmp_path):
    pillow_heif.register_heif_opener()
    save_photos(tmp_path, FRAMES, ["1.jfif", "2.hif", "3.jp2", "4.ppm"])
    (tmp_path / "5.jxl").write_bytes(b"\xff\x0a")
    Image.fromarray(FRAMES[0]).save(tmp_path / "6", "JPEG")
    source = open_source(tmp_path)
    assert [frame.name for frame in source.frames()] == ["1.jfif", "2.hif", "3.jp2", "4.ppm"]
    assert [notice.message.split(":")[0] for notice in source.notices] == ["Skipped 5.jxl", "Skipped 6"]


@pytest.mark.parametrize(
    ("primaries", "transfer", "stored", "expected"),
    [
        (12, 13, (200, 100, 60), (215, 93, 46)),
        (9, 16, (148, 148, 148), (225, 225, 225)),
        (1, 13, (200, 100, 60), (200, 100, 60)),
    ],
)
def test_an_nclx_profile_is_applied(tmp_path, primaries, transfer, stored, expected):
    pillow_heif.register_heif_opener()
    options = {"color_primaries": primaries, "transfer_characteristics": transfer, "save_nclx_profile": True}
    Image.new("RGB", (64, 64), stored).save(tmp_path / "a.heic", quality=95, **options)
    assert read_photo(tmp_path / "a.heic").getpixel((9, 9)) == pytest.approx(expected, abs=8 if transfer == 16 else 4)


@pytest.mark.parametrize("name", ["stack.tif", "moving.webp"])
def test_one_file_of_many_pictures_is_a_sequence_under_the_usual_limits(tmp_path, monkeypatch, name):
    first, *others = map(Image.fromarray, slide(5))
    first.save(tmp_path / name, save_all=True, append_images=others, lossless=True, duration=50)
    mosaic = build_mosaic(tmp_path / name, tmp_path / "out", stride=2)
    np.testing.assert_allclose(positions(mosaic), [[0, 0], [16, 4], [32, 8]], atol=0.3)
    assert [frame.time for frame in mosaic.frames] == ([None] * 3 if name == "stack.tif" else [0, 0.1, 0.2])
    monkeypatch.setattr(frame, "MAX_FRAMES", 4)
    monkeypatch.setattr(frame, "MAX_PHOTOS", 4)
    with pytest.raises(SwipeError, match=f"more than 4 {'photos' if name == 'stack.tif' else 'frames'}"):
        open_source(tmp_path / name)
    assert len(shown(tmp_path / name, Selection(stride=2))[0]) == 3


@pytest.mark.parametrize("progressive", [False, True])
def test_a_jpeg_may_lack_its_end_marker_but_nothing_more(tmp_path, progressive):
    Image.fromarray(FRAMES[0]).save(path := tmp_path / "a.jpg", progressive=progressive)
    whole, data = np.asarray(read_photo(path)), path.read_bytes()
    path.write_bytes(data[:-2])
    assert np.array_equal(read_photo(path), whole)
    path.write_bytes(data[:-150])
    with pytest.raises(SwipeError, match=r"a\.jpg: damaged"):
        read_photo(path)


def test_raw_files_beside_their_developed_copies_get_no_warning(tmp_path):
    save_photos(tmp_path, FRAMES, ["PXL_1.RAW-01.COVER.jpg", "IMG_2-edit.jpg", "img_3.JPG", "IMG_40.jpg"])
    for name in ("PXL_1.RAW-02.ORIGINAL.dng", "IMG_2.CR3", "IMG_3.NEF", "IMG_4.NEF"):
        (tmp_path / name).write_bytes(b"raw")
    assert [notice.message.split(":")[0] for notice in open_source(tmp_path).notices] == ["Skipped IMG_4.NEF"]


@pytest.mark.parametrize(("matrix", "name"), [("YCgCo", "YCgCo"), ("bt2020c", "BT.2020 constant-luminance")])
def test_colours_that_cannot_be_converted_are_refused_by_name(tmp_path, matrix, name):
    path = encode(tmp_path / "a.h264", FRAMES, options={"x264-params": f"colormatrix={matrix}"})
    with pytest.raises(SwipeError, match=f"a.h264: its {name} colours"):
        open_source(path)


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ("raws", "raw files (a.DNG): export them"),
        ("card", "subfolders (100 CANON): give one, as 'video=card/100 CANON'"),
        ("clips", "none of its videos can be read. Skipped a.MP4: not a video"),
        ("all.zip", "archive; unpack it"),
        ("raws/a.DNG", "camera raw file; export"),
        *[(name, "single photo; put it in a folder") for name in ("one.jpg", "one.tif", "one.webp", "stereo.jpg")],
        *[
            (name, "patterns are not expanded; give the folder that holds the files, card")
            for name in ("card/*.jpg", "card/IMG_%04d.jpg")
        ],
    ],
)
def test_a_refusal_says_what_is_there_and_what_to_run(command, tmp_path, given, advice):
    for name in ("raws/a.DNG", "card/100 CANON/a.jpg", "clips/a.MP4", "clips/b.MP4"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(b"data")
    save_photos(tmp_path, FRAMES[:3], ["one.jpg", "one.tif", "one.webp"])
    Image.fromarray(FRAMES[0]).save(
        tmp_path / "stereo.jpg", "MPO", save_all=True, append_images=[Image.fromarray(FRAMES[1])]
    )
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(tmp_path / "one.jpg")
    status, _, errors = command("infer", f"video={given}")
    assert (status, errors.count("\n")) == (1, 1)
    assert errors.startswith(f"error: {given}: ") and advice in errors
