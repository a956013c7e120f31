"""Orbits with height, sharp surroundings, and a connection that drops."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from swipe_torch import build_mosaic
from swipe_torch.layout.record import ORBIT_RADIUS
from swipe_torch.mosaic.document import Mosaic, write_documents
from swipe_torch.mosaic.records import Overview, PlacedFrame
from tests.support import gray, save_photos, views, wall

DEGREE = np.radians(ORBIT_RADIUS * np.sqrt(320 * 240))
RING = np.arange(0, 360, 15)


def orbit(folder, around, above, filmed=False, sideways=False):
    Image.fromarray(wall()[:240, :320]).save(folder / "0.jpg")
    frames = [
        PlacedFrame(index, index / 10 if filmed else None, x * DEGREE, -y * DEGREE, 0, 0, 0, "0.jpg")
        for index, (x, y) in enumerate(zip(around.tolist(), above.tolist()))
    ]
    sheet = Overview(0, -50 * DEGREE, 360 * DEGREE, 60 * DEGREE, "0.jpg")
    frames = [replace(frame, x=frame.y, y=frame.x) for frame in frames] if sideways else frames
    wrap = {"wrap_y" if sideways else "wrap_x": 360 * DEGREE}
    write_documents(Mosaic(320, 240, frames, overview=sheet, shape="orbit", **wrap), folder, None)
    return (folder / "index.html").as_uri()


def test_a_drag_keeps_to_its_ring_and_an_upright_one_or_a_key_changes_it(open_viewer, tmp_path):
    viewer = open_viewer(address=orbit(tmp_path, np.tile(RING, 3), np.repeat([0, 20, 40], 24)) + "#frame=28")
    for _ in range(2):
        viewer.drag([800, 250], [500, 330])
    ring, column = divmod(viewer.frame(), 24)
    assert ring == 1 and column > 10
    viewer.drag([500, 250], [515, 340])
    assert divmod(viewer.frame(), 24) == (2, column)
    for expected, key in (((1, column), "ArrowDown"), ((1, column + 1), "ArrowRight"), ((0, column + 1), "ArrowDown")):
        viewer.page.keyboard.press(key)
        assert divmod(viewer.frame(), 24) == expected
    dial = viewer.page.locator("#minimap").bounding_box()
    assert dial["width"] == pytest.approx(dial["height"], rel=0.2)


@pytest.mark.parametrize("sideways", [False, True])
def test_a_spiral_goes_round_with_no_jump_in_height(open_viewer, tmp_path, sideways):
    steps = np.arange(72)
    viewer, seen = open_viewer(address=orbit(tmp_path, 15 * steps, 0.7 * steps, True, sideways) + "#frame=0"), [0]
    for _ in range(4):
        viewer.drag(*([[500, 560], [500, 60]] if sideways else [[900, 300], [400, 300]]), steps=6)
        seen.append(viewer.frame())
    assert seen[-1] > 30 and np.ptp(np.diff(seen)) <= 2


def test_a_spiral_goes_on_along_the_nearest_lap_at_both_ends(open_viewer, tmp_path):
    address = orbit(tmp_path, 15 * np.arange(72), 0.7 * np.arange(72), filmed=True)
    for start, way, landing in ((0, 1, range(17, 23)), (71, -1, range(49, 55))):
        viewer = open_viewer(address=f"{address}#frame={start}")
        viewer.drag([500, 300], [500 + 200 * way, 300])
        assert viewer.frame() in landing


@pytest.mark.parametrize("degrees", [350, 400])
def test_a_lap_neither_sticks_nor_skips_where_it_closes(open_viewer, tmp_path, degrees):
    around = np.arange(0, degrees, 3)
    viewer = open_viewer(address=orbit(tmp_path, around, around / 100, filmed=True) + f"#frame={len(around) - 12}")
    for way in (-1, 1):
        seen = [viewer.frame()]
        for _ in range(4):
            viewer.drag([500, 300], [500 + 90 * way, 300], steps=3)
            seen.append(viewer.frame())
        steps = -way * np.diff(np.unwrap(around[seen], period=360))
        assert steps.min() > 18 and steps.max() < 34


def test_an_orbit_turns_once_and_stops(open_viewer, tmp_path):
    orbit(tmp_path, np.arange(0, 360, 3), np.zeros(120))
    (tmp_path / "shop.html").write_text(
        '<script src="embed.js"></script><swipe-mosaic id="a" src="./" autorotate="once">'
    )
    # Each tick then counts for as long as the viewer allows.
    hurry = "let ask = requestAnimationFrame, now = 0; requestAnimationFrame = (f) => ask(() => f((now += 100)))"
    page = open_viewer(
        address=(tmp_path / "shop.html").as_uri(),
        prepare=lambda page: page.add_init_script(hurry),
        viewport={"width": 200, "height": 200},
    ).page
    page.wait_for_function("a.view?.frame > 60")
    page.frames[1].wait_for_selector("#stage[aria-busy=false]")
    assert page.wait_for_function("a.view.frame === 0")


@pytest.mark.parametrize("motion", ["no-preference", "reduce"])
def test_autorotate_turns_until_it_is_touched_unless_motion_is_reduced(open_viewer, tmp_path, motion):
    orbit(tmp_path, np.arange(360), np.zeros(360))
    (tmp_path / "shop.html").write_text(
        '<script src="embed.js"></script><swipe-mosaic id="a" src="./" autorotate style="width:500px"></swipe-mosaic>'
    )
    page = open_viewer(address=(tmp_path / "shop.html").as_uri(), reduced_motion=motion).page
    first = page.evaluate("a.ready.then(() => a.view.frame)")
    if motion != "reduce":
        page.wait_for_function(f"a.view.frame > {first + 2}")
        page.mouse.click(250, 150)
        page.frames[1].wait_for_selector("#stage[aria-busy=false]")
        first = page.evaluate("new Promise((done) => setTimeout(() => done(a.view.frame), 100))")
    page.wait_for_timeout(600)
    assert page.evaluate("a.view.frame") == first


@pytest.mark.parametrize(("steady", "light", "exposure"), [(False, 1, 1), (True, 0.85, 0.68)])
def test_a_flat_scan_fills_the_screen_and_its_joins_do_not_show(open_viewer, tmp_path, steady, light, exposure):
    """Steadying spares what is nearly white, as a camera does and this scan does not."""
    frames = views([(120 * step, 100) for step in range(7)], (200, 300))
    exposed = (frames * light * np.resize([0.8, 1], 7)[:, None, None, None]).astype(np.uint8)
    mosaic = build_mosaic(save_photos(tmp_path / "in", exposed), tmp_path / "out", steady=steady)
    viewer = open_viewer(address=(mosaic.folder / "index.html").as_uri() + "#frame=3")
    viewer.page.add_style_tag(content="#hint { display: none }")
    shown, scene = gray([viewer.pixels()[250:450].astype(np.uint8), *views([(360, 100, 0, 550 / 300)], (1000, 200))])
    assert np.abs(shown.astype(int) - exposure * scene).reshape(200, 10, 100).mean((0, 2)).max() < 6


def test_pictures_that_fail_for_a_while_arrive_without_a_reload(open_viewer, served):
    viewer = open_viewer(address=served + "#frame=0")
    right = open_viewer(address=served + "#frame=30").pixels()[150:300, 200:800]
    viewer.page.route("**/frames/**", lambda route: route.abort())
    with viewer.page.expect_event("requestfailed", lambda request: request.method == "HEAD"):
        viewer.page.evaluate("location.hash = 'frame=30'")
    assert viewer.pixels()[150:300, 200:800].std() > 10
    assert viewer.page.get_attribute("#stage", "aria-busy") == "true"
    viewer.page.unroute_all()
    assert np.abs(viewer.rest().pixels()[150:300, 200:800] - right).mean() < 1
