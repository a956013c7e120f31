import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from swipe_torch import SwipeError, build_mosaic, load_mosaic, stages
from swipe_torch.mosaic.document import Mosaic, to_json
from swipe_torch.mosaic.records import PlacedFrame
from tests.support import encode, positions, save_photos, slide, views, wall

FORMAT_1 = {
    "format": 1, "width": 1920, "height": 1080, "added_later": [1],
    "frames": [{"index": 0, "time": None, "x": 0, "y": 2.5, "rotation_deg": 0.0, "sigma_x": 0.0, "sigma_y": 0.0,
                "image": None, "new": 1}],
}  # fmt: skip
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=4,
)


def loaded(tmp_path, stored):
    (tmp_path / "mosaic.json").write_text(json.dumps(stored))
    return load_mosaic(tmp_path)


def test_format_1_opens_and_a_newer_one_is_refused(tmp_path):
    assert loaded(tmp_path, FORMAT_1) == Mosaic(1920, 1080, [PlacedFrame(0, None, 0, 2.5, 0, 0, 0, None)])
    with pytest.raises(SwipeError, match=r"mosaic\.json: mosaic format 3 is newer"):
        loaded(tmp_path, FORMAT_1 | {"format": 3})


@given(st.sampled_from([*FORMAT_1, *FORMAT_1["frames"][0], "overview", "warnings"]), ANY_JSON)
def test_any_value_anywhere_is_read_soundly_or_refused(tmp_path, key, value):
    try:
        mosaic = loaded(tmp_path, FORMAT_1 | {"frames": [FORMAT_1["frames"][0] | {key: value}]} | {key: value})
    except SwipeError as error:
        assert "mosaic.json" in str(error)
    else:
        assert np.isfinite(positions(mosaic)).all()
        assert mosaic.width > 0


@given(st.text(), st.floats(-1e9, 1e9), st.none() | st.text())
def test_what_is_written_reads_back(tmp_path, title, x, name):
    mosaic = Mosaic(4, 3, [PlacedFrame(7, 0.5, x, -x, 3.0, 0.1, 0.2, "frames/000007.jpg", name=name)], title=title)
    (tmp_path / "mosaic.json").write_text(to_json(mosaic))
    assert load_mosaic(tmp_path / "mosaic.json") == mosaic


def test_the_output_keeps_its_conventions(tmp_path):
    path = np.outer(range(6), [40, 12, 3])
    mosaic = build_mosaic(save_photos(tmp_path / "in", views(path, (512, 288))), tmp_path / "out")
    assert mosaic == load_mosaic(tmp_path / "out")
    assert mosaic.frames[0].image == "frames/000000.jpg"
    assert [getattr(mosaic.frames[0], key) for key in ("x", "y", "rotation_deg", "sigma_x", "sigma_y")] == [0] * 5
    np.testing.assert_allclose([(frame.x, frame.y, frame.rotation_deg) for frame in mosaic.frames], path, atol=0.3)
    assert all(0 < frame.sigma_x < 0.5 for frame in mosaic.frames[1:])
    # Laid on the map, the frames give back the wall they were cut from, through two rounds of JPEG.
    left, top = 300 + mosaic.overview.left, 300 + mosaic.overview.top
    overview = Image.open(tmp_path / "out/overview.jpg")
    expected = Image.fromarray(wall()).transform(overview.size, Image.AFFINE, (1, 0, left, 0, 1, top), Image.BICUBIC)
    assert np.abs(np.asarray(overview, float) - expected)[110:280, 60:620].mean() < 7.5


def test_the_stages_add_up_to_the_whole_job(clip, tmp_path):
    with stages.read(clip, stride=2) as frames:
        located = stages.locate(frames)
        assert (len(frames), located.frames[-1].index) == (6, 10)
        assert stages.export(located, tmp_path / "staged") == build_mosaic(clip, tmp_path / "whole", stride=2)


def test_size_quality_and_smaller_copies(tmp_path):
    video = encode(tmp_path / "a.mp4", [np.asarray(Image.fromarray(frame).resize((3200, 1800))) for frame in slide(2)])
    full, small = (
        build_mosaic(video, tmp_path / "full").frames[0],
        build_mosaic(video, tmp_path / "small", max_size=320, quality=30),
    )
    assert [Image.open(tmp_path / "full" / name).width for name in (full.image, full.medium, full.preview)] == [
        3200,
        1600,
        400,
    ]
    picture = Image.open(tmp_path / "small" / small.frames[0].image)
    assert (picture.size, picture.quantization[0][0], small.width) == ((320, 180), 27, 3200)
