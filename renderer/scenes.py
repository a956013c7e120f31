"""Random worlds: pillar landscapes, NURBS surfaces, billboards and stacked layers."""

from dataclasses import dataclass, field
from typing import cast

import numpy as np
import trimesh

from . import CAMERA_HEIGHT, SCENERY_CEILING, textures
from .nurbs import grid_mesh, nurbs_points, random_knots
from .textures import Painter

TEXELS_PER_UNIT = 512


@dataclass(frozen=True)
class Part:
    """One mesh and its material. It is coloured by `texture` through `uv`, or else by its vertices."""

    mesh: trimesh.Trimesh
    texture: np.ndarray | None = None
    uv: np.ndarray | None = None
    roughness: float = 0.9
    metallic: float = 0.0
    # Where the part stands in each frame, (N, 3), if it moves.
    track: np.ndarray | None = None
    # How far it has turned about the z axis in each frame, (N,) radians, if it is on a turntable.
    spin: np.ndarray | None = None


@dataclass(frozen=True)
class Light:
    direction: np.ndarray
    colour: np.ndarray
    intensity: float


@dataclass(frozen=True)
class Scene:
    """With no lights, surfaces show their own colours."""

    parts: list[Part]
    lights: list[Light] = field(default_factory=list)
    ambient: float = 0.3
    background: float = 0.2


def seen_area(path: np.ndarray, aspect: float) -> np.ndarray:
    """The (2, 2) lower and upper world corners that a camera on `path` can see, at any roll."""
    world = path[:, :2] * [1, -1]
    margin = 0.55 * np.hypot(1, aspect)
    return np.array([world.min(0) - margin, world.max(0) + margin])


