import io
import struct
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from swipe_torch import build_mosaic
from swipe_torch.errors import SwipeError
from swipe_torch.media import Selection, open_source
from swipe_torch.media.color import HLG, PQ
from tests.support import codes, encode, positions, slide


def decoded(path, selection=None):
    source = open_source(path, selection)
    frames = list(source.frames())
    return (source, frames, np.array([frame.picture.rgb(source.size).convert("RGB") for frame in frames], float))


@pytest.mark.parametrize(
    ("name", "codec", "extra"),
    [
        ("a.mp4", "libx264", {}),
        (
            "a.MOV",
            "libx265",
            {"options": {"x265-params": "log-level=none", "preset": "ultrafast"}, "pixels": "yuv420p10le"},
        ),
        ("a.mkv", "libsvtav1", {"options": {"crf": "10", "preset": "12"}}),
        ("a.webm", "libvpx-vp9", {}),
        ("a.avi", "mpeg4", {}),
        ("a.MTS", "libx264", {}),
        ("a.3gp", "mpeg4", {}),
        ("a.gif", "gif", {"pixels": "rgb8"}),
        ("a.mjpeg", "mjpeg", {"pixels": "yuvj420p"}),
        ("fragmented.mp4", "libx264", {"muxing": {"movflags": "frag_keyframe+empty_moov"}}),
        ("wrong-suffix.txt", "libx264", {"container": "mp4"}),
    ],
)
def test_each_format_gives_the_same_mosaic(tmp_path, name, codec, extra):
    original = slide(6, (176, 144))
    path = encode(tmp_path / name, original, codec, **extra)
    assert np.abs(decoded(path)[2] - original).mean() < (25 if codec == "gif" else 6)
    mosaic = build_mosaic(path, tmp_path / "out")
    assert (mosaic.width, mosaic.height, mosaic.warnings) == (176, 144, [])
    np.testing.assert_allclose(positions(mosaic), np.outer(range(6), [8, 2]), atol=0.6)


@pytest.mark.parametrize(
    ("a", "b", "c", "d"),
    [(x, 0, 0, y) for x in (1, -1) for y in (1, -1)] + [(0, x, y, 0) for x in (1, -1) for y in (1, -1)],
)
def test_all_eight_orientations(tmp_path, a, b, c, d):
    stored = slide(2, (96, 64))
    path = encode(tmp_path / "a.mp4", stored)
    data = bytearray(path.read_bytes())
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, a << 16, b << 16, 0, c << 16, d << 16)
    path.write_bytes(data)
    # ISO 14496-12: the stored point (p, q) is shown at (a p + c q, b p + d q).
    q, p = np.mgrid[:64, :96]
    x, y = a * p + c * q, b * p + d * q
    expected = np.zeros((np.ptp(y) + 1, np.ptp(x) + 1, 3))
    expected[y - y.min(), x - x.min()] = stored[0]
    source, frames, pictures = decoded(path)
    assert np.abs(pictures[0] - expected).mean() < 6
    assert np.corrcoef(frames[0].picture.gray(source.size).ravel(), expected.mean(2).ravel())[0, 1] > 0.85


