"""python docs/animate.py OUT.webp MOSAIC_FOLDER...: record the README's animation from the real viewer."""

import io
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from playwright.sync_api import Page, sync_playwright

STROKES = [((740, 290), (160, 290), 13), ((740, 290), (300, 290), 9)]


def _shot(page: Page, pointer: np.ndarray | None = None) -> Image.Image:
    page.wait_for_timeout(200)
    shot = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    if pointer is not None:
        ImageDraw.Draw(shot, "RGBA").circle(tuple(pointer), 17, (255, 255, 255, 130), "white", 3)
    return shot.resize((720, 448), Image.Resampling.LANCZOS)


def record(page: Page, folder: Path) -> Iterator[tuple[Image.Image, int]]:
    """Screenshots with the pointer drawn in, and how many milliseconds to show each."""
    page.goto((folder / "index.html").resolve().as_uri())
    page.wait_for_selector("#stage[aria-busy=false]")
    yield _shot(page), 900
    for start, end, steps in STROKES:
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
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        pages = ((browser.new_page(viewport={"width": 900, "height": 560}), Path(name)) for name in sys.argv[2:])
        pictures, durations = zip(*(shot for page, folder in pages for shot in record(page, folder)))
    pictures[0].save(sys.argv[1], save_all=True, append_images=pictures[1:], duration=durations, loop=0, quality=50)