def _painted(rng: np.random.Generator, mesh: trimesh.Trimesh, area: np.ndarray, paint: Painter) -> Part:
    """Project a texture straight down on a mesh, and give it a random finish."""
    extent = area[1] - area[0]
    # OpenGL reads rows in groups of four bytes and shears a texture of any other width.
    width, height = (np.minimum(extent * TEXELS_PER_UNIT, 4096).astype(int) // 4 * 4).tolist()
    uv = (mesh.vertices[:, :2] - area[0]) / extent
    return Part(mesh, paint(rng, (width, height)), uv, rng.uniform(0.25, 1), rng.uniform(0, 0.5))


def random_lights(rng: np.random.Generator) -> list[Light]:
    return [
        Light(np.append(rng.normal(0, 0.7, 2), -1), rng.uniform(0.7, 1, 3), rng.uniform(0.6, 2.2)) for _ in range(2)
    ]


def _scattered(rng: np.random.Generator, area: np.ndarray, per_unit: float) -> np.ndarray:
    return rng.uniform(area[0], area[1], (int(np.prod(area[1] - area[0]) * per_unit) + 1, 2))


def block(centre: np.ndarray | list[float], extents: np.ndarray | list[float]) -> trimesh.Trimesh:
    """A box with flat-shaded faces."""
    corners = _UNIT_BOX * extents + centre
    return trimesh.Trimesh(corners, np.arange(len(corners)).reshape(-1, 3), process=False)


_UNIT_BOX = np.array(trimesh.creation.box().triangles).reshape(-1, 3)


def coloured(mesh: trimesh.Trimesh, colour: tuple[int, ...]) -> trimesh.Trimesh:
    mesh.visual = trimesh.visual.ColorVisuals(mesh, vertex_colors=[*colour, 255])
    return mesh


def merged(meshes: list[trimesh.Trimesh]) -> trimesh.Trimesh:
    """One mesh from many: software OpenGL pays for each mesh, hardly for each triangle."""
    return cast(trimesh.Trimesh, trimesh.util.concatenate(meshes))


def billboard(rng: np.random.Generator, area: np.ndarray, paint: Painter) -> Scene:
    corners = np.stack(np.meshgrid(*area.T, [0.0], indexing="ij"), -1)[:, :, 0]
    return Scene([_painted(rng, grid_mesh(corners), area, paint)])


def pillars(rng: np.random.Generator, area: np.ndarray, paint: Painter) -> Scene:
    tallest, thickness = rng.uniform(0.05, 0.45), rng.uniform(0.04, 0.16)
    blocks = []
    for x, y in _scattered(rng, area, rng.uniform(0.1, 0.6) / thickness**2 / 2):
        height = rng.uniform(0.1, 1) * tallest
        pillar = block([x, y, height / 2], [*(thickness * rng.uniform(0.4, 1.6, 2)), height])
        blocks.append(coloured(pillar, textures.random_colour(rng)))
    landscape = Part(merged(blocks), roughness=rng.uniform(0.15, 1), metallic=rng.uniform(0, 0.7))
    return Scene([*billboard(rng, area, paint).parts, landscape], random_lights(rng), rng.uniform(0.1, 0.4))


def nurbs(rng: np.random.Generator, area: np.ndarray, paint: Painter) -> Scene:
    """Surfaces that cut through one another along curved edges: one textured, the others bare."""
    counts = ((area[1] - area[0]) * rng.uniform(3, 7)).astype(int) + 4
    wide = area + np.array([[-0.2], [0.2]])
    grid = np.meshgrid(*(np.linspace(low, high, count) for low, high, count in zip(*wide, counts)), indexing="ij")
    relief, parts = rng.uniform(0.05, 0.3), []
    for layer in range(rng.integers(2, 4)):
        control = np.dstack([*grid, rng.uniform(-relief, relief, counts)])
        knots = random_knots(rng, counts[0]), random_knots(rng, counts[1])
        mesh = grid_mesh(nurbs_points(control, rng.uniform(0.5, 2, counts), knots, 48))
        if layer == 0:
            parts.append(_painted(rng, mesh, wide, paint))
        else:
            bare = coloured(mesh, textures.random_colour(rng))
            parts.append(Part(bare, roughness=rng.uniform(0.15, 0.8), metallic=rng.uniform(0, 0.7)))
    return Scene(parts, random_lights(rng), rng.uniform(0.1, 0.4))


def layers(rng: np.random.Generator, area: np.ndarray, paint: Painter) -> Scene:
    """A backdrop behind textured posts and boards at two nearer depths."""
    parts = list(billboard(rng, area, paint).parts)
    for height in (rng.uniform(0.25, 0.4), rng.uniform(0.48, SCENERY_CEILING - 0.02)):
        shrink = 1 - height / CAMERA_HEIGHT
        upright = rng.random() < 0.5
        boards = [
            block([x, y, height], [*(shrink * rng.uniform(0.5, 1.5, 2) * ([0.06, 0.9] if upright else 0.2)), 1e-3])
            for x, y in _scattered(rng, area, rng.uniform(1.5, 3.5) / shrink**2)
        ]
        parts.append(_painted(rng, merged(boards), area, textures.clutter))
    return Scene(parts)


def movers(rng: np.random.Generator, path: np.ndarray) -> list[Part]:
    """Small solids that cross the view on paths of their own."""
    parts = []
    for _ in range(rng.integers(1, 4)):
        radius = rng.uniform(0.015, 0.04)
        ball = rng.random() < 0.5
        solid = trimesh.creation.icosphere(2, radius) if ball else block([0, 0, 0], [1.5 * radius] * 3)
        middle = rng.integers(len(path))
        meeting = path[middle, :2] * [1, -1] + rng.uniform(-0.1, 0.1, 2)
        across = meeting + (np.arange(len(path)) - middle)[:, None] * rng.normal(0, 0.012, 2)
        track = np.column_stack([across, np.full(len(path), SCENERY_CEILING + 0.05)])
        parts.append(Part(coloured(solid, textures.random_colour(rng)), roughness=0.4, track=track))
    return parts
