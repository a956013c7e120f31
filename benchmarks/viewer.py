"""The viewer on a 5,000-frame mosaic in Chromium, watched from outside its own code."""

import os
import shutil
import threading
from contextlib import suppress
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Browser, sync_playwright

from swipe_torch import build_mosaic
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.mosaic.page import write_page
from swipe_torch.mosaic.records import Overview, PlacedFrame
from swipe_torch.renderer.suite import render_circle, write_video

from .common import Result, Setup, circling_frames

_FRAMES, _ROW, _STEP = 5000, 250, 24

_TICKS = """
window.watched = { ticks: [], images: [], firstPicture: null, draws: 0, shown: new Map() };
const request = window.requestAnimationFrame.bind(window);
window.requestAnimationFrame = (callback) => request((now) => {
  const start = performance.now();
  callback(now);
  watched.ticks.push(performance.now() - start);
});
"""
_WATCHER = (
    _TICKS
    + """
const NativeImage = window.Image;
window.Image = function () { const image = new NativeImage(); watched.images.push(image); return image; };
const draw = CanvasRenderingContext2D.prototype.drawImage;
CanvasRenderingContext2D.prototype.drawImage = function (source, ...rest) {
  watched.draws++;
  if (source.src?.includes("frames/")) watched.firstPicture ??= performance.now();
  const frame = source.src?.match(/frames.(\\d+)/)?.[1];
  if (frame && !watched.shown.has(frame)) watched.shown.set(frame, performance.now());
  return draw.call(this, source, ...rest);
};
"""
)
_DRAG = """async (distance) => {
  const [stage, start] = [document.getElementById("stage"), performance.now()];
  for (let share = 0; share < 1; share = (performance.now() - start) / 4000) {
    const clientX = 420 + distance * share;
    stage.dispatchEvent(new PointerEvent("pointermove", { pointerId: 1, clientX, clientY: 150 }));
    await new Promise(requestAnimationFrame);
  }
  return [start, ...[...watched.shown.values()].filter((time) => time > start)];
}"""


class _QuietFiles(SimpleHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def handle(self) -> None:
        # The viewer drops requests that it no longer wants.
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, format: str, *arguments: object) -> None:
        """Hundreds of requests would bury the table."""


def _large_mosaic(folder: Path) -> Path:
    """Twenty rows of 1080p frames. The files are links to a few pictures, but the browser decodes each anew."""
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "frames").mkdir(parents=True)
    for number, pixels in enumerate(circling_frames(8, (1920, 1080), lap=8)):
        Image.fromarray(pixels).save(folder / f"{number}.jpg", quality=85)
        Image.fromarray(pixels).reduce(4).save(folder / f"{number}-preview.jpg", quality=72)
    Image.open(folder / "0.jpg").resize((1500, 2000)).save(folder / "overview.jpg")
    frames = []
    for index in range(_FRAMES):
        row, along = divmod(index, _ROW)
        for suffix in ("", "-preview"):
            os.link(folder / f"{index % 8}{suffix}.jpg", folder / f"frames/{index}{suffix}.jpg")
        x = _STEP * (_ROW - 1 - along if row % 2 else along)
        frames.append(
            PlacedFrame(index, index / 30, x, row * 500, 0, 0, 0, f"frames/{index}.jpg", f"frames/{index}-preview.jpg")
        )
    write_page(
        Mosaic(1920, 1080, frames, overview=Overview(-960, -540, _STEP * _ROW + 1920, 10580)), folder / "index.html"
    )
    return folder / "index.html"


def _throttled_drag(browser: Browser, folder: Path) -> Result:
    """Four seconds after opening, on 10 Mbit/s with 60 ms of latency, drag along a whole row in four seconds."""
    handler = partial(_QuietFiles, directory=str(folder))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = browser.new_page(viewport={"width": 844, "height": 390})
        page.add_init_script(_WATCHER)
        link = page.context.new_cdp_session(page)
        link.send("Network.enable")
        speed = {"downloadThroughput": 1.25e6, "uploadThroughput": 1.25e6}
        link.send("Network.emulateNetworkConditions", {"offline": False, "latency": 60, **speed})
        page.goto(f"http://127.0.0.1:{server.server_port}/#frame=0")
        page.wait_for_timeout(4000)
        page.mouse.move(420, 150)
        page.mouse.down()
        times = page.evaluate(_DRAG, -_STEP * (_ROW - 1) * 844 / 1920)
        page.close()
        server.shutdown()
    pictures, hold = len(times) - 1, np.diff(times).max()
    measured = f"{pictures} pictures, longest hold {hold:.0f} ms"
    return Result("A drag on 10 Mbit/s", measured, "50 or more, 300 ms or less", pictures >= 50 and hold <= 300)


def viewer(setup: Setup) -> list[Result]:
    address = _large_mosaic(setup.folder / "large").as_uri()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.add_init_script(_WATCHER)
        page.goto(f"{address}#frame=0")
        page.wait_for_selector("#stage[aria-busy=false]")
        # A sweep runs the length of a row in three strokes, and drops to the next row.
        for sweep in range(10):
            for stroke in range(3):
                start, end = (70, 1210) if sweep % 2 else (1210, 70)
                page.mouse.move(start, 500)
                page.mouse.down()
                page.mouse.move(end, 500 if stroke else 213, steps=45)
                page.wait_for_timeout(150)
                page.mouse.up()
        page.wait_for_selector("#stage[aria-busy=false]")
        page.wait_for_timeout(500)
        watched = page.evaluate(
            "({...watched, images: watched.images.map((i) => "
            "4 * i.naturalWidth * i.naturalHeight * i.src.includes('frames/'))})"
        )
        page.wait_for_timeout(2000)
        idle_draws = page.evaluate("watched.draws") - watched["draws"]
        page.close()
        throttled = _throttled_drag(browser, setup.folder / "large")
        browser.close()
    first, tick, decoded = (watched["firstPicture"], np.percentile(watched["ticks"], 95), sum(watched["images"]) / 1e6)
    return [
        Result("Viewer, 5,000 frames: first picture", f"{first:.0f} ms", "under 1 s", first < 1000),
        Result("Script time for a drawn frame, 95th percentile", f"{tick:.1f} ms", "under 4 ms", tick < 4),
        Result("Draws in two idle seconds", str(idle_draws), "none", idle_draws == 0),
        Result(
            "Decoded frames after ten sweeps",
            f"{decoded:.0f} MB, of {len(watched['images']):,} loaded",
            "128 MB or less",
            decoded <= 128,
        ),
        throttled,
    ]


def between_frames(setup: Setup) -> list[Result]:
    """A slow drag round a textured orbit in steps of 7.5 degrees, with its motion field and without."""
    write_video(render_circle("orbit", frames=48)[0], video := setup.folder / "wide-steps.mp4")
    mosaic, ticks = build_mosaic(video, setup.folder / "between", device=str(setup.device)), []
    write_page(replace(mosaic, motion=None), setup.folder / "between/cuts.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        for name in ("index.html", "cuts.html"):
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.add_init_script(_TICKS)
            page.goto((setup.folder / "between" / name).as_uri())
            page.wait_for_timeout(2000)
            page.mouse.move(420, 150)
            page.mouse.down()
            page.evaluate(_DRAG, -400)
            ticks.append(np.percentile(page.evaluate("watched.ticks"), 95))
            page.close()
    measured = f"{ticks[0]:.1f} ms, against {ticks[1]:.1f} ms with cuts"
    return [Result("Script time with pictures in between, 95th percentile", measured, "under 4 ms", ticks[0] < 4)]
