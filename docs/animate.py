"""python docs/animate.py OUT.webp: record the README's animation from the real viewer, on a rendered hand-held walk."""

import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from playwright.sync_api import Page, sync_playwright
from scipy.spatial.transform import Rotation

from swipe_torch import Mosaic, build_mosaic
from swipe_torch.evaluation.ray_cast import round_the_box
from swipe_torch.geometry.cameras import Cameras
from swipe_torch.renderer import camera_moves, places, products
from swipe_torch.renderer.suite import write_video

FRAMES, SHOWN, PANEL = 160, 54, (400, 300)


def hand_held_walk(path: Path) -> Path:
    """Once round a mug in a room, with a hand that sways, nears and rolls, and an exposure that hunts."""
    rng, angle = np.random.default_rng(3), np.radians(np.linspace(0, 368, FRAMES))
    level = round_the_box(angle, 0.4, 3.4 + 0.35 * np.sin(2 * angle))
    sway = np.column_stack([0.04 * np.sin(5 * angle), 0.08 * np.cos(4 * angle), 0.07 * np.sin(7 * angle)])
    cameras = Cameras(level.centres, level.axes @ Rotation.from_rotvec(sway).as_matrix())
    mug = products.spin(rng, "mug", 0 * angle, 0 * angle, places.swatches(rng), False).scene.parts
    room = camera_moves.surroundings(rng, cameras.centres, 6, places.swatches(rng))
    scene = replace(room, parts=room.parts[:2] + mug)
    frames = camera_moves.film(rng, camera_moves.CameraMove(scene, cameras, np.full(FRAMES, 1.15), angle), (800, 600))
    write_video((frames * (0.88 + 0.12 * np.sin(6 * angle))[:, None, None, None]).astype(np.uint8), path)
    return path


def record(page: Page, mosaic: Mosaic, indices: list[int], label: str) -> Iterator[Image.Image]:
    """A screenshot at each of these frames."""
    page.goto(f"{((mosaic.folder or Path()) / 'index.html').as_uri()}?controls=false")
    for index in indices:
        page.evaluate(f"location.hash = 'frame={index}'")
        page.wait_for_timeout(150)
        page.wait_for_selector("#stage[aria-busy=false]")
        shot = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
        ImageDraw.Draw(shot).text(
            (10, 8), label, "white", ImageFont.load_default(18), stroke_width=2, stroke_fill="black"
        )
        yield shot


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        video = hand_held_walk(Path(scratch, "walk.mp4"))
        filmed = build_mosaic(video, Path(scratch, "filmed"), steady=False)
        steadied = build_mosaic(video, Path(scratch, "steadied"), crop="4:3")
        lap = [frame.index for frame in steadied.dragged if frame.x < (steadied.wrap_x or np.inf)]
        indices = [lap[row] for row in np.linspace(0, len(lap), SHOWN, endpoint=False).astype(int)]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": PANEL[0], "height": PANEL[1]})
        panels = [
            list(record(page, mosaic, indices, label))
            for mosaic, label in ((filmed, "As filmed"), (steadied, "Steadied"))
        ]
    gap = np.full((PANEL[1], 8, 3), 255, np.uint8)
    first, *rest = (Image.fromarray(np.hstack([left, gap, right])) for left, right in zip(*panels))
    first.save(sys.argv[1], save_all=True, append_images=rest, duration=110, loop=0, quality=45)
