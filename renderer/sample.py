"""The sample clip: two sweeps along a bookshelf. `python -m swipe_torch.renderer.sample OUT.mp4` renders it."""

import sys
from pathlib import Path

import numpy as np
import trimesh
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from . import paths, textures
from .scenes import Light, Part, Scene, block, coloured, merged
from .studio import photograph
from .suite import write_video

_AREA = np.array([[-0.75, -0.8], [2.25, 0.45]])
_TEXELS = 1100
_SIZE = 3300, 1375
_SHELVES = (0.125, -0.15, -0.425, -0.7)
_PALETTE = [
    (158, 42, 43), (224, 159, 62), (51, 92, 103), (240, 226, 190), (38, 70, 83), (42, 140, 128),
    (214, 104, 72), (92, 64, 110), (34, 44, 66), (120, 146, 92), (196, 120, 130), (70, 120, 170),
]  # fmt: skip
_TITLES = [
    "OPTICS", "ATLAS", "TIDES", "GEOMETRY", "BIRDS", "BREAD", "THE MOON", "RIVERS",
    "COLOUR", "FORESTS", "MAPS", "LIGHT", "POEMS", "GLACIERS", "BRIDGES", "CLOUDS",
    "ALGEBRA", "FERNS", "ISLANDS", "JAZZ", "COMETS", "GARDENS", "TYPE", "DUNES",
]  # fmt: skip


def _texels(left: float, bottom: float, right: float, top: float) -> list[int]:
    corners = (left - _AREA[0, 0], _AREA[1, 1] - top, right - _AREA[0, 0], _AREA[1, 1] - bottom)
    return [round(value * _TEXELS) for value in corners]


def _wood(rng: np.random.Generator, colour: tuple[int, int, int], upright: bool) -> np.ndarray:
    grain = textures.fractal_noise(rng, (900, 40) if upright else (40, 900), 0.9)[..., 0]
    stretched = np.asarray(Image.fromarray(grain).resize(_SIZE, Image.Resampling.BICUBIC))
    return (1 + 0.06 * stretched[..., None]) * colour


def _spine(rng: np.random.Generator, width: int, height: int) -> Image.Image:
    colour = _PALETTE[rng.integers(len(_PALETTE))]
    ink = (40, 34, 30) if sum(colour) > 430 else (242, 220, 160)
    spine = Image.new("RGB", (height, width), colour)
    draw = ImageDraw.Draw(spine)
    margin = rng.uniform(8, 20)
    for x in (margin, margin + 7, height - margin, height - margin - 7)[:: rng.integers(1, 3)]:
        draw.line([x, 0, x, width], ink, 2)
    font = ImageFont.load_default(min(width * 0.52, height / 9))
    draw.text((height / 2, width / 2), _TITLES[rng.integers(len(_TITLES))], ink, font, "mm")
    rounding = 1.03 - 0.4 * np.abs(np.linspace(-1, 1, width)) ** 4
    return Image.fromarray(textures.to_bytes(np.asarray(spine) * rounding[:, None, None])).transpose(
        Image.Transpose.ROTATE_270
    )


def _ornament(rng: np.random.Generator, x: float, floor: float) -> tuple[list[trimesh.Trimesh], float]:
    """A vase, with a plant in it if it is low, and its height."""
    height, along = rng.uniform(0.07, 0.2), np.linspace(0, 1, 24)
    radius = 0.03 + 0.017 * np.sin(rng.uniform(2.5, 6) * along + 0.3)
    vase = trimesh.creation.revolve(np.column_stack([radius, along * height]), sections=32)
    vase.apply_transform(trimesh.transformations.rotation_matrix(-np.pi / 2, [1, 0, 0]))
    meshes = [coloured(vase.apply_translation([x, floor, 0.05]), _PALETTE[rng.integers(len(_PALETTE))])]
    for lean in rng.uniform(-0.9, 0.9, 16 if height < 0.13 else 0):
        length = rng.uniform(0.035, 0.058)
        leaf = trimesh.creation.icosphere(2).apply_scale([0.008, length, 0.003]).apply_translation([0, length * 0.9, 0])
        leaf.apply_transform(trimesh.transformations.euler_matrix(rng.uniform(-0.3, 0.5), 0, lean))
        meshes.append(
            coloured(
                leaf.apply_translation([x, floor + height - 0.005, 0.05]),
                (int(rng.integers(8, 40)), int(rng.integers(50, 110)), 20),
            )
        )
    return meshes, height


def bookshelf(rng: np.random.Generator) -> Scene:
    fronts = Image.fromarray(textures.to_bytes(_wood(rng, (196, 148, 96), upright=False)))
    shadows = Image.new("L", _SIZE, 255)
    solids, ornaments = [], []
    for floor in _SHELVES:
        solids.append(block([0.75, floor - 0.011, 0.05], [3, 0.022, 0.1]))
        ImageDraw.Draw(shadows).rectangle(_texels(-1, floor - 0.05, 3, floor), 95)
        x = _AREA[0, 0]
        while x < _AREA[1, 0] - 0.05:
            for _ in range(rng.integers(5, 13)):
                width, height, depth = rng.uniform([0.021, 0.15, 0.07], [0.046, 0.225, 0.092])
                left, top, right, bottom = _texels(x, floor, x + width, floor + height)
                fronts.paste(_spine(rng, right - left, bottom - top), (left, top))
                solids.append(
                    block([x + width / 2, floor + height / 2, depth / 2], [width - 0.002, height - 0.002, depth])
                )
                ImageDraw.Draw(shadows).rectangle([left, top + 8, right + 22, bottom], 110)
                x += width
            meshes, height = _ornament(rng, x + 0.095, floor)
            ornaments += meshes
            ImageDraw.Draw(shadows).ellipse(_texels(x + 0.07, floor - 0.02, x + 0.16, floor + height), 140)
            x += 0.19
    shade = np.asarray(shadows.filter(ImageFilter.GaussianBlur(16)))[..., None] / 255
    back = textures.to_bytes(_wood(rng, (226, 208, 180), upright=True) * shade)
    surfaces = [(block([0.75, -0.175, -0.001], [3, 1.25, 0.002]), back), (merged(solids), np.asarray(fronts))]
    parts = [
        Part(mesh, texture, (mesh.vertices[:, :2] - _AREA[0]) / (_AREA[1] - _AREA[0])) for mesh, texture in surfaces
    ]
    lights = [Light(np.array([0.45, -0.5, -1]), np.array([1, 0.96, 0.9]), 2.6)]
    return Scene([*parts, Part(merged(ornaments), roughness=0.3)], lights, 0.3)


def write_sample(path: Path) -> None:
    rng = np.random.default_rng(4)
    route = paths.rows(180, 1.5, 0.3, 2)
    route[:, 1] += 0.004 * paths.wander(rng, len(route), 6)
    shots = photograph(bookshelf(rng), paths.handheld(rng, route, roll_deg=1.2), (1280, 720))
    write_video(np.stack([picture for picture, _ in shots]), path, quality=24)


if __name__ == "__main__":
    write_sample(Path(sys.argv[1]))
