"""The page as the recipient of a link meets it."""

import html
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw

from swipe_torch import build_mosaic
from swipe_torch.mosaic.page import write_page
from tests.rendered import circle
from tests.support import encode, save_photos, views, wall
from tests.viewer.conftest import TITLE

# For each depth, far to near: how fast it moves, its rows, and the colour of the dot on it.
LAYERS = [(0.5, slice(0, 120), (255, 0, 0)), (1, slice(120, 240), (0, 255, 0)), (1.7, slice(240, 360), (0, 0, 255))]


@pytest.fixture(scope="module")
def layered(tmp_path_factory):
    folder, frames = tmp_path_factory.mktemp("layers"), np.zeros((70, 360, 640, 3), np.uint8)
    for seed, (pace, rows, colour) in enumerate(LAYERS):
        scene = Image.fromarray(wall(seed, (1700, 600))).convert("L").convert("RGB")
        ImageDraw.Draw(scene).circle((320 + 130 + 70 * pace, 120 + rows.start + 60), 7, colour)
        frames[:, rows] = views([(20 + 7 * pace * step, 0) for step in range(70)], (640, 360), np.asarray(scene))[
            :, rows
        ]
    return build_mosaic(encode(folder / "layers.mp4", frames), folder / "out")


STALL_FULL_PICTURES = """const source = Object.getOwnPropertyDescriptor(HTMLImageElement.prototype, "src");
Object.defineProperty(HTMLImageElement.prototype, "src", {
  ...source, set(name) { if (name.includes("preview")) source.set.call(this, name); },
}); 0"""


def address(mosaic, view=""):
    return (mosaic.folder / "index.html").as_uri() + view


def spot(viewer, colour):
    y, x = np.nonzero(np.abs(viewer.pixels() - colour).max(2) < 70)
    return np.array([x.mean(), y.mean()]) + 0.5


@pytest.mark.parametrize("colour", [colour for *_, colour in LAYERS])
def test_what_is_grabbed_stays_under_the_pointer_at_every_depth(open_viewer, layered, colour):
    viewer = open_viewer(address=address(layered, "#frame=10"))
    viewer.page.add_style_tag(content="#hint, #minimap, nav { display: none }")
    start = spot(viewer, colour)
    viewer.drag(start, start - [250, 0], then="hold")
    viewer.page.wait_for_timeout(400)
    assert np.linalg.norm(spot(viewer, colour) - start + [250, 0]) < 10


def test_the_field_is_light_parallax_is_cut_and_a_mosaic_without_one_still_drags(open_viewer, layered, tmp_path):
    weight = sum(file.stat().st_size for file in layered.folder.rglob("*.jpg"))
    assert (layered.folder / layered.motion).stat().st_size < 0.03 * weight and layered.joins == []
    viewer = open_viewer(address=address(layered, "#frame=10"))
    viewer.watch_draws()
    viewer.drag([600, 350], [400, 350])
    assert viewer.frame() > 20 and {alpha for _, alpha in viewer.page.evaluate("drawn")} == {1}
    write_page(replace(layered, motion=None), shutil.copytree(layered.folder, tmp_path / "bare") / "index.html")
    viewer = open_viewer(address=(tmp_path / "bare/index.html").as_uri() + "#frame=10")
    viewer.drag([600, 350], [400, 350])
    assert viewer.frame() > 20


def test_zoomed_in_a_drag_pans_within_the_frame_and_moves_on_at_its_edge(open_viewer):
    viewer = open_viewer(frame=14)
    point, _ = viewer.dot()
    viewer.tap(point, times=2)
    viewer.rest().drag([500, 300], [440, 300])
    assert viewer.frame() == 14
    assert viewer.dot()[0] == pytest.approx(point - [60, 0], abs=3)
    viewer.drag([900, 300], [100, 300])
    assert viewer.frame() > 16


