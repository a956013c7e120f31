"""The studio in a real browser, as someone with no terminal uses it."""

import base64
import shutil
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from playwright.sync_api import expect

from swipe_torch import build_mosaic, load_mosaic
from tests.marked import BOX, marked_slide, pictures_in, traces, traces_under
from tests.rendered import RING, spin
from tests.support import positions, save_photos, serving, slide, studio

DROP = """([name, data]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0))], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """One for all these tests, so that its worker starts once."""
    with studio(tmp_path_factory.mktemp("workspace")) as (address, desk):
        yield address, desk


class Studio:
    def __init__(self, page, desk):
        self.page, self.desk, self.stage = page, desk, page.frame_locator("#stage")

    def open(self, name):
        self.folder = self.desk.workspace.root / f"{name}_mosaic"
        self.page.click(f"#cards a:has(b:text-is('{name}'))")
        return self.settled()

    def drop(self, file, name):
        self.page.evaluate(DROP, [name + file.suffix, base64.b64encode(file.read_bytes()).decode()])
        return self.open(name)

    def settled(self):
        """The mosaic, once the page shows it as the folder has it."""
        while any(job.state in ("waiting", "running") for job in self.desk.queue.jobs()):
            self.page.wait_for_timeout(30)
        assert [job.message for job in self.desk.queue.jobs() if job.state == "failed" and not job.unplaced] == []
        revision = self.desk.opened(self.folder.name).refreshed()[1]
        expect(self.stage.locator("#editor")).to_have_attribute("data-revision", revision, timeout=30_000)
        expect(self.page.locator("#mosaic")).to_have_attribute("aria-busy", "false")
        return load_mosaic(self.folder)

    def do(self, action, *arguments):
        with self.page.expect_response(lambda reply: reply.request.method == "POST") as reply:
            action(*arguments)
        assert reply.value.ok, reply.value.text()
        return self.settled()

    def undo(self):
        return self.do(self.page.click, "#undo")

    def section(self, name):
        self.page.click(f"summary:text('{name}')")

    def download(self, label):
        with self.page.expect_download(timeout=60_000) as download:
            self.page.get_by_role("button", name=label, exact=True).click()
        return download.value


@pytest.fixture
def user(browser, running):
    page, faults = browser.new_page(viewport={"width": 1280, "height": 640}), []
    page.set_default_timeout(60_000)
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(running[0])
    page.wait_for_selector("#drop")
    yield Studio(page, running[1])
    assert not faults and not page.is_visible("#problem")
    page.close()


def test_a_dropped_clip_is_trimmed_cropped_titled_and_downloaded(user, clip):
    page, numbers = user.page, lambda mosaic: [frame.index for frame in mosaic.frames]
    assert numbers(user.drop(clip, "shelf")) == list(range(12))
    user.section("Mend")
    page.click("#open-frames")
    page.get_by_label("Start here: 0.2 s").press("Enter")
    page.get_by_label("End here: 0.9 s").press("Enter")
    page.get_by_role("checkbox", name="0.5 s").press("Space")
    assert numbers(user.do(page.click, "#sheet-apply")) == [2, 3, 4, 6, 7, 8, 9]
    assert user.do(page.select_option, "#crop", "1:1").window_size == (144, 144)
    assert user.do(page.fill, "#background", "#ff0000").background == "#ff0000"
    assert user.undo().background is None
    user.section("Title")
    page.fill("#title", title := "<img src=x onerror=alert(1)>")
    user.do(page.press, "#title", "Enter")
    expect(page.locator("#heading")).to_have_text(title)
    assert user.do(user.stage.locator("#set-opening").click).opening

    again = build_mosaic(user.desk.workspace.sources / "shelf.mp4", user.folder)
    assert (numbers(again), again.window_size, again.title) == ([2, 3, 4, 6, 7, 8, 9], (144, 144), title)
    user.section("Publish")
    download = user.download("Download the folder as a zip")
    with zipfile.ZipFile(download.path()) as archive:
        assert {f"shelf_mosaic/{frame.image}" for frame in again.dragged} < set(archive.namelist())
        assert archive.read("embed-code.html").decode() == page.input_value("#embed")
    assert [user.download(label).suggested_filename for label in ("GIF", "Stills")] == ["shelf.gif", "shelf_stills.zip"]


@pytest.mark.slow
def test_a_spin_with_a_bad_photo_is_mended_in_each_way_and_each_is_undone(user, tmp_path):
    photos = save_photos(
        tmp_path / "carton", [*spin(around=RING[::2])[0], slide(1, (320, 240))[0] // np.uint8([1, 2, 4])]
    )
    (page := user.page).set_input_files("#folder", photos)
    first = user.open("carton")
    expect(page.locator("#warnings")).to_contain_text("not of the subject (IMG_12.png).")
    assert len(user.do(page.click, "text=Keep them all").frames) == 13
    assert len(user.undo().frames) == 12
    user.section("Mend")
    np.testing.assert_allclose(positions(user.do(page.click, "#reverse"))[:, 0], -positions(first)[:, 0], atol=0.01)
    user.undo()
    assert user.do(page.click, "#closed").wrap_x is None and user.undo().wrap_x
    assert user.do(page.select_option, "#shape", "flat").shape == "flat" and user.undo().shape == "orbit"
    assert len(set(positions(user.do(partial(page.select_option, label="2 even rings of 6"), "#rings"))[:, 1])) == 2
    user.undo()
    page.click("#open-frames")
    page.drag_and_drop("#tiles li:nth-child(2) img", "#tiles li:nth-child(4) img")
    page.get_by_label("Earlier: IMG_8.png").press("Enter")
    page.get_by_role("checkbox", name="IMG_11.png").uncheck()
    assert np.argsort(positions(user.do(page.click, "#sheet-apply"))[:, 0]).tolist() == [
        0,
        2,
        3,
        1,
        4,
        5,
        6,
        8,
        7,
        9,
        10,
    ]
    assert user.undo().frames == first.frames


def test_a_box_hides_a_thing_in_all_that_is_downloaded(user, tmp_path):
    page, mosaic = user.page, user.drop(marked_slide(tmp_path / "a.mp4"), "plate")
    user.section("Hide")
    page.click("#open-covers")
    page.click("#tiles li:first-child button")
    expect(page.locator("#large")).to_be_visible()
    x, y, width, _ = page.locator("#canvas").bounding_box().values()
    corners = (
        (np.reshape(BOX, (2, 2)) - np.subtract(mosaic.size, mosaic.window_size) / 2) * width / mosaic.window_size[0]
    )
    page.mouse.move(*corners[0] + [x, y])
    page.mouse.down()
    page.mouse.move(*corners[1] + [x, y])
    page.mouse.up()
    assert user.do(page.keyboard.press, "Enter").hidden[0].box == pytest.approx(BOX, abs=8)
    expect(page.locator("#sheet[open] li")).to_have_count(24)
    expect(page.locator("#tiles li").first).to_contain_text("covered")
    page.click("#sheet-close")
    user.section("Publish")
    zipped = list(pictures_in("a.zip", user.download("Download the folder as a zip").path().read_bytes()))
    assert len(zipped) == 49 and not any(map(traces, zipped)) and not any(traces_under(user.folder).values())
    assert user.undo().hidden == [] and any(traces_under(user.folder).values())
    assert not list(user.desk.workspace.scratch.rglob("*.zip"))


def test_a_tour_of_two_rooms_survives_upload_and_the_back_button(user, clip, tmp_path):
    page = user.page
    user.drop(clip, "the hall")
    page.click("#home")
    user.drop(clip, "kitchen")
    user.stage.locator("#stage[aria-busy=false]").click(position={"x": 700, "y": 300})
    form, spot = (user.stage.locator(name).bounding_box() for name in ("#pin-form", "#pin-spot"))
    assert form["x"] + form["width"] < spot["x"]
    user.stage.locator("#pin-text").fill("To the hall")
    user.stage.locator("#pin-target").select_option(label="the hall")
    (view := user.stage.frame_locator("#pin-view")).locator("#stage[aria-busy=false]").press("End")
    expect(view.locator("#status")).to_contain_text("12")
    assert user.do(user.stage.locator("#pin-save").click).pins[0].link == "../the%20hall_mosaic/index.html#frame=11"
    user.section("Publish")
    shutil.unpack_archive(user.download("Download the folder as a zip").path(), tmp_path / "shop/tours", "zip")
    with serving(ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))) as host:
        page.goto(f"{host}shop/tours/kitchen_mosaic/")
        page.click("#pins > button")
        page.wait_for_url("**&pin=1")
        left = page.url
        page.click("text=To the hall →")
        page.wait_for_url("**/shop/tours/the%20hall_mosaic/index.html#frame=11")
        page.go_back()
        expect(page.locator("#note")).to_be_visible()
        assert (page.url, page.title()) == (left, "kitchen")
