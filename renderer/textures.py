"""Procedural textures: (height, width, 3) uint8 arrays."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from scipy import fft

from swipe_torch.media.stills import read_photo

Size = tuple[int, int]
Painter = Callable[[np.random.Generator, Size], np.ndarray]


def random_colour(rng: np.random.Generator) -> tuple[int, int, int]:
    red, green, blue = np.clip(rng.uniform(20, 235) + rng.normal(0, 40, 3), 0, 255).astype(int).tolist()
    return red, green, blue


def to_bytes(image: np.ndarray) -> np.ndarray:
    return np.clip(image + 0.5, 0, 255).astype(np.uint8)


def fractal_noise(rng: np.random.Generator, size: Size, slope: float) -> np.ndarray:
    """(height, width, 1) noise of unit variance whose amplitude falls as frequency ** -slope."""
    width, height = (fft.next_fast_len(side, real=True) for side in size)
    frequency = np.hypot(fft.fftfreq(height)[:, None], fft.rfftfreq(width)).astype(np.float32)
    spectrum = fft.rfft2(rng.standard_normal((height, width), np.float32)) * (frequency + 0.004) ** -slope
    noise = fft.irfft2(spectrum, (height, width))[: size[1], : size[0], None]
    return (noise - noise.mean()) / noise.std()


def clouds(rng: np.random.Generator, size: Size) -> np.ndarray:
    tint = rng.uniform(15, 45) * rng.uniform(0.6, 1.2, 3).astype(np.float32)
    base = np.array(random_colour(rng), np.float32) * 0.6 + 50
    return to_bytes(base + fractal_noise(rng, size, rng.uniform(0.8, 2.0)) * tint)


def clutter(rng: np.random.Generator, size: Size) -> np.ndarray:
    """Overlapping shapes of every size: the dead-leaves model of natural images."""
    image = Image.fromarray(clouds(rng, size))
    draw = ImageDraw.Draw(image)
    count = int(size[0] * size[1] / np.exp(rng.uniform(5.5, 8.5))) + 3
    radii = np.sort(np.minimum(rng.uniform(3, 9) * (1 + rng.pareto(1.3, count)), 110))[::-1]
    for radius, centre in zip(radii, rng.random((count, 2)) * size):
        half = radius * rng.uniform(0.3, 1.3, 2)
        box, shape = [*(centre - half), *(centre + half)], rng.integers(3)
        if shape == 0:
            draw.ellipse(box, random_colour(rng))
        elif shape == 1:
            draw.rectangle(box, random_colour(rng))
        else:
            draw.polygon((centre + rng.normal(0, radius, (3, 2))).ravel().tolist(), random_colour(rng))
    grain = fractal_noise(rng, size, 1.0) * np.float32(rng.uniform(0, 10))
    return to_bytes(np.asarray(image.filter(ImageFilter.GaussianBlur(0.7))) + grain)


def soft(rng: np.random.Generator, size: Size) -> np.ndarray:
    """Clutter out of focus."""
    small = Image.fromarray(clutter(rng, (size[0] // 2, size[1] // 2)))
    blurred = small.filter(ImageFilter.GaussianBlur(rng.uniform(1.5, 6)))
    return np.asarray(blurred.resize(size, Image.Resampling.BICUBIC))


def faint(rng: np.random.Generator, size: Size) -> np.ndarray:
    """A painted wall with barely visible marks."""
    marks = (soft if rng.random() < 0.5 else clouds)(rng, size).astype(np.float32)
    return to_bytes((marks - marks.mean()) * (rng.uniform(2, 7) / marks.std()) + rng.uniform(90, 190))


def bricks(rng: np.random.Generator, size: Size) -> np.ndarray:
    """Bricks, tiles or windows, from identical to weathered."""
    length, course = int(rng.integers(36, 90)), int(rng.integers(18, 60))
    rows, columns = np.ogrid[: size[1], : size[0]]
    along = columns + (rows // course % 2) * (length // 2) * rng.integers(2)
    joint = rng.integers(3, 9)
    mortar = (rows % course < joint) | (along % length < joint)
    wear = rng.choice([0, 2, 6, 14])
    shades = rng.normal(0, wear, (size[1] // course + 1, size[0] // length + 2)).astype(np.float32)
    face = np.array(random_colour(rng), np.float32)
    wall = np.where(mortar[..., None], (face + 110) % 256, face + shades[rows // course, along // length, None])
    wall = to_bytes(wall + fractal_noise(rng, size, 1.0) * np.float32(wear / 3))
    return np.asarray(Image.fromarray(wall).filter(ImageFilter.GaussianBlur(0.8)))


def stripes(rng: np.random.Generator, size: Size, angle: float | None = None) -> np.ndarray:
    """Parallel bands, which say nothing of motion along them. At `angle` 0 they are vertical."""
    if angle is None:
        angle = float(rng.choice([0, 0, np.pi / 2, np.pi / 2, rng.uniform(0, np.pi)]))
    rows, columns = np.ogrid[: size[1], : size[0]]
    across = columns * np.cos(angle) + rows * np.sin(angle)
    knots = np.arange(-sum(size), sum(size), rng.uniform(5, 25))
    shades = rng.uniform(0.2, 1, len(knots))
    if rng.random() < 0.3:
        shades = np.resize(shades[: rng.integers(3, 8)], len(knots))
    return to_bytes(np.interp(across, knots, shades)[..., None] * rng.uniform(150, 255, 3))


def signs(rng: np.random.Generator, size: Size) -> np.ndarray:
    """Lettering and a few straight edges on an empty wall."""
    image = Image.new("RGB", size, random_colour(rng))
    draw = ImageDraw.Draw(image)
    for x, y in rng.random((size[0] * size[1] // 25000 + 2, 2)) * size:
        if rng.random() < 0.5:
            draw.rectangle([x, y, x + rng.uniform(10, 400), y + rng.uniform(10, 200)], random_colour(rng))
        else:
            font = ImageFont.load_default(int(rng.integers(14, 70)))
            draw.text((x, y), random_word(rng), random_colour(rng), font)
    return np.asarray(image.filter(ImageFilter.GaussianBlur(0.7)))


def random_word(rng: np.random.Generator) -> str:
    return "".join(rng.choice(list("ABCDEFGHKLMNPRSTUVW0123456789 :"), rng.integers(4, 16)))


def photo_painter(photos: list[Path]) -> Painter:
    """Paints one of the user's photos, mirrored at its edges to cover any size."""

    def paint(rng: np.random.Generator, size: Size) -> np.ndarray:
        photo = read_photo(photos[rng.integers(len(photos))])
        photo.thumbnail((int(rng.uniform(600, 1600)),) * 2)
        missing = [(0, max(0, size[1] - photo.height)), (0, max(0, size[0] - photo.width)), (0, 0)]
        return np.pad(np.asarray(photo), missing, mode="reflect")[: size[1], : size[0]]

    return paint