@pytest.mark.parametrize(("name", "count"), [pytest.param("turn", 60, marks=pytest.mark.slow), ("turntable", 24)])
def test_a_full_circle_goes_round_and_round(open_viewer, tmp_path, name, count):
    mosaic = build_mosaic(encode(tmp_path / "a.mp4", circle(name, count)[0]), tmp_path / "out")
    viewer, turns = open_viewer(address=address(mosaic)), []
    stroke = min(900, 0.2 * mosaic.wrap_x * 550 / 240)
    for _ in range(10):
        viewer.drag([950, 300], [950 - stroke, 300], steps=4)
        turns.append(mosaic.frames[viewer.frame()].x / mosaic.wrap_x)
        assert viewer.pixels()[150:550, 250:750].std() > 10
    steps = np.diff(np.unwrap(turns, period=1))
    assert steps.sum() > 1.1 and steps.min() > 0.4 * steps.mean()


def test_through_a_zoom_the_frame_keeps_its_size(open_viewer, tmp_path):
    route = [(8 * step, 0, 0, 1.04 ** min(step, 20)) for step in range(30)]
    viewer = open_viewer(
        address=address(build_mosaic(encode(tmp_path / "a.mp4", views(route)), tmp_path / "out"), "#frame=0")
    )
    viewer.page.keyboard.press("s")
    for _ in range(2):
        viewer.drag([900, 300], [500, 300])
    assert viewer.frame() > 20 and "zoom=" not in viewer.page.url
    assert (viewer.pixels()[350] != (16, 17, 20)).any(1).mean() == pytest.approx(0.86, abs=0.02)


def test_the_nearest_picture_that_has_arrived_is_shown(open_viewer, served):
    held = []

    def hold_back(page):
        page.route(re.compile(r"0000(19|2[0-1])"), lambda route: held.append(route))

    viewer = open_viewer(address=served + "#frame=0", prepare=hold_back)
    viewer.watch_draws()
    viewer.page.evaluate("location.hash = 'frame=21'")
    viewer.page.wait_for_function("drawn.at(-1)?.[0].match(/^000022/)")
    assert "on" in viewer.page.get_attribute("#loading", "class")
    for route in held:
        route.abort()


def test_an_upright_phone_is_filled_and_its_controls_fade(open_viewer):
    viewer = open_viewer("phone", 20)
    viewer.page.wait_for_function("getComputedStyle(document.querySelector('nav')).opacity === '0'")
    assert (viewer.pixels().std(1).min(1) > 8).mean() > 0.98


def test_the_whole_map_can_be_pinched_and_panned(open_viewer, served):
    viewer = open_viewer("phone", address=served + "#frame=20&view=all")
    viewer.page.add_style_tag(content="#hint { display: none }")
    point, radius = viewer.dot()
    for step, spread in enumerate(range(30, 80, 5)):
        viewer.send(
            "move" if step else "down", point + np.array([-spread, 4 * step]), point + np.array([spread, 4 * step])
        )
    viewer.send("up", after_ms=300)
    moved, larger = viewer.rest().dot()
    assert larger > 2 * radius and moved == pytest.approx(point + np.array([0, 36]), abs=4)
    assert viewer.page.url.endswith("view=all")


def test_a_page_scrolls_past_an_embed_until_the_visitor_engages(open_viewer, served, tmp_path):
    (tmp_path / "blog.html").write_text(
        f'<body style="height:5000px"><iframe width="900" height="650" src="{served}"></iframe>'
    )
    page = open_viewer(address=(tmp_path / "blog.html").as_uri()).page
    page.frame_locator("iframe").locator("#stage[aria-busy=false]").wait_for()
    page.mouse.move(400, 300)
    page.mouse.wheel(0, 100)
    page.wait_for_function("scrollY === 100")
    page.mouse.click(400, 300)
    page.mouse.wheel(0, -300)
    page.frames[1].wait_for_function("location.hash.includes('zoom')")
    assert page.evaluate("scrollY") == 100


def test_warnings_are_for_the_author(open_viewer, mosaic, served):
    places = [address(mosaic), served + "?author", served, (mosaic.folder / "mosaic.html").as_uri()]
    assert [open_viewer(address=place).page.is_visible("#notes") for place in places] == [True, True, False, False]


