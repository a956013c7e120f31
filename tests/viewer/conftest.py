import base64
import io
import shutil
from dataclasses import replace

import numpy as np
import pytest
from filelock import FileLock
from PIL import Image, ImageDraw
from playwright.sync_api import sync_playwright

from swipe_torch import build_mosaic, load_mosaic
from swipe_torch.mosaic.document import write_documents
from swipe_torch.showing.viewing import make_server
from tests.support import encode, serving, views, wall

TITLE = "</script><img src=x onerror=window.hacked=1> & {{data}}"
DESKTOP = {"viewport": {"width": 1000, "height": 700}}
PHONE = {"viewport": {"width": 390, "height": 760}, "device_scale_factor": 1.25, "has_touch": True, "is_mobile": True}
COUNT_DRAWS = """window.drawn = []; const draw = CanvasRenderingContext2D.prototype.drawImage;
CanvasRenderingContext2D.prototype.drawImage = function (image, ...rest) {
  if (this.canvas.id === "stage" && image.src?.includes("frames/"))
    drawn.push([image.src.split("/").pop(), this.globalAlpha]);
  draw.call(this, image, ...rest);
}; 0"""


def build_rows(folder):
    """Two rolling rows over a grey wall with one red dot. Frames 40 to 43 are blank."""
    scene = Image.fromarray(wall(0, (1700, 1000))).convert("L").convert("RGB")
    ImageDraw.Draw(scene).ellipse([692, 392, 708, 408], "red")
    route = (
        [(x, 0) for x in range(0, 720, 15)]
        + [(720, y) for y in range(0, 180, 15)]
        + [(x, 180) for x in range(720, -1, -15)]
    )
    frames = views(
        [(x + 100, y + 50, 3 * np.sin(n / 9)) for n, (x, y) in enumerate(route)], (640, 360), np.asarray(scene)
    )
    frames[40:44] = 128
    build_mosaic(encode(folder / "rows.mp4", frames), folder / "out", title=TITLE)


@pytest.fixture(scope="session")
def filled(shared_folder):
    """It is built once for all test processes."""
    with FileLock(shared_folder / "viewer.lock"):
        if not (shared_folder / "out").exists():
            build_rows(shared_folder)
    return load_mosaic(shared_folder / "out")


@pytest.fixture(scope="session")
def mosaic(filled, tmp_path_factory):
    """The same with blurred surroundings, as round a scene with depth. Sharp ones are slow to draw in software."""
    folder = shutil.copytree(filled.folder, tmp_path_factory.mktemp("blurred") / "out")
    write_documents(replace(filled, joins=[]), folder, folder)
    return load_mosaic(folder)


@pytest.fixture(scope="session")
def served(mosaic):
    with serving(make_server(mosaic.folder, "127.0.0.1", 0)) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        # The bare shell and plain software drawing are much cheaper than a whole browser on an emulated GPU.
        program = shutil.which("chromium-headless-shell") or shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


class Viewer:
    """The page as a user meets it: through a mouse or fingers, the address, and what is on the screen."""

    def __init__(self, page, touch):
        self.page, self.touch = page, touch
        self.size = np.array([page.viewport_size["width"], page.viewport_size["height"]])
        self.middle = self.size / 2
        self.session = page.context.new_cdp_session(page)
        self.clock = 0

    def rest(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        self.page.wait_for_selector("#stage[aria-busy=false]")
        return self

    def frame(self):
        return int(self.rest().page.evaluate("new URLSearchParams(location.hash.slice(1)).get('frame')"))

    def watch_draws(self):
        self.page.evaluate(COUNT_DRAWS)

    def pixels(self):
        shot = self.session.send("Page.captureScreenshot", {"optimizeForSpeed": True})["data"]
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(shot))).convert("RGB").resize(self.size.tolist()), int)

    def dot(self):
        """The red dot's centre and radius."""
        pixels = self.pixels()
        y, x = np.nonzero((pixels[..., 0] > 180) & (pixels[..., 1] < 70))
        return np.array([x.mean(), y.mean()]) + 0.5, np.sqrt(len(x) / np.pi)

    def send(self, phase, *points, after_ms=10):
        """Events carry their own times, so a gesture means the same on a slow machine."""
        self.clock += after_ms / 1000
        places = [{"x": float(x), "y": float(y), "id": n} for n, (x, y) in enumerate(points)]
        if self.touch:
            kind = {"down": "touchStart", "move": "touchMove", "up": "touchEnd"}[phase]
            self.session.send(
                "Input.dispatchTouchEvent",
                {"type": kind, "touchPoints": [] if phase == "up" else places, "timestamp": self.clock},
            )
        else:
            kind = {"down": "mousePressed", "move": "mouseMoved", "up": "mouseReleased"}[phase]
            event = {
                "type": kind,
                "x": places[0]["x"],
                "y": places[0]["y"],
                "button": "left",
                "buttons": int(phase != "up"),
                "clickCount": 1,
            }
            self.session.send("Input.dispatchMouseEvent", event | {"timestamp": self.clock})

    def drag(self, start, end, then="pause", steps=12):
        self.send("down", start, after_ms=500)
        for point in np.linspace(start, end, steps + 1)[1:]:
            self.send("move", point)
        if then != "hold":
            self.send("up", end, after_ms=300 if then == "pause" else 2)

    def tap(self, point, times=1):
        for count in range(times):
            self.send("down", point, after_ms=60 if count else 500)
            self.send("up", point)


@pytest.fixture
def open_viewer(browser, mosaic, served):
    contexts, faults = [], []

    def open_page(kind="desktop", frame=0, address=None, prepare=None, **options):
        contexts.append(browser.new_context(**(PHONE if kind == "phone" else DESKTOP) | options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request",
            lambda request: (
                request.url.startswith(("file:", "data:", "http://127.0.0.1:")) or faults.append(request.url)
            ),
        )
        if prepare:
            prepare(page)
        page.goto(address or f"{served if kind == 'phone' else (mosaic.folder / 'index.html').as_uri()}#frame={frame}")
        viewer = Viewer(page, kind == "phone")
        viewer.clock = page.evaluate("Date.now() / 1000")
        return viewer.rest() if page.query_selector("#stage") else viewer

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
