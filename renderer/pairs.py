"""Training material: a few views of one random scene. Any two of them make a labelled pair."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from . import effects, paths, scenes, textures
from .clips import Clip, World, render_clip

VIEWS = 5
T = TypeVar("T")

_WORLDS: list[tuple[World, float]] = [
    (scenes.billboard, 5),
    (scenes.pillars, 1.5),
    (scenes.nurbs, 1.5),
    (scenes.layers, 1.5),
]
PAINTERS: list[tuple[textures.Painter, float]] = [
    (textures.clutter, 3),
    (textures.clouds, 2),
    (textures.soft, 2.5),
    (textures.faint, 1.5),
    (textures.bricks, 1.5),
    (textures.stripes, 1),
    (textures.signs, 1),
]
# In the order light meets them, each with its chance.
_OBSTACLES = [(effects.subject, 0.2), (effects.occluder, 0.12), (effects.whiteout, 0.07)]
_LENS = [(effects.motion_blur, 0.2), (effects.defocus, 0.15), (effects.vignette, 0.3), (effects.flicker, 0.4)]


def pick(rng: np.random.Generator, weighted: Sequence[tuple[T, float]]) -> T:
    weights = np.array([weight for _, weight in weighted])
    return weighted[rng.choice(len(weighted), p=weights / weights.sum())][0]


def _path(rng: np.random.Generator, kind: str) -> np.ndarray:
    if kind == "rotation":
        return np.column_stack([np.zeros((VIEWS, 2)), np.radians(rng.uniform(-3, 3, VIEWS))])
    if kind == "translation":
        return paths.few_steps(rng, VIEWS, rng.uniform(0.15, 1) ** 2 * 0.045, 0)
    step = np.exp(rng.uniform(np.log(0.003), np.log(0.16))) if rng.random() < 0.95 else 0.0
    return paths.few_steps(rng, VIEWS, step, rng.choice([0, 0, 0.1, 0.1, 0.4, 0.4, 1.5]))


def render_pair_scene(
    rng: np.random.Generator, kind: str, size: tuple[int, int], photos: textures.Painter | None = None
) -> Clip:
    """The paper's forests use `translation` and `rotation`; `hard` mixes both and adds every difficulty."""
    paint = photos if photos and rng.random() < 0.4 else pick(rng, PAINTERS)
    chances = [*_OBSTACLES, *_LENS, (effects.captions, 0.12)] if kind == "hard" else _LENS
    flaws = [flaw for flaw, chance in chances if rng.random() < chance]
    flaws += [effects.sensor, effects.frozen_blocks] if kind == "hard" and rng.random() < 0.35 else [effects.sensor]
    path, world = _path(rng, kind), pick(rng, _WORLDS)
    return render_clip(rng, size, path, world, paint, flaws, rng.random() < 0.25)