def test_opening_autoplay_sharing_keys_and_the_live_region(open_viewer, served):
    viewer = open_viewer(address=served + "?author")
    opening, page = viewer.frame(), viewer.page
    assert 5 < opening < 15 and page.inner_text("#status") == f"Frame {opening + 1} of 109"
    page.get_by_label("Share", exact=True).click()
    assert page.input_value("#link-text") == f"{served}#frame={opening}"
    assert html.unescape(re.search('title="(.*?)"', page.input_value("#embed-text"))[1]) == TITLE
    page.get_by_label("Copy: Link").click()
    page.get_by_text("Copied.").wait_for()
    page.keyboard.press("Escape")
    page.keyboard.press("?")
    assert page.is_visible("text=First or last frame")
    assert open_viewer(address=served + "#frame=100&play=1").frame() == 108


def test_link_previews_the_picture_without_scripts_and_the_notebook(open_viewer, tmp_path):
    photos = save_photos(tmp_path / "in", views([(0, 0), (50, 0)]))
    mosaic = build_mosaic(photos, tmp_path / "out", description='A "wall" <b>', url="https://example.org/wall")
    page = open_viewer(address=address(mosaic)).page
    assert page.get_attribute("[property='og:image']", "content") == "https://example.org/wall/frames/000000.jpg"
    assert page.get_attribute("[property='og:description']", "content") == 'A "wall" <b>'
    assert page.get_attribute("#stage", "aria-label").startswith('A "wall" <b>')
    assert json.loads((mosaic.folder / "mosaic.json").read_text())["url"] == "https://example.org/wall/"

    plain = page.context.browser.new_page(java_script_enabled=False)
    plain.goto(address(mosaic))
    assert plain.get_by_alt_text('A "wall" <b>').is_visible()
    plain.close()
    (tmp_path / "notebook.html").write_text(mosaic._repr_html_())
    notebook = open_viewer(address=(tmp_path / "notebook.html").as_uri())
    inner = notebook.page.frame_locator("iframe")
    inner.locator("#stage[aria-busy=false]").wait_for()
    assert inner.locator("#clock").inner_text() == "Photo 1" and notebook.pixels()[100:300, 300:700].std() > 20


def test_canvases_that_come_back_blank_are_painted_again(open_viewer, served):
    viewer = open_viewer(address=served + "#frame=20")
    painted = "[...document.querySelectorAll('canvas')].map((canvas) => canvas.toDataURL())"
    before = viewer.page.evaluate(painted)
    viewer.page.evaluate("for (const canvas of document.querySelectorAll('canvas')) canvas.getContext('2d').reset()")
    assert viewer.page.evaluate(painted) != before
    viewer.page.dispatch_event("#stage", "contextrestored")
    assert viewer.rest().page.evaluate(painted) == before


def test_no_text_box_is_small_enough_to_make_ios_zoom(open_viewer):
    sizes = "(boxes) => boxes.map((box) => parseFloat(getComputedStyle(box).fontSize))"
    assert min(open_viewer("phone").page.eval_on_selector_all("dialog input", sizes)) >= 16


def test_a_later_pass_plays_back_but_a_drag_uses_the_full_pictures(open_viewer, tmp_path):
    frames = views([(20 * step, 0) for step in [*range(25), *range(23, -1, -1)]], (640, 360))
    mosaic = build_mosaic(encode(tmp_path / "back.mp4", frames), tmp_path / "out")
    assert all(frame.replay for frame in mosaic.frames[30:])
    viewer = open_viewer(address=address(mosaic, "#frame=38"))
    assert viewer.frame() == 38
    viewer.page.get_by_label("Play").click()
    assert viewer.frame() == 48
    viewer.drag(viewer.middle, viewer.middle - [1000 / 640 * 100, 0])
    assert viewer.frame() in (4, 5, 6)

    # While the full pictures load, a slow drag must not take a small replay for a sharp one.
    waiting = open_viewer(address=address(mosaic, "#frame=38"))
    waiting.page.evaluate(STALL_FULL_PICTURES)
    waiting.send("down", waiting.middle)
    for step in range(60):
        waiting.send("move", waiting.middle - [step, 0], after_ms=50)
        waiting.page.wait_for_timeout(25)
        if step == 30:
            waiting.watch_draws()
    drawn = {int(name[:6]) for name, _ in waiting.page.evaluate("drawn")}
    assert drawn and max(drawn) <= 24
