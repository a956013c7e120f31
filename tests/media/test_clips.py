"""One map from several videos."""

import numpy as np
import pytest

from swipe_torch import SwipeError, build_mosaic
from swipe_torch.media import open_source
from tests.support import codes, encode, positions, save_photos, slide, views, wall


def row(y, count=10):
    return [(25 * step, y) for step in range(count)]


def test_rows_of_different_size_rate_and_exposure_make_one_map(tmp_path):
    (tmp_path / "in").mkdir()
    encode(tmp_path / "in/row 1.mp4", views(row(0)))
    encode(tmp_path / "in/row 2.mp4", views([(x, y, 0, 1.5) for x, y in row(70)], (384, 216)), rate=25)
    encode(tmp_path / "in/row 10.mp4", (0.7 * views(row(140)[::-1])).astype(np.uint8))
    mosaic = build_mosaic(tmp_path / "in", tmp_path / "out")
    assert [(frame.index, frame.clip) for frame in mosaic.frames[9:30:10]] == [
        (9, "row 1.mp4"),
        (19, "row 2.mp4"),
        (29, "row 10.mp4"),
    ]
    np.testing.assert_allclose(positions(mosaic), row(0) + row(70) + row(140)[::-1], atol=1.5)
    assert codes(mosaic) == [] and (np.diff([frame.time for frame in mosaic.frames]) > 0).all()


def test_listed_clips_that_share_nothing_lie_apart_and_are_named(command, clip, tmp_path):
    encode(tmp_path / "other one.mp4", views(row(0), scene=wall(5)))
    status, _, errors = command("infer", f"video=[{clip},other one.mp4]", "out=both", "quiet=true")
    assert status == 0 and "warning" in errors and "other one.mp4" in errors
    with pytest.raises(SwipeError, match=r"absent\.mp4"):
        build_mosaic([clip, tmp_path / "absent.mp4"], tmp_path / "out")


def test_chapters_are_read_in_recorded_order_and_a_damaged_one_is_named(tmp_path):
    for name in ("GH010002", "GH020001", "GH010001"):
        encode(tmp_path / f"{name}.MP4", slide(2))
    (tmp_path / "GH030001.MP4").write_bytes(b"not a video")
    source = open_source(tmp_path)
    assert [frame.clip[:8] for frame in source.frames()][::2] == ["GH010001", "GH020001", "GH010002"]
    assert [(notice.code, "GH030001" in notice.message) for notice in source.notices] == [("unreadable_clip", True)]


def test_live_photos_are_photos(tmp_path):
    save_photos(tmp_path, slide(2))
    for number in range(2):
        encode(tmp_path / f"IMG_{number}.MOV", slide(3))
    source = open_source(tmp_path)
    assert ([frame.name for frame in source.frames()], source.notices) == (["IMG_0.png", "IMG_1.png"], [])
