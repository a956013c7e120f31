"""Piles of photos of one flat scene: any overlap down to none, any turn, and a change of height and tilt."""

import numpy as np
from PIL import Image

from . import effects, textures
from .clips import flawed
from .pairs import PAINTERS, pick

_FLAWS = [(effects.defocus, 0.08), (effects.vignette, 0.4), (effects.flicker, 0.7), (effects.captions, 0.15)]
# The scene is this many frames wide and high, so that some views share nothing though they look alike.
_FRAMES_ACROSS = 3.0


def _placements(rng: np.random.Generator, views: int, size: tuple[int, int]) -> np.ndarray:
    """(views, 3, 3) homographies from each photo's pixels to the scene's, both counted from the centre."""
    turn, climb, tilt = rng.choice([0, 0, 0.03, 0.2, 3]), rng.choice([0, 0, 0.04, 0.2]), rng.choice([0, 0, 0.05, 0.2])
    limit, centre, maps = (_FRAMES_ACROSS - 1.2) / 2, rng.uniform(-0.9, 0.9, 2), []
    for _ in range(views):
        step = rng.permutation([rng.choice([-1, 1]) * rng.uniform(0, 0.92**2) ** 0.5, rng.normal(0, 0.1)])
        centre = np.where(np.abs(centre + step) < limit, centre + step, centre - step)
        angle, scale = rng.normal(0, turn), np.exp(rng.uniform(-climb, climb))
        cos, sin = scale * np.cos(angle), scale * np.sin(angle)
        x, y = centre * size
        lean = np.eye(3) + np.pad(rng.normal(0, tilt / 2, (2, 2)), (0, 1))
        lean[2, :2] = rng.normal(0, tilt, 2) / max(size)
        maps.append(np.array([[cos, -sin, x], [sin, cos, y], [0, 0, 1]]) @ lean)
    return np.array(maps)


def photo_of(scene: Image.Image, placement: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    to_corner, from_corner = np.eye(3), np.eye(3)
    to_corner[:2, 2], from_corner[:2, 2] = np.divide(scene.size, 2), np.divide(size, -2)
    matrix = to_corner @ placement @ from_corner
    coefficients = (matrix / matrix[2, 2]).ravel()[:8].tolist()
    return np.asarray(
        scene.transform(size, Image.Transform.PERSPECTIVE, coefficients, Image.Resampling.BILINEAR, fillcolor="grey")
    )


def random_photo_set(
    rng: np.random.Generator, views: int, size: tuple[int, int], photos: textures.Painter | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The (views, height, width, 3) photos, and their placements on the scene."""
    paint = photos if photos and rng.random() < 0.4 else pick(rng, PAINTERS)
    margin = max(size) // 2
    scene = Image.fromarray(
        paint(rng, (int(size[0] * _FRAMES_ACROSS) + margin, int(size[1] * _FRAMES_ACROSS) + margin))
    )
    placements = _placements(rng, views, size)
    pictures = np.stack([photo_of(scene, placement, size) for placement in placements])
    flaws = [flaw for flaw, chance in _FLAWS if rng.random() < chance]
    return flawed(pictures, np.zeros((views, 3)), [*flaws, effects.sensor], rng), placements
