"""python docs/animate.py OUT.webp: record the README's animation from the real viewer, on rendered scenes."""

import io
import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from playwright.sync_api import Page, sync_playwright

from swipe_torch import Mosaic, build_mosaic
from swipe_torch.renderer import camera_moves, places, products

# Each is a start, an end and a count of steps.
ALONG = [((740, 290), (160, 290), 12), ((740, 290), (300, 290), 8)]
ROUND_AND_UP = [((380, 360), (560, 360), 7), ((620, 250), (620, 370), 6), ((700, 360), (160, 360), 16)]


def ringed_orbit(folder: Path) -> Mosaic:
    """Three rings of photos round a mug, with one pin."""
    rng, steps = np.random.default_rng(3), np.arange(108)
    move = products.spin(rng, "mug", np.radians(10 * steps), 0.15 + 0.3 * (steps // 36), places.swatches(rng), False)
    (folder / "mug").mkdir()
    for number, frame in enumerate(camera_moves.film(rng, move, (800, 560))):
        Image.fromarray(frame).save(folder / f"mug/{number:03d}.jpg", quality=92)
    (folder / "pins.json").write_text(json.dumps([{"frame": 0, "x": 400, "y": 290, "text": "Placed in one frame"}]))
    return build_mosaic(folder / "mug", folder / "orbit", pins=folder / "pins.json")


def _shot(page: Page, pointer: np.ndarray | None = None) -> Image.Image:
    page.wait_for_timeout(200)
    shot = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    if pointer is not None:
        ImageDraw.Draw(shot, "RGBA").circle(tuple(pointer), 17, (255, 255, 255, 130), "white", 3)
    return shot.resize((720, 448), Image.Resampling.LANCZOS)


def record(page: Page, mosaic: Mosaic) -> Iterator[tuple[Image.Image, int]]:
    """Screenshots with the pointer drawn in, and how many milliseconds to show each."""
    page.goto(((mosaic.folder or Path()) / "index.html").as_uri() + "#frame=0&pin=1" * bool(mosaic.pins))
    page.wait_for_selector("#stage[aria-busy=false]")
    yield _shot(page), 900
    for start, end, steps in ROUND_AND_UP if mosaic.is_orbit else ALONG:
        page.mouse.move(*start)
        page.mouse.down()
        for share in (1 - np.cos(np.linspace(0, np.pi, steps))) / 2:
            pointer = np.add(start, share * np.subtract(end, start))
            page.mouse.move(*pointer)
            yield _shot(page, pointer), 100
        page.mouse.up()
    page.keyboard.press("o")
    page.wait_for_timeout(800)
    yield _shot(page), 1200


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        slide = build_mosaic(Path(__file__).parents[1] / "sample/bookshelf.mp4", Path(scratch, "slide"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 900, "height": 560})
        pictures, durations = zip(*record(page, ringed_orbit(Path(scratch))), *record(page, slide))
    pictures[0].save(sys.argv[1], save_all=True, append_images=pictures[1:], duration=durations, loop=0, quality=50)
