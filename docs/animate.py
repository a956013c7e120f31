"""python docs/animate.py MOSAIC_FOLDER OUT.webp: record the README's animation from the real viewer."""

import io
import shutil
import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from playwright.sync_api import sync_playwright

STROKES = [((760, 290), (120, 290), 22), ((450, 420), (450, 185), 10), ((200, 290), (620, 290), 14)]


def record(folder: Path) -> list[tuple[Image.Image, int]]:
    """Screenshots with the pointer drawn in, and how many milliseconds to show each."""
    shots = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 900, "height": 560})
        page.goto((folder / "index.html").resolve().as_uri() + "#frame=14")

        def shoot(milliseconds: int, pointer: np.ndarray | None = None) -> None:
            page.wait_for_timeout(250)
            shot = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
            if pointer is not None:
                ImageDraw.Draw(shot, "RGBA").circle(tuple(pointer), 17, (255, 255, 255, 130), "white", 3)
            shots.append((shot.resize((720, 448), Image.Resampling.LANCZOS), milliseconds))

        page.wait_for_selector("#stage[aria-busy=false]")
        shoot(900)
        for start, end, steps in STROKES:
            page.mouse.move(*start)
            page.mouse.down()
            for share in (1 - np.cos(np.linspace(0, np.pi, steps))) / 2:
                pointer = np.add(start, share * np.subtract(end, start))
                page.mouse.move(*pointer)
                shoot(70, pointer)
            page.mouse.up()
        page.keyboard.press("o")
        page.wait_for_timeout(800)
        shoot(1800)
    return shots


if __name__ == "__main__":
    pictures, durations = zip(*record(Path(sys.argv[1])))
    pictures[0].save(sys.argv[2], save_all=True, append_images=pictures[1:], duration=durations, loop=0, quality=60)
