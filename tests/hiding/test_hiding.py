import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from swipe_torch import SwipeError, build_mosaic, edit, export, hide, load_mosaic
from swipe_torch.geometry.triangulation import in_camera, projected
from swipe_torch.hiding.following import followed
from swipe_torch.pins.pictures import Pictures
from tests.marked import BOX, marked_slide, traces, traces_under
from tests.rendered import MARK, wobbly_walk
from tests.support import ROOT, snapshot


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    home = tmp_path_factory.mktemp("marked")
    build_mosaic(marked_slide(home / "a.mp4"), home / "out", single_file=True, diagnostics=True)
    return home


@pytest.fixture
def out(marked, tmp_path):
    return shutil.copytree(marked, tmp_path, dirs_exist_ok=True) / "out"


def test_no_published_picture_has_a_trace_of_what_is_hidden(out, tmp_path):
    before = traces_under(out)
    assert all(before[name] > 50 for name in ("overview.jpg", "mosaic.html", "frames/000003-preview.jpg"))
    mosaic = hide(out, 0, BOX)
    for kind, name in [("zip", "a.zip"), ("page", "a.html"), ("video", "a.mp4"), ("gif", "a.gif"), ("sheet", "a.png")]:
        export(
            out, kind, tmp_path / "exports" / name, **({"seconds": 2, "size": 320} if kind in ("video", "gif") else {})
        )
    export(out, "site", tmp_path / "exports/site")
    after = traces_under(out) | traces_under(tmp_path / "exports")
    assert len(after) > 2 * len(before) - 10 and {name for name, count in after.items() if count} == set()
    # Only the pictures that may show it are covered, and those by little.
    grey = [(np.asarray(Image.open(out / frame.image)) == 128).all(2).mean() for frame in mosaic.dragged]
    assert max(grey) < 0.08 and not mosaic.covers(mosaic.dragged[-1])


def test_the_old_pictures_go_even_if_their_list_was_lost(out):
    (out / "frames/.swipe-torch").unlink()
    hide(out, 0, BOX)
    assert not any(traces_under(out).values())


@pytest.mark.parametrize("options", [{}, {"drop": "0-3"}, {"crop": "1:1", "format": "webp", "diagnostics": True}])
def test_a_rerun_hides_it_again_with_or_without_the_authors_file(out, tmp_path, options):
    edit(hide(out, 0, BOX), pins=[{"frame": 6, "x": 340, "y": 170, "text": "Beside it"}])
    (tmp_path / "out.swipe.json").unlink()
    again = build_mosaic(tmp_path / "a.mp4", out, **options)
    assert not any(traces_under(out).values()) and (len(again.hidden), len(again.pins)) == (1, 1)


def test_frames_that_a_rerun_adds_are_covered_too(tmp_path):
    build_mosaic(clip := marked_slide(tmp_path / "a.mp4"), out := tmp_path / "out", stride=2)
    hide(out, 0, BOX)
    assert len(build_mosaic(clip, out).dragged) == 24 and not any(traces_under(out).values())


def test_a_rerun_that_cannot_place_a_box_publishes_nothing_until_the_author_has_looked(out, tmp_path):
    hide(out, 0, BOX)
    before, other = snapshot(out), marked_slide(tmp_path / "b.mp4", 34, 27)
    with pytest.raises(SwipeError, match=r"hidden thing 1 cannot be found .*out\.swipe\.jpg.* unhide=\[1\]"):
        build_mosaic(other, out)
    assert snapshot(out) == before and Image.open(tmp_path / "out.swipe.jpg").width == 1920
    assert build_mosaic(other, out, unhide=[1]).hidden == [] and not (tmp_path / "out.swipe.jpg").exists()


def test_unhiding_brings_it_back(out, tmp_path):
    hide(out, 0, BOX)
    mosaic = build_mosaic(tmp_path / "a.mp4", out, unhide="all")
    assert traces(Image.open(out / mosaic.dragged[0].image)) > 1000


@pytest.mark.parametrize("cameras", [True, False], ids=["by cameras", "by the map"])
def test_round_an_orbit_a_thing_is_covered_from_every_side_that_it_faces(walk, cameras):
    truth = wobbly_walk()[1]
    corners = MARK + np.array([[-0.08, 0, -0.05], [0.08, 0, 0.05], [-0.08, 0, 0.05], [0.08, 0, -0.05]])
    pixels = projected(in_camera(truth, corners), 400) + np.array([200, 150])
    mosaic = walk if cameras else replace(walk, lens=None)
    box = np.append(pixels[1].min(0), pixels[1].max(0)).tolist()
    mosaic = replace(mosaic, hidden=[followed(1, box, mosaic, Pictures(mosaic, mosaic.folder))])
    sight = truth.centres - MARK
    facing = -sight[:, 1] / np.linalg.norm(sight, axis=1)
    for frame in (frame for frame in mosaic.frames if frame.image):
        if facing[frame.index] > 0.05:
            ((left, top, right, bottom),) = mosaic.covers(frame)
            assert (pixels[frame.index] > [left, top]).all() and (pixels[frame.index] < [right, bottom]).all()
        elif facing[frame.index] < -0.92:
            assert not mosaic.covers(frame)


def test_exported_cameras_come_with_the_covered_pictures_and_not_the_source(walk, tmp_path):
    shutil.copytree(walk.folder.parent, tmp_path, dirs_exist_ok=True)
    mosaic = hide(tmp_path / "out", 1, [180, 120, 240, 170])
    export(mosaic, "nerfstudio", tmp_path / "splat")
    picture = np.asarray(Image.open(tmp_path / "splat/images/000002.jpg"), int)
    assert picture.shape[1::-1] == mosaic.window_size and (np.abs(picture - 128).max(2) < 3).sum() > 60 * 50


@pytest.mark.parametrize("name", ["release_0_2/replayed", "release_0_3/rings"])
def test_a_thing_can_be_hidden_in_an_earlier_releases_folder(name, tmp_path):
    before = load_mosaic(shutil.copytree(ROOT / "tests/compatibility" / name, tmp_path / "out"))
    after = hide(before, before.dragged[0].index, [40, 30, 70, 60])
    assert [(one.x, one.replay, bool(one.image)) for one in after.frames] == [
        (one.x, one.replay, bool(one.image)) for one in before.frames
    ]
    assert Image.open(after.folder / after.dragged[0].image).resize(after.size).getpixel((55, 45)) == pytest.approx(
        (128,) * 3, abs=3
    )
    assert after.pins == before.pins and not (after.folder / before.dragged[0].image).exists()


@pytest.mark.parametrize(
    ("frame", "box", "cause"),
    [(99, BOX, "no picture of that frame"), (0, [9, 9, 2, 20], "left, top, right and bottom")],
)
def test_a_box_that_makes_no_sense_changes_nothing(out, frame, box, cause):
    before = snapshot(out)
    with pytest.raises(SwipeError, match=cause):
        hide(out, frame, box)
    assert snapshot(out) == before
