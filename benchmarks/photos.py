"""Shuffled tiles of one wall: how time grows with their number, and how often strangers are joined."""

import shutil
from pathlib import Path

import numpy as np
from PIL import Image

from swipe_torch import load_mosaic
from swipe_torch.helpers.progress import Progress
from swipe_torch.media.working import working_size
from swipe_torch.methods.default.graph.wide_baseline.links import find_links
from swipe_torch.methods.default.graph.wide_baseline.views import Views
from swipe_torch.methods.default.model import open_model
from swipe_torch.renderer import textures
from swipe_torch.renderer.pairs import PAINTERS, pick
from swipe_torch.settings import DefaultMethod

from .common import Result, Setup
from .jobs import in_new_process

_TILE, _STEP = (640, 480), np.array([480, 360])
_STRANGERS, _PIECES = 2000, 6


def _tiles(folder: Path, columns: int, rows: int) -> np.ndarray:
    """Writes them under shuffled names, a quarter overlapping, and returns their places in name order."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    rng, wall = np.random.default_rng(0), Image.new("L", tuple((_STEP * [columns, rows] + _TILE).tolist()))
    for left in range(0, wall.width, 1500):
        for top in range(0, wall.height, 1500):
            wall.paste(Image.fromarray(textures.clutter(rng, (1500, 1500))), (left, top))
    places = rng.permutation([(column, row) for row in range(rows) for column in range(columns)]) * _STEP
    for number, (x, y) in enumerate(places.tolist()):
        wall.crop((x, y, x + _TILE[0], y + _TILE[1])).save(folder / f"{number}.jpg", quality=90)
    return places


def shuffled_tiles(setup: Setup) -> list[Result]:
    runs = {}
    for columns, rows in ((6, 5), (20, 15), (40, 25)):
        places = _tiles(setup.folder / "tiles", columns, rows)
        runs[len(places)] = in_new_process(setup, setup.folder / "tiles", "tiled")
    miss = np.array([(frame.x, frame.y) for frame in load_mosaic(setup.folder / "tiled").frames]) - places
    error = 100 * np.linalg.norm(miss.std(0)) / _TILE[0]
    growth, large = runs[300]["job"] / runs[30]["job"], runs[1000]
    return [
        Result("Time for 300 shuffled photos against 30", f"{growth:.1f}x", "15x or less", growth <= 15),
        Result("1,000 shuffled tiles of 640x480", f"{large['wall']:.0f} s", "under 300 s", large["wall"] < 300),
        Result("Their peak memory", f"{large['peak'] / 1e9:.2f} GB", "under 1.5 GB", large["peak"] < 1.5e9),
        Result("Their error, in % of a tile's width", f"{error:.2f}", "5 or less", error <= 5),
    ]


def strangers(setup: Setup) -> list[Result]:
    """Half of the pairs are cut from one picture. Pictures that repeat exactly are left out: their pieces do match."""
    rng, (width, height), pieces = np.random.default_rng(1), (400, 300), []
    painters = [entry for entry in PAINTERS if entry[0] not in (textures.bricks, textures.stripes)]
    within = np.argwhere(np.triu(np.ones((_PIECES, _PIECES)), 1))
    scenes = -(-_STRANGERS // 2 // len(within))
    for _ in range(scenes):
        scene = np.asarray(Image.fromarray(pick(rng, painters)(rng, (3 * width, 2 * height))).convert("L"))
        pieces += [
            scene[top : top + height, left : left + width] for top in (0, height) for left in (0, width, 2 * width)
        ]
    frames = textures.to_bytes(np.array(pieces) + 2 * rng.standard_normal((len(pieces), height, width), np.float32))
    alike = (np.arange(scenes)[:, None, None] * _PIECES + within).reshape(-1, 2)[: _STRANGERS // 2]
    pairs = np.concatenate([alike, (alike + np.array([0, _PIECES])) % len(frames)])
    views = Views(frames.__getitem__, len(frames), (width, height), setup.device, Progress(), find_overlays=False)
    # Each pair is judged as if it were alone, which is when the least is asked of it.
    views.count = 2
    links = find_links(views, pairs, working_size((width, height), 256), open_model(DefaultMethod(), None), Progress())
    return [Result(f"Strangers joined, of {len(pairs):,} pairs", str(len(links)), "2 or fewer", len(links) <= 2)]
