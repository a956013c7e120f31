"""What an author added, after each kind of rerun."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image

from swipe_torch import build_mosaic, edit, load_mosaic
from swipe_torch.mosaic.author import read_author_file
from swipe_torch.mosaic.records import Opening
from tests.support import codes, encode, save_photos, slide, views, wall

FIRST = {"frame": 2, "x": 150, "y": 80, "text": "First"}
SECOND = {"frame": 0, "x": 36, "y": 90, "text": "Second"}


def written(folder, *entries):
    (folder / "pins.json").write_text(json.dumps(entries))
    return folder / "pins.json"


def texts(mosaic):
    return sorted(pin.text for pin in mosaic.pins)


@pytest.fixture(scope="module")
def original(clip, tmp_path_factory):
    home = tmp_path_factory.mktemp("pinned")
    build_mosaic(clip, home / "out", pins=written(home, FIRST, SECOND), title="Wall", description="Paint")
    return home


@pytest.fixture
def out(original, tmp_path):
    return shutil.copytree(original, tmp_path, dirs_exist_ok=True) / "out"


def test_a_file_replaces_its_own_pins_and_none_of_the_editors(clip, out, tmp_path):
    edit(out, pins=[FIRST, SECOND | {"x": 60}])
    same_text = SECOND | {"frame": 6, "x": 200}
    mosaic = build_mosaic(clip, out, pins=written(tmp_path, FIRST | {"text": "New"}, SECOND, same_text))
    assert sorted((pin.text, pin.x) for pin in mosaic.pins) == [("New", 150), ("Second", 60), ("Second", 200)]


def test_a_deleted_pin_stays_deleted_and_a_reworded_one_stays_single(clip, out, tmp_path):
    edit(out, pins=[FIRST | {"text": "Reworded"}])
    for pins in (tmp_path / "pins.json", None, tmp_path / "pins.json"):
        assert texts(build_mosaic(clip, out, pins=pins, stride=2)) == ["Reworded"]


def test_a_later_start_keeps_the_pins_and_the_opening(clip, out):
    edit(out, opening={"frame": 5, "zoom": 2, "x": 0, "y": 0})
    again = build_mosaic(clip, out, start=0.3)
    assert [(pin.text, pin.frame) for pin in again.pins] == [("First", 3), ("Second", 3)]
    assert again.pins[0].seen["11"] == pytest.approx([78, 62], abs=0.6) and again.opening == Opening(5, 2)


@pytest.mark.parametrize("with_the_file", [False, True])
def test_pins_keep_to_their_things_on_a_trimmed_clip(out, tmp_path, with_the_file):
    trimmed = encode(tmp_path / "trimmed.mp4", slide(12)[4:])
    for _ in range(2):
        mosaic = build_mosaic(trimmed, out, pins=tmp_path / "pins.json" if with_the_file else None)
        assert mosaic.pins[0].seen["7"] == pytest.approx([78, 62], abs=1)
        assert len(mosaic.pins) + len(read_author_file(out).unplaced_pins) == 2


def test_pins_keep_to_their_things_in_a_larger_export(out, tmp_path):
    larger = [np.asarray(Image.fromarray(frame).resize((512, 288), Image.BICUBIC)) for frame in slide(12)]
    mosaic = build_mosaic(encode(tmp_path / "larger.mp4", larger), out)
    assert (texts(mosaic), codes(mosaic)) == (["First", "Second"], [])
    assert mosaic.pins[0].seen["11"] == pytest.approx([156, 124], abs=2)


def test_pins_outlast_a_new_background(tmp_path):
    y, x = np.mgrid[:144, :256]
    discs = [255 * (np.hypot(x - 150 + 8 * step, y - 80 + 2 * step) < 50) for step in range(5)]
    photos = save_photos(tmp_path / "in", np.concatenate([slide(5), np.uint8(discs)[..., None]], 3))
    build_mosaic(photos, tmp_path / "out", pins=written(tmp_path, FIRST | {"frame": 0, "x": 185}))
    (pin,) = build_mosaic(photos, tmp_path / "out", background="#222").pins
    assert (pin.frame, pin.x, pin.y) == pytest.approx((0, 185, 80), abs=1)


def test_a_pin_that_cannot_be_placed_waits_and_comes_back(clip, out, tmp_path):
    other = encode(tmp_path / "other.mp4", views([(8 * step, 0) for step in range(5)], scene=wall(3)))
    mosaic = build_mosaic(other, out)
    assert (mosaic.pins, codes(mosaic)) == ([], ["unplaced_pins"])
    assert [one.pin.text for one in read_author_file(out).unplaced_pins] == ["First", "Second"]
    mosaic = build_mosaic(clip, out)
    assert (texts(mosaic), codes(mosaic)) == (["First", "Second"], [])
    assert mosaic.pins[0].seen["11"] == pytest.approx([78, 62], abs=0.6)


def test_a_stride_opens_beside_the_chosen_view_which_later_returns(clip, out):
    edit(out, opening={"frame": 7, "zoom": 1, "x": 0, "y": 0})
    assert build_mosaic(clip, out, stride=2).opening.frame in (6, 8)
    assert build_mosaic(clip, out).opening == Opening(7)


def test_what_the_author_chose_stays_until_they_change_it(clip, out):
    def chosen(**options):
        mosaic = build_mosaic(clip, out, stride=4, **options)
        return mosaic.title, mosaic.description, mosaic.settings["max_size"]

    assert chosen(max_size=128) == ("Wall", "Paint", 128)
    assert chosen(title="Fence") == ("Fence", "Paint", 128)
    assert chosen(keep_options=False) == ("clip", "", None)


def test_a_folder_that_has_lost_its_authors_file_takes_a_rerun(clip, out, tmp_path):
    edit(out, pins=[FIRST | {"text": "Reworded"}, SECOND])
    (tmp_path / "out.swipe.json").unlink()
    assert texts(load_mosaic(out)) == ["Reworded", "Second"]
    mosaic = build_mosaic(clip, out, pins=tmp_path / "pins.json")
    assert (mosaic.title, texts(mosaic)) == ("Wall", ["Reworded", "Second"])
