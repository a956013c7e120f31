"""Pins in the page, the editor, and the element on another site's page."""

import shutil
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from swipe_torch import load_mosaic
from swipe_torch.mosaic.document import write_documents
from swipe_torch.mosaic.records import Pin
from swipe_torch.pins.pictures import Pictures
from swipe_torch.pins.tracking import tracked
from swipe_torch.showing.viewing import make_server
from tests.support import serving, studio
from tests.viewer.conftest import TITLE

LINK = 'https://example.org/"><img/src=x/onerror=window.hacked=1>'


@pytest.fixture(scope="module")
def pinned(mosaic, tmp_path_factory):
    """With a pin on the red dot."""
    folder = shutil.copytree(mosaic.folder, tmp_path_factory.mktemp("pinned") / "out")
    pin = tracked(Pin(20, 322, 230, TITLE, LINK), mosaic, Pictures(mosaic, folder))
    write_documents(replace(mosaic, pins=[pin]), folder, folder)
    return load_mosaic(folder)


def marker(viewer):
    box = viewer.page.locator("#pins > button").bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def dot_under_the_marker(viewer):
    style = viewer.page.add_style_tag(content="#pins, #hint { visibility: hidden }")
    point, _ = viewer.dot()
    style.evaluate("(style) => style.remove()")
    return point


@pytest.mark.parametrize("page", ["index.html", "mosaic.html"])
def test_a_marker_stays_on_its_thing_and_its_text_stays_text(open_viewer, pinned, page):
    viewer = open_viewer(address=(pinned.folder / page).as_uri() + "#pin=1")
    assert viewer.page.inner_text("#note p") == TITLE and viewer.page.get_attribute("#note a", "href") == LINK
    assert viewer.page.evaluate("window.hacked") is None
    offset = marker(viewer) - dot_under_the_marker(viewer)
    viewer.drag([800, 200], [600, 200])
    assert marker(viewer.rest()) - dot_under_the_marker(viewer) == pytest.approx(offset, abs=6)
    viewer.page.keyboard.press("+")
    assert marker(viewer.rest()) - dot_under_the_marker(viewer) == pytest.approx(1.6 * offset, abs=10)


def test_a_pin_out_of_view_is_reached_by_keyboard_through_the_list(open_viewer, pinned):
    viewer = open_viewer(address=(pinned.folder / "index.html").as_uri() + "#frame=55")
    page = viewer.page
    assert not page.is_visible("#pins > button")
    page.get_by_label("List the pins").press("Enter")
    page.keyboard.press("Enter")
    assert abs(marker(viewer.rest())[0] - viewer.middle[0]) < 40 and page.url.endswith("&pin=1")
    page.keyboard.press("Escape")
    page.get_by_label(f"Pin 1: {TITLE}").press("Enter")
    viewer.rest().page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.getAttribute('href')") == LINK


def test_an_author_adds_moves_and_deletes_a_pin_and_chooses_the_opening(open_viewer, mosaic, tmp_path):
    folder = shutil.copytree(mosaic.folder, tmp_path / "out", ignore=shutil.ignore_patterns("mosaic.html"))
    with studio(tmp_path) as (address, _):
        viewer = open_viewer(address=address + "mosaics/out/#frame=20")
        page, (dot, _) = viewer.page, viewer.dot()

        def saved(act):
            with page.expect_response("**/save"):
                act()
            page.wait_for_function("!document.querySelector('#editor-status').textContent.startsWith('Saving')")
            return load_mosaic(folder)

        viewer.tap(dot)
        page.fill("#pin-text", TITLE)
        page.fill("#pin-link", "javascript:alert(1)")
        assert saved(page.locator("#pin-save").click).pins == [] and page.input_value("#pin-text") == TITLE
        assert "must start with http" in page.inner_text("#pin-problem")
        page.fill("#pin-link", "")
        (pin,) = saved(page.locator("#pin-save").click).pins
        assert (pin.text, pin.frame, len(pin.seen) > 40) == (TITLE, 20, True)
        assert marker(viewer.rest()) == pytest.approx(dot, abs=2)

        page.click("#pins > button")
        page.click("#pin-move")
        (moved,) = saved(lambda: viewer.tap(dot - [135, 0])).pins
        assert moved.text == TITLE and moved.x == pytest.approx(pin.x - 100, abs=5)
        page.click("#pins > button")
        assert saved(page.locator("#pin-delete").click).pins == []
        saved(page.locator("#set-opening").click)
    assert open_viewer(address=(folder / "index.html").as_uri()).frame() == 20


def test_two_elements_on_another_sites_page_are_steered_apart(open_viewer, pinned, tmp_path):
    site = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    with serving(make_server(pinned.folder, "127.0.0.1", 0)) as source, serving(site) as host:
        (tmp_path / "index.html").write_text(
            f"""<!doctype html><script src="{source}embed.js"></script><body style="margin:0;width:640px">
            <swipe-mosaic id="a" src="{source}"></swipe-mosaic><div style="height:4000px"></div>
            <swipe-mosaic id="b" src="{source}" controls="false" background="#fff" style="height:100px"></swipe-mosaic>
            <script>heard = []; for (const kind of ["viewchange", "pinselect"])
              addEventListener(kind, ({{ target, detail }}) => heard.push([kind, target.id, detail]));</script>"""
        )
        page = open_viewer(address=host).page
        opening = page.evaluate("a.ready.then(() => a.view.frame)")
        tall = round(640 * pinned.window_size[1] / pinned.window_size[0])
        assert len(page.frames) == 2 and page.evaluate("[a.offsetHeight, b.offsetHeight, b.view]") == [tall, 100, None]
        assert page.evaluate("a.goTo({frame: 20, zoom: 1.2})") == page.evaluate("a.view")
        assert page.evaluate("[a.view.frame, a.view.zoom, heard.at(-1)[1]]") == [20, 1.2, "a"]
        page.frames[1].click("#pins > button")
        assert page.wait_for_function("heard.find(([kind]) => kind === 'pinselect')").json_value()[2]["text"] == TITLE

        page.mouse.move(800, 300)
        page.mouse.wheel(0, 5000)
        assert page.evaluate("b.ready.then(() => b.view.frame)") == opening
        page.frames[2].wait_for_selector("nav", state="hidden")
        # Neither end listens to anyone else.
        page.evaluate("postMessage({swipeMosaic: 'viewchange', detail: {frame: 1}}, '*')")
        page.frames[2].evaluate("postMessage({swipeMosaic: 'goTo', detail: {frame: 90}}, '*')")
        assert page.evaluate("b.goTo({zoom: 2}).then(() => [a.view.frame, b.view.frame])") == [20, opening]
        page.evaluate("b.goTo({frame: 104}).then(() => b.play())")
        page.wait_for_function("b.view.frame === 108")
