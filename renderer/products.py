"""Products on a turntable, as shops shoot them: cartons, bottles, mugs and figures, before a still camera."""

from dataclasses import replace

import numpy as np
import trimesh

from swipe_torch.poses import Cameras

from . import places, textures
from .camera_moves import CameraMove, Stock, aimed
from .nurbs import grid_mesh
from .scenes import Part, Scene, block, coloured, random_lights

FORMS = ("carton", "bottle", "mug", "figure")
_SIDES = 32


def _lathed(radius: np.ndarray, height: np.ndarray) -> tuple[trimesh.Trimesh, np.ndarray]:
    """A surface of revolution, and texture coordinates that go round it once."""
    turn, ring = np.meshgrid(np.linspace(0, 2 * np.pi, _SIDES + 1), np.arange(len(radius)), indexing="ij")
    mesh = grid_mesh(np.stack([radius[ring] * np.cos(turn), radius[ring] * np.sin(turn), height[ring]], -1))
    return mesh, np.column_stack([turn.ravel() / (2 * np.pi), height[ring].ravel() / (2 * np.pi * radius.max())])


def _print(rng: np.random.Generator) -> np.ndarray:
    return textures.clutter(rng, (384, 384))


def _round_product(rng: np.random.Generator, form: str, roughness: float) -> list[Part]:
    if form == "bottle":
        radius, label = rng.uniform(0.13, 0.22), np.array([rng.uniform(0.05, 0.25), rng.uniform(0.45, 0.58)])
        body, _ = _lathed(radius * np.array([0, 1, 1, 1, 0.35, 0.35, 0]), np.array([0, 0, 0.3, 0.6, 0.78, 1, 1]))
    else:
        radius, label = rng.uniform(0.3, 0.45), np.array([0.1, 0.8])
        body, _ = _lathed(radius * np.array([0, 1, 1, 1, 0]), np.array([0, 0, 0.45, 0.9, 0.9]))
        body += trimesh.creation.torus(0.22, 0.04, 16, 8).apply_transform(
            trimesh.transformations.compose_matrix(angles=[np.pi / 2, 0, 0], translate=[radius, 0, 0.45])
        )
    sleeve, uv = _lathed(np.full(2, 1.01 * radius), label)
    plain = Part(coloured(body, textures.random_colour(rng)), roughness=roughness)
    return [plain, Part(sleeve, _print(rng), uv, roughness)]


def product(rng: np.random.Generator, form: str, stock: Stock) -> list[Part]:
    """About one unit tall, on or a little off the z axis."""
    roughness, extent = rng.uniform(0.15, 0.9), np.append(np.exp(rng.uniform([-0.5, -1.2], [0.2, -0.2])), 1)
    if form == "carton":
        mesh = block([0, 0, 0.5], extent)
        parts = [Part(mesh, _print(rng), mesh.vertices @ [[1, 0.4], [-0.8, 0.5], [0.1, 1]] / 2, roughness)]
    else:
        parts = [places.subject(rng, 1.2 * extent, stock)] if form == "figure" else _round_product(rng, form, roughness)
    offset = np.append(rng.normal(0, 0.06, 2), 0) * (rng.random() < 0.5)
    for part in parts:
        part.mesh.apply_translation(offset)
    return parts


def spin(
    rng: np.random.Generator, form: str, progress: np.ndarray, above: np.ndarray, stock: Stock, room: bool
) -> CameraMove:
    """`above` is each view's angle above the product. Without a `room`, the backdrop is blank."""
    focal, parts = np.exp(rng.uniform(np.log(0.9), np.log(4))), product(rng, form, stock)
    distance, phase = focal / rng.uniform(0.3, 0.45), rng.uniform(0, 2 * np.pi)
    if rng.random() < 0.4:
        table, _ = _lathed(np.array([0.7, 0.7, 0]), np.array([-0.06, -0.001, -0.001]))
        parts.append(Part(coloured(table, textures.random_colour(rng))))
    parts = places.spinning(parts, phase - progress)
    if room:
        floor = places.ground(rng, 3 * distance, 3, stock, 0.3)
        parts += [
            places.walls(rng, 1.2 * distance, stock, 0),
            replace(floor, track=np.outer(1 + 0 * above, [0, 0, -1])),
        ]
    scene = Scene(parts, random_lights(rng), rng.uniform(0.25, 0.6), float(rng.choice([0.02, 0.6, 1, 1])))
    axes = aimed(0 * above, above)
    cameras = Cameras([0, 0, 0.5] - distance * axes[:, :, 2], axes)
    return CameraMove(scene, cameras, np.full(len(above), focal), np.column_stack([progress, -above]))
