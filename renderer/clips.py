"""A scene, a path and some effects make a labelled clip."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch

from . import effects, scenes
from .studio import photograph
from .textures import Painter

World = Callable[[np.random.Generator, np.ndarray, Painter], scenes.Scene]


@dataclass(frozen=True)
class Clip:
    frames: np.ndarray  # (N, height, width, 3) uint8
    path: np.ndarray  # (N, 3): x and y in frame widths on the plane z = 0, clockwise radians
    gains: np.ndarray  # (N, Q): quantiles of how fast the visible scenery moves, relative to that plane


def flawed(
    pictures: np.ndarray, path: np.ndarray, flaws: Sequence[effects.Effect], rng: np.random.Generator
) -> np.ndarray:
    frames = torch.from_numpy(pictures).permute(0, 3, 1, 2).contiguous() / 255
    for flaw in flaws:
        frames = flaw(frames, path, rng)
    return (frames * 255).round().byte().permute(0, 2, 3, 1).numpy()


def render_clip(
    rng: np.random.Generator,
    size: tuple[int, int],
    path: np.ndarray,
    world: World,
    paint: Painter,
    flaws: Sequence[effects.Effect] = (),
    moving_objects: bool = False,
    zoom: np.ndarray | float = 1,
) -> Clip:
    scene = world(rng, scenes.seen_area(path, size[1] / size[0]), paint)
    if moving_objects:
        scene = replace(scene, parts=scene.parts + scenes.movers(rng, path))
    pictures, gains = zip(*photograph(scene, path, size, zoom))
    return Clip(flawed(np.stack(pictures), path, flaws, rng), path, np.stack(gains))
