"""Worlds to stand in: a ground, distant walls, things at all distances, and a subject at the origin.

Here z is up, and lengths are roughly metres.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import trimesh
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from . import textures
from .nurbs import grid_mesh
from .scenes import Part, block, coloured, merged

_TEXTURE_SIDE = 512
_BALL = trimesh.creation.icosphere(2, 0.5)


def swatches(rng: np.random.Generator, photos: textures.Painter | None = None, count: int = 10) -> list[np.ndarray]:
    """Textures for several scenes to share, since painting takes longer than rendering."""
    painters: list[textures.Painter] = [textures.clutter] * 4
    painters += [textures.clouds, textures.clouds, textures.soft, textures.signs, textures.bricks]
    painters += [photos] * 5 if photos else []
    return [painters[rng.integers(len(painters))](rng, (_TEXTURE_SIDE,) * 2) for _ in range(count)]


def _covered(
    rng: np.random.Generator, mesh: trimesh.Trimesh, uv: np.ndarray, stock: Sequence[np.ndarray], bare: float
) -> Part:
    """Textured, or with the chance `bare` almost plain."""
    texture = stock[int(rng.integers(len(stock)))]
    if rng.random() < bare:
        texture = textures.to_bytes(textures.random_colour(rng) + rng.choice([0, 0.04, 0.1]) * (texture - 128.0))
    return Part(mesh, texture, uv + rng.random(2), rng.uniform(0.3, 1), rng.uniform(0, 0.3))


def _solid(
    rng: np.random.Generator, mesh: trimesh.Trimesh, repeat: float, stock: Sequence[np.ndarray], bare: float
) -> Part:
    # A slanted projection leaves no face of a box in streaks.
    return _covered(rng, mesh, mesh.vertices @ [[1, 0.4], [-0.8, 0.5], [0.1, 1]] / repeat, stock, bare)


def ground(rng: np.random.Generator, radius: float, repeat: float, stock: Sequence[np.ndarray], bare: float) -> Part:
    corners = np.stack(np.meshgrid([-radius, radius], [-radius, radius], [0.0], indexing="ij"), -1)[:, :, 0]
    mesh = grid_mesh(corners)
    return _covered(rng, mesh, mesh.vertices[:, :2] / repeat, stock, bare)


def walls(rng: np.random.Generator, radius: float, stock: Sequence[np.ndarray], bare: float) -> Part:
    """A ring of flat walls. The texture winds round it at a slant, so that no two views are the same."""
    turn, height = np.meshgrid(np.linspace(2 * np.pi, 0, rng.choice([5, 7, 24])), [-radius, 3 * radius], indexing="ij")
    mesh = grid_mesh(np.stack([1.42 * radius * np.cos(turn), 1.42 * radius * np.sin(turn), height], -1))
    uv = np.column_stack([turn.ravel(), height.ravel() / radius + 0.23 * turn.ravel()]) * rng.uniform(0.4, 1)
    return _covered(rng, mesh, uv, stock, bare)


def furniture(
    rng: np.random.Generator, radius: float, avoid: np.ndarray, clearance: float, stock: Sequence[np.ndarray]
) -> list[Part]:
    """Boxes and posts within `radius`, which keep clear of the (N, 2) points `avoid`."""
    spots = rng.normal(0, 1, (rng.integers(8, 70), 2))
    spots *= (radius * rng.uniform(0.1, 1, len(spots)) / np.linalg.norm(spots, axis=1))[:, None]
    room = KDTree(avoid).query(spots)[0]
    boxes = []
    for spot, free in zip(spots[room > clearance], room[room > clearance]):
        width, depth, height = free * np.exp(rng.uniform([-3, -3, -2.5], [-0.8, -0.8, 0]))
        boxes.append(block([*spot, height / 2], [width, depth, height]))
    groups = [boxes[0::2], boxes[1::2]]
    return [_solid(rng, merged(group), radius * rng.uniform(0.15, 0.6), stock, 0.25) for group in groups if group]


def _limb(rng: np.random.Generator, extent: np.ndarray, thin: bool) -> trimesh.Trimesh:
    sides = np.array([0.025, 0.025, rng.uniform(0.4, 1.1)]) if thin else rng.uniform(0.2, 0.8, 3)
    limb = _BALL.copy() if not thin and rng.random() < 0.7 else block([0, 0, 0], [1, 1, 1])
    points = Rotation.from_rotvec(rng.normal(0, 2, 3)).apply(limb.vertices * sides) + rng.uniform(-0.33, 0.33, 3)
    limb.vertices = points * extent + [0, 0, extent[2] / 2]
    return limb


def subject(rng: np.random.Generator, extent: np.ndarray, stock: Sequence[np.ndarray]) -> Part:
    """One box, a lumpy figure or a frame of rods, about `extent` in size, that stands on the origin."""
    form = rng.choice(["box", "figure", "rods"], p=[0.2, 0.55, 0.25])
    if form == "box":
        limbs = [block([0, 0, extent[2] / 2], extent * [0.75, 0.75, 1])]
    else:
        limbs = [
            _limb(rng, extent, form == "rods")
            for _ in range(rng.integers(15, 45) if form == "rods" else rng.integers(3, 10))
        ]
    for limb in limbs:
        coloured(limb, textures.random_colour(rng))
    mesh = merged(limbs)
    mesh.apply_transform(trimesh.transformations.rotation_matrix(rng.uniform(0, 2 * np.pi), [0, 0, 1]))
    if rng.random() < 0.2:
        return Part(mesh, roughness=rng.uniform(0.2, 0.8))
    return _solid(rng, mesh, extent.max() * rng.uniform(1, 5), stock, 0.3)


def spinning(parts: list[Part], angles: np.ndarray) -> list[Part]:
    return [replace(part, spin=angles) for part in parts]
