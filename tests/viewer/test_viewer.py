import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.viewer.conftest import TITLE

both = pytest.mark.parametrize("kind", ["desktop", "phone"])


def test_physics_and_frame_choice():
    result = subprocess.run(
        ["node", "--test", Path(__file__).with_name("pure.test.js")], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize(("kind", "over"), [("desktop", "file"), ("phone", "http")])
def test_the_grabbed_point_stays_under_the_pointer(open_viewer, filled, served, kind, over):
    # A phone is filled, so it shows only the middle of a frame.
    first = 16 if kind == "phone" else 5
    page = served if over == "http" else (filled.folder / "index.html").as_uri()
    viewer = open_viewer(kind, address=f"{page}#frame={first}")
    start, _ = viewer.dot()
    end = np.array([viewer.size[0] - start[0], start[1] - 15])
    viewer.drag(start, end, then="hold", steps=25)
    viewer.page.wait_for_timeout(300)
    assert np.linalg.norm(viewer.dot()[0] - end) < 3
    viewer.send("up", end, after_ms=300)
    assert viewer.frame() == pytest.approx(40 - first, abs=2)
    assert abs(viewer.dot()[0][0] - end[0]) < 3


@both
def test_dragging_down_the_map_crosses_rows_by_place(open_viewer, kind):
    viewer = open_viewer(kind, 20)
    viewer.drag(viewer.middle + np.array([0, 100]), viewer.middle - [0, 280 if kind == "phone" else 130])
    assert viewer.frame() == pytest.approx(88, abs=1)


def test_it_crossfades_previews_then_rests_on_one_sharp_frame_and_stops_drawing(open_viewer):
    viewer = open_viewer(frame=5)
    viewer.watch_draws()
    viewer.drag([800, 350], [300, 350])
    viewer.rest().page.keyboard.press("ArrowRight")
    frame = viewer.frame()
    drawn = viewer.page.evaluate("drawn.splice(0)")
    assert any("preview" in name for name, _ in drawn) and any(0 < alpha < 1 for _, alpha in drawn)
    viewer.page.evaluate("window.dispatchEvent(new Event('resize'))")
    assert {tuple(call) for call in viewer.rest().page.evaluate("drawn")} == {(f"{frame:06d}.jpg", 1)}
    viewer.page.wait_for_timeout(400)
    viewer.page.evaluate("drawn.length = 0")
    viewer.page.wait_for_timeout(400)
    assert viewer.page.evaluate("drawn") == []


def test_the_scene_is_never_blank_while_images_are_slow(open_viewer):
    held = []
    viewer = open_viewer(
        "phone", 0, prepare=lambda page: page.route(re.compile("frames/000(?!00|01)"), lambda route: held.append(route))
    )
    viewer.page.keyboard.press("s")
    viewer.page.locator("#time").fill("55")
    viewer.page.wait_for_timeout(300)
    assert held and viewer.pixels()[330:430, 150:300].std() > 10
    for route in held:
        route.abort()


@both
def test_a_fling_coasts_and_a_press_stops_it(open_viewer, kind):
    stops = {}
    for ending in ("pause", "fling", "caught"):
        viewer = open_viewer(kind, 0)
        if ending == "caught":
            # Holding the animation clock makes the press arrive at once, however slow the machine.
            viewer.page.evaluate(
                "window.raf = requestAnimationFrame; window.requestAnimationFrame = (tick) => (window.next = tick); 0"
            )
        viewer.drag(viewer.middle, viewer.middle - [140, 0], then=ending)
        if ending == "caught":
            viewer.tap(viewer.middle)
            viewer.page.evaluate("window.requestAnimationFrame = raf; requestAnimationFrame(next)")
        stops[ending] = viewer.frame()
    assert stops["fling"] > stops["pause"] + 8
    assert stops["caught"] == stops["pause"]


@both
def test_edges_resist_and_spring_back(open_viewer, kind):
    viewer = open_viewer(kind, 20)
    viewer.page.add_style_tag(content="#minimap, nav { display: none }")
    home, _ = viewer.dot()
    viewer.drag([100, 70], [100, 380], then="hold")
    viewer.page.wait_for_timeout(200)
    # A phone is filled, so there the dot has left the screen. The frame's upper edge tells the same.
    lit = viewer.pixels()[:, viewer.size[0] // 2 - 60 : viewer.size[0] // 2 + 60].std(1).min(1) > 8
    assert 60 < lit[60:].argmax() + 60 - (0 if kind == "phone" else 108) < 305
    viewer.send("up", [100, 380], after_ms=300)
    assert abs(viewer.rest().dot()[0][1] - home[1]) < 0.055 * viewer.size[1]


@pytest.mark.parametrize(
    ("kind", "gesture"), [("desktop", "wheel"), ("desktop", "double"), ("phone", "double"), ("phone", "pinch")]
)
def test_zooming_keeps_the_point_and_the_address_restores_it(open_viewer, kind, gesture):
    viewer = open_viewer(kind, 19 if kind == "phone" else 14)
    point, radius = viewer.dot()
    if gesture == "wheel":
        viewer.page.mouse.move(*point)
        viewer.page.mouse.wheel(0, -500)
        viewer.page.wait_for_function("location.hash.includes('zoom')")
    elif gesture == "double":
        viewer.tap(point, times=2)
    else:
        for step, spread in enumerate(range(30, 90, 5)):
            viewer.send("move" if step else "down", point - [spread, 0], point + np.array([spread, 0]))
        viewer.send("up")
    zoomed, larger = viewer.rest().dot()
    assert np.linalg.norm(zoomed - point) < 3
    assert larger > 2.2 * radius and larger >= 8
    restored = open_viewer(kind, address=viewer.page.url)
    restored.page.add_style_tag(content="#hint { visibility: hidden }")
    assert restored.frame() == viewer.frame()
    assert np.linalg.norm(restored.dot()[0] - zoomed) < 1.5


@both
def test_the_picasso_view_shows_everything_and_a_tap_flies_there(open_viewer, kind):
    viewer = open_viewer(kind, 58)
    viewer.page.get_by_label("Show all frames").click()
    point, radius = viewer.rest().dot()
    assert radius < 7 and viewer.page.url.endswith("view=all")
    viewer.tap(point)
    assert viewer.frame() == pytest.approx(20, abs=1)
    assert abs(viewer.dot()[0][0] - viewer.middle[0]) < 35


@both
def test_the_minimap_marks_the_frame_and_guesses_and_takes_clicks(open_viewer, mosaic, kind):
    viewer = open_viewer(kind, 0)
    viewer.page.add_style_tag(content="#minimap { opacity: 1 !important; transition: none !important }")
    box = viewer.page.locator("#minimap").bounding_box()
    left, top, width, height = (round(box[key]) for key in ("x", "y", "width", "height"))

    def across(colour):
        return (
            np.nonzero(np.abs(viewer.pixels()[top : top + height, left : left + width] - colour).max(2) < 30)[1].mean()
            / width
        )

    assert mosaic.guessed == [[39, 44]]
    assert across([255, 159, 26]) == pytest.approx(0.68, abs=0.04)
    assert across([108, 184, 255]) < 0.35
    viewer.tap([left + width / 2, top + 0.7 * height])
    assert viewer.frame() == pytest.approx(84, abs=2)
    assert across([108, 184, 255]) == pytest.approx(0.5, abs=0.06)


def test_keys_slider_play_and_buttons(open_viewer):
    viewer = open_viewer(frame=10)
    page = viewer.page
    page.keyboard.press("ArrowRight")
    assert 12 <= viewer.frame() <= 15
    page.keyboard.press("ArrowDown")
    assert viewer.frame() > 85
    page.get_by_label("Time").fill("100")
    assert (viewer.frame(), page.inner_text("#clock")) == (100, "0:10.0")
    page.get_by_label("Play").click()
    assert (viewer.frame(), page.get_attribute("#play", "aria-pressed")) == (108, "false")
    page.get_by_label("Zoom in").click()
    assert "zoom=1.600" in viewer.rest().page.url
    page.get_by_label("Fullscreen").click()
    page.wait_for_function("document.fullscreenElement !== null")
    assert all(button.get_attribute("aria-label") for button in page.locator("button").all())


def test_surroundings_can_be_turned_off(open_viewer):
    viewer = open_viewer(frame=20)
    assert viewer.pixels()[250:450, :40].mean() > 30
    viewer.page.keyboard.press("s")
    assert (viewer.rest().pixels()[250:450, :40] == (16, 17, 20)).all()


def test_the_hint_shows_until_first_use(open_viewer):
    viewer = open_viewer("phone")
    assert viewer.page.is_visible("#hint")
    viewer.tap([50, 200])
    viewer.page.reload()
    assert not viewer.rest().page.is_visible("#hint")


def test_reduced_motion_has_no_coasting_or_fading(open_viewer):
    viewer = open_viewer(reduced_motion="reduce")
    viewer.watch_draws()
    viewer.drag([600, 350], [400, 350], then="fling")
    assert viewer.frame() == pytest.approx(10, abs=1)
    assert {alpha for _, alpha in viewer.page.evaluate("drawn")} == {1}


def test_addresses_in_a_sandboxed_iframe_and_nonsense_ones(open_viewer, mosaic, served, tmp_path):
    (tmp_path / "host.html").write_text(
        f'<iframe sandbox="allow-scripts" width="800" height="600" src="{served}#frame=20"></iframe>'
    )
    viewer = open_viewer(address=(tmp_path / "host.html").as_uri())
    inner = viewer.page.frame_locator("iframe")
    inner.locator("#stage[aria-busy=false]").wait_for()
    assert inner.locator("#clock").inner_text() == "0:02.0"
    # Ten steps of 15 pixels, in a picture that fills 86% of the width.
    viewer.drag([500, 200], [500 - 150 * 0.86 * 800 / mosaic.window_size[0], 200])
    inner.locator("#clock", has_text="0:03").wait_for()
    assert open_viewer(frame="9999&zoom=NaN&x=1e99").frame() == 108


def test_the_single_file_needs_nothing_beside_it_and_titles_stay_text(open_viewer, mosaic, tmp_path):
    shutil.copy(mosaic.folder / "mosaic.html", tmp_path)
    viewer = open_viewer(address=(tmp_path / "mosaic.html").as_uri() + "?author#frame=20")
    assert abs(viewer.dot()[0][0] - viewer.middle[0]) < 10
    assert (viewer.page.title(), viewer.page.text_content("h1"), viewer.page.evaluate("window.hacked")) == (
        TITLE,
        TITLE,
        None,
    )
    assert "guessed across frames 39-44" in viewer.page.text_content("#notes li")


def test_a_missing_image_shows_as_missing_and_breaks_nothing(open_viewer, mosaic, tmp_path):
    shutil.copytree(mosaic.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("000020*", "overview.jpg"))
    viewer = open_viewer(address=(tmp_path / "copy/index.html").as_uri() + "#frame=20")
    viewer.tap([200, 200])
    pixels = viewer.rest().pixels()
    assert (pixels[200:300, 300:700] == (42, 45, 53)).all()
    assert pixels[330:360, 380:620].max() > 180
    viewer.drag([600, 250], [500, 250])
    assert viewer.frame() == pytest.approx(25, abs=1)
    assert viewer.dot()[1] > 8
