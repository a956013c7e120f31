"""A product's page: pictures between its photos, its colour and its words."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw

from swipe_torch import SwipeError, build_mosaic, load_mosaic
from swipe_torch.mosaic.document import write_documents
from swipe_torch.mosaic.words import _table
from tests.rendered import off_the_axis
from tests.support import ROOT, save_photos, studio


@pytest.fixture(scope="module")
def drum(tmp_path_factory):
    """It turns 15 degrees from photo to photo, and its first two have a red dot on the same spot of it."""
    home, photos = tmp_path_factory.mktemp("drum"), [Image.fromarray(frame) for frame in off_the_axis(0)]
    for photo, x in zip(photos, (166, 154)):
        ImageDraw.Draw(photo).circle((x, 120), 4, "red")
    return build_mosaic(save_photos(home / "in", np.array(photos)), home / "out")


def page_of(mosaic):
    return (mosaic.folder / "index.html").as_uri() + "#frame=0"


def test_a_spot_glides_between_two_photos_and_rests_on_a_real_one(open_viewer, drum):
    viewer = open_viewer(address=page_of(drum))
    (start, radius), places = viewer.dot(), []
    viewer.send("down", start, after_ms=500)
    for moved in (6, 12, 20):
        viewer.send("move", start - [moved, 0])
        viewer.page.wait_for_timeout(120)
        places.append(viewer.dot())
    assert [start[0] - place[0] for place, _ in places] == pytest.approx([6, 12, 20], abs=3)
    assert [own for _, own in places] == pytest.approx([radius] * 3, rel=0.15)
    viewer.send("up", start - [20, 0], after_ms=300)
    assert viewer.frame() == 1
    assert np.abs(viewer.dot()[0] - open_viewer(address=page_of(drum)[:-1] + "1").dot()[0]).max() < 0.2


def test_a_step_that_would_ghost_is_cut(tmp_path):
    photos = off_the_axis(0).copy()
    photos[5, 60:180, 125:195] = photos[5, 60:180, 125:195][::-1]
    mosaic = build_mosaic(save_photos(tmp_path / "in", photos), tmp_path / "out", shape="orbit", steady=False)
    field = json.loads(re.search(r"\{.*\}", (mosaic.folder / mosaic.motion).read_text())[0])
    assert np.flatnonzero(np.equal(field["clean"], 0)).tolist() == [4, 5] and field["links"] == [[23, 0]]


def test_a_product_on_white_gets_a_white_page_dark_controls_and_a_hint_beside_it(open_viewer, drum):
    viewer = open_viewer(address=page_of(drum))
    page, hint = viewer.page, viewer.page.locator("#hint").bounding_box()
    assert viewer.pixels()[100, 5].tolist() == [255] * 3 and page.inner_text("#hint") == ""
    assert page.evaluate("getComputedStyle(play).color") == "rgb(27, 29, 34)"
    page.add_style_tag(content="#hint { visibility: hidden }")
    left, top, width, height = map(int, hint.values())
    assert viewer.pixels()[top : top + height, left : left + width].min() > 250


def test_a_click_in_the_editor_pins_the_source_pixel_under_it(open_viewer, clip, tmp_path):
    folder = build_mosaic(clip, tmp_path / "out", crop="1:1").folder
    with studio(tmp_path) as (address, _):
        viewer = open_viewer(address=address + "mosaics/out/#frame=5")
        viewer.tap(np.add(viewer.middle, [55, 0]))
        viewer.page.fill("#pin-text", "Here")
        with viewer.page.expect_response("**/save"):
            viewer.page.click("#pin-save")
    (pin,) = load_mosaic(folder).pins
    assert (pin.frame, pin.x, pin.y) == pytest.approx((5, 128 + 55 * 144 / 550, 72), abs=0.3)


def test_the_words_follow_the_language_or_the_author_and_stay_text(open_viewer, clip, tmp_path):
    (words := tmp_path / "words.json").write_text(json.dumps({"play": '"><b>Los', "frame": "<i>{number}/{count}"}))
    build_mosaic(clip, tmp_path / "out", language="de_AT", words=words)
    page = open_viewer(address=page_of(build_mosaic(clip, tmp_path / "out"))).page
    labels = [page.get_attribute(name, "aria-label") for name in ("#play", "#fullscreen")]
    assert (page.get_attribute("html", "lang"), labels) == ("de-AT", ['"><b>Los', "Vollbild"])
    assert page.inner_text("#status") == "<i>1/12" and not page.query_selector("b, i")


@pytest.mark.parametrize(
    ("words", "cause"),
    [(None, "language=fi: the page knows en, de"), ({"plya": "x"}, 'no word "plya"'), ({"play": 1}, "must be text")],
)
def test_words_that_cannot_be_used_are_refused(clip, tmp_path, words, cause):
    (tmp_path / "words.json").write_text(json.dumps(words))
    with pytest.raises(SwipeError, match=cause):
        build_mosaic(clip, tmp_path / "out", language="fi", words=words and tmp_path / "words.json")


def test_every_language_has_every_word_with_the_same_blanks():
    blanks = [{key: set(re.findall(r"\{\w+\}", text)) for key, text in words.items()} for words in _table().values()]
    assert len(blanks) > 1 and blanks == [blanks[0]] * len(blanks)


@pytest.mark.parametrize("name", ["release_0_1/mosaic", "release_0_2/orbit", "release_0_3/rings", "release_0_3/wall"])
def test_a_folder_of_an_earlier_release_looks_as_it_did(open_viewer, tmp_path, name):
    old = load_mosaic(ROOT / "tests/compatibility" / name)
    new = replace(old, folder=shutil.copytree(old.folder, tmp_path / "out"))
    write_documents(new, new.folder, None)
    shots = []
    for mosaic in (old, new):
        viewer = open_viewer(address=page_of(mosaic)[:-1] + str(old.dragged[2].index))
        viewer.page.add_style_tag(content="body > :not(#stage, #pins) { visibility: hidden }")
        shots.append(viewer.rest().pixels())
    assert shots[0].std() > 10 and np.abs(shots[0] - shots[1])[90:610, 150:850].mean() < 1