def test_pixel_aspect_widens_frames_and_motion(tmp_path):
    def anamorphic(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    mosaic = build_mosaic(encode(tmp_path / "a.mp4", slide(4, (128, 144)), prepare=anamorphic), tmp_path / "out")
    assert (mosaic.width, mosaic.height) == (256, 144)
    np.testing.assert_allclose(positions(mosaic)[-1], [48, 6], atol=0.5)


# BT.2408 puts an 18% grey card at these signal levels; in sRGB it is 118, and a little less once graded.
@pytest.mark.parametrize(("transfer", "grey_card"), [(PQ, 0.38), (HLG, 0.38)])
def test_hdr_shows_grey_as_grey_and_keeps_highlights(tmp_path, transfer, grey_card):
    def hdr(stream):
        stream.codec_context.color_trc, stream.codec_context.color_primaries = transfer, 9

    bands = np.repeat(np.array([0, grey_card, 0.7, 0.85]) * 255, 32).round().astype(np.uint8)
    frames = np.broadcast_to(bands[:, None], (2, 64, 128, 3))
    black, grey, bright, brighter = decoded(encode(tmp_path / "a.mkv", frames, pixels="yuv420p10le", prepare=hdr))[2][
        0, 32, 16::32, 1
    ]
    assert black < 4
    assert 95 < grey < 120
    assert 200 < bright < brighter <= 255


def test_untagged_hd_is_read_as_bt709(tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as file:
        stream = file.add_stream("ffv1", 10, width=1280, height=720, pix_fmt="yuv444p")
        green = np.broadcast_to(np.array([173, 42, 26], np.uint8)[:, None, None], (3, 720, 1280))
        file.mux(stream.encode(av.VideoFrame.from_ndarray(green.copy(), "yuv444p")) + stream.encode())
    np.testing.assert_allclose(decoded(tmp_path / "a.mkv")[2][0, 300, 600], [0, 255, 0], atol=3)


def test_interlacing_is_removed(tmp_path):
    fields = slide(12, step=(6, 0))
    woven = fields[0::2].copy()
    woven[:, 1::2] = fields[1::2, 1::2]
    pictures = decoded(encode(tmp_path / "a.ts", woven, options={"crf": "8", "x264-params": "tff=1"}))[2]
    assert len(pictures) == 6
    # The encoder decides which field counts as the first.
    error = min(np.abs(pictures - fields[first::2]).mean() for first in (0, 1))
    assert error < 0.6 * np.abs(woven - fields[0::2].astype(float)).mean()


def test_variable_rate_keeps_true_times_from_zero(tmp_path):
    source, frames, _ = decoded(encode(tmp_path / "a.mkv", slide(5), ticks=[20, 21, 25, 26, 40]))
    assert [frame.time for frame in frames] == pytest.approx([0, 0.1, 0.5, 0.6, 2])
    assert source.notices == []


def test_a_wrong_frame_count_is_only_a_hint(tmp_path):
    path = encode(tmp_path / "a.avi", slide(6), "mpeg4")
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.index(b"strh") + 40, 2)
    path.write_bytes(data)
    assert len(decoded(path)[1]) == 6


def test_odd_size(tmp_path):
    original = slide(3, (255, 143))
    assert np.abs(decoded(encode(tmp_path / "a.mkv", original, pixels="yuv444p"))[2] - original).mean() < 4


def test_size_change_part_way(tmp_path):
    stream = io.BytesIO()
    for number, frame in enumerate(slide(6, (320, 180))):
        Image.fromarray(frame).resize((320, 180) if number < 3 else (480, 270)).save(stream, "JPEG", quality=95)
    (tmp_path / "a.mjpg").write_bytes(stream.getvalue())
    mosaic = build_mosaic(tmp_path / "a.mjpg", tmp_path / "out")
    np.testing.assert_allclose(positions(mosaic)[-1], [40, 10], atol=0.6)
    assert Image.open(tmp_path / "out" / mosaic.frames[-1].image).size == (320, 180)


def test_tags_that_are_not_utf8(tmp_path):
    path = encode(tmp_path / "a.mp4", slide(3), prepare=lambda stream: stream.container.metadata.update(title="cafe!"))
    path.write_bytes(path.read_bytes().replace(b"cafe!", b"caf\xe9!"))
    assert len(decoded(path)[1]) == 3


def test_selection_keeps_source_numbers(clip):
    frames = decoded(clip, Selection(0.3, 0.9, 2))[1]
    assert [(frame.index, round(frame.time, 3)) for frame in frames] == [(3, 0.3), (5, 0.5), (7, 0.7), (9, 0.9)]


@pytest.mark.parametrize(
    ("name", "codec", "muxing"),
    [
        ("a.mp4", "libx264", {"movflags": "faststart"}),
        ("a.mkv", "libx264", None),
        ("a.ts", "libx264", None),
        ("a.avi", "mpeg4", None),
    ],
)
def test_a_video_cut_short_gives_its_readable_part(tmp_path, name, codec, muxing):
    path = encode(tmp_path / name, slide(40), codec, muxing=muxing, options={"g": "5", "bf": "0"})
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10 | 1])
    mosaic = build_mosaic(path, tmp_path / "out")
    assert 15 < len(mosaic.frames) < 30
    assert codes(mosaic)[0] == "cut_short"
    assert f"stops at frame {mosaic.frames[-1].index}" in mosaic.warnings[0].message
    np.testing.assert_allclose(positions(mosaic)[12], [96, 24], atol=1)


def test_limits_are_checked_from_the_header(tmp_path):
    (tmp_path / "huge.y4m").write_bytes(b"YUV4MPEG2 W12000 H9000 F30:1 Ip A1:1 C420\nFRAME\n")
    with pytest.raises(SwipeError, match=r"huge\.y4m: 12000x9000 pixels is over the limit"):
        open_source(tmp_path / "huge.y4m")
    path = encode(tmp_path / "long.avi", slide(3), "mpeg4")
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.index(b"strh") + 40, 900_000)
    path.write_bytes(data)
    with pytest.raises(SwipeError, match="more than 500,000 frames"):
        open_source(path)
    assert open_source(path, Selection(stride=2)).count_hint == 450_000


def test_a_stream_that_turns_on_its_side_keeps_its_scale(tmp_path):
    stream = io.BytesIO()
    for frame in [*slide(4, (256, 144)), *slide(8, (144, 256))[4:]]:
        Image.fromarray(frame).save(stream, "JPEG", quality=95)
    (tmp_path / "a.mjpg").write_bytes(stream.getvalue())
    np.testing.assert_allclose(positions(build_mosaic(tmp_path / "a.mjpg", tmp_path / "out"))[-1], [56, 14], atol=1)


@pytest.mark.parametrize(("end", "expected"), [(1.0, []), (1.6, ["damaged"]), (None, ["damaged"])])
def test_damage_is_reported_only_if_it_lies_in_the_stretch_that_is_used(tmp_path, end, expected):
    path = encode(tmp_path / "a.avi", slide(20), "mjpeg", pixels="yuvj420p")
    with av.open(str(path)) as file:
        packet = bytes(list(file.demux(video=0))[14])
    path.write_bytes(path.read_bytes().replace(packet, bytes(len(packet))))
    source = open_source(path, Selection(end=end))
    list(source.frames())
    assert [notice.code for notice in source.notices] == expected
