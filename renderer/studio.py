"""Photograph a scene along a camera path with headless OpenGL."""

import os
import sys
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from trimesh.geometry import align_vectors
from trimesh.transformations import rotation_matrix, translation_matrix

from swipe_torch.errors import SwipeError, first_line
from swipe_torch.poses import Cameras

from . import CAMERA_HEIGHT, SCENERY_CEILING
from .scenes import Part, Scene

GAIN_QUANTILES = 15


@cache
def _opengl() -> tuple[Any, Any]:
    """The pyrender module and this process's one offscreen context."""
    if sys.platform == "linux":
        os.environ.setdefault("PYOPENGL_PLATFORM", "egl")
    try:
        from OpenGL.plugins import FormatHandler

        # Python 3.12 moved this type, and the PyOpenGL that pyrender pins looks for it only in the old place.
        FormatHandler("cparam", "OpenGL.arrays.ctypesparameters.CtypesParameterHandler", ["_ctypes.CArgObject"])
        import pyrender

        return pyrender, pyrender.OffscreenRenderer(16, 16)
    except Exception as error:  # PyOpenGL reports a missing driver with many exception types.
        advice = "on Debian or Ubuntu install libegl1 libgl1-mesa-dri libglu1-mesa"
        raise SwipeError(f"cannot start OpenGL ({first_line(error)}); {advice}") from error


def _ordered_scene(**options: Any) -> Any:
    """pyrender keeps nodes in sets. Their order decides ties in depth, so a seed would not fix every pixel."""
    base: Any = _opengl()[0].Scene

    class OrderedScene(base):
        @property
        def mesh_nodes(self) -> list[Any]:
            return sorted(super().mesh_nodes, key=lambda node: node.name)

        @property
        def light_nodes(self) -> list[Any]:
            return sorted(super().light_nodes, key=lambda node: node.name)

    return OrderedScene(**options)


def _drawable(part: Part) -> Any:
    pyrender, _ = _opengl()
    texture = None if part.texture is None else pyrender.Texture(source=part.texture, source_channels="RGB")
    material = pyrender.MetallicRoughnessMaterial(
        baseColorTexture=texture, roughnessFactor=float(part.roughness), metallicFactor=float(part.metallic)
    )
    mesh: Any = part.mesh
    primitive = pyrender.Primitive(
        positions=mesh.vertices,
        normals=mesh.vertex_normals,
        indices=mesh.faces,
        texcoord_0=part.uv,
        color_0=mesh.visual.vertex_colors if part.texture is None else None,
        material=material,
    )
    return pyrender.Mesh([primitive])


def _depth_gains(depth: np.ndarray) -> np.ndarray:
    """How fast the scenery in view moves, relative to the plane z = 0: quantiles over its pixels."""
    sample = depth[::4, ::4]
    scenery = sample[sample > CAMERA_HEIGHT - SCENERY_CEILING]
    if not scenery.size:
        return np.ones(GAIN_QUANTILES)
    return np.quantile(CAMERA_HEIGHT / scenery, (np.arange(GAIN_QUANTILES) + 0.5) / GAIN_QUANTILES)


def _shoot(
    scene: Scene, stands: list[np.ndarray], focals: np.ndarray, size: tuple[int, int], far: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The picture and its depths from each OpenGL camera matrix. Focal lengths are in frame widths."""
    pyrender, context = _opengl()
    world = _ordered_scene(ambient_light=[scene.ambient] * 3, bg_color=[scene.background] * 3)
    nodes = [world.add(_drawable(part), f"{number:03d}") for number, part in enumerate(scene.parts)]
    for number, light in enumerate(scene.lights):
        lamp = pyrender.DirectionalLight(light.colour, float(light.intensity))
        world.add(lamp, f"{number:03d}", pose=align_vectors([0, 0, -1], light.direction))
    lens = pyrender.PerspectiveCamera(1, znear=0.1, zfar=far)
    camera = world.add(lens)
    flags = pyrender.RenderFlags.NONE if scene.lights else pyrender.RenderFlags.FLAT
    for index, (stand, focal) in enumerate(zip(stands, focals)):
        lens.yfov = 2 * np.arctan(size[1] / size[0] / 2 / focal)
        world.set_pose(camera, stand)
        for node, part in zip(nodes, scene.parts):
            moved = np.eye(4) if part.track is None else translation_matrix(part.track[index])
            world.set_pose(node, moved if part.spin is None else moved @ rotation_matrix(part.spin[index], [0, 0, 1]))
        context.viewport_width, context.viewport_height = size
        try:
            colour, depth = context.render(world, flags)
        except Exception as error:
            raise SwipeError(f"OpenGL failed to draw a scene: {first_line(error)}") from error
        yield np.array(colour), depth


def photograph(
    scene: Scene, path: np.ndarray, size: tuple[int, int], zoom: np.ndarray | float = 1
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each (x, y, angle) of `path`: the (height, width, 3) picture and its depth gains."""
    # OpenGL's y points up, which flips both y and the sense of a turn.
    stands = [translation_matrix([x, -y, CAMERA_HEIGHT]) @ rotation_matrix(-angle, [0, 0, 1]) for x, y, angle in path]
    for colour, depth in _shoot(scene, stands, np.full(len(path), CAMERA_HEIGHT) * zoom, size, far=5):
        yield colour, _depth_gains(depth)


def photograph_with_depths(
    scene: Scene, cameras: Cameras, focals: np.ndarray, size: tuple[int, int]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """From any cameras, each picture and its depths, which are 0 where nothing is. Focals are in frame widths."""
    stands = np.tile(np.eye(4), (len(focals), 1, 1))
    stands[:, :3, :3], stands[:, :3, 3] = cameras.axes * [1, -1, -1], cameras.centres
    return _shoot(scene, list(stands), focals, size, far=300)


def photograph_from(scene: Scene, cameras: Cameras, focals: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """(N, height, width, 3)."""
    return np.stack([colour for colour, _ in photograph_with_depths(scene, cameras, focals, size)])
