"""Whole captures as people make them, drawn from a seed: every shape, mixed moves, and things that move."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from . import camera_moves, effects, mixed_moves, paths, places, products
from .fisheye import Fisheye
from .suite import write_video

_SIZES = ((480, 270), (416, 312), (270, 480), (360, 360))
# The range of a step in degrees, in a video and between photos.
_STEPS = {
    "orbit": ((2.5, 6), (8, 30)),
    "turntable": ((3, 6), (7, 20)),
    "turn": ((2.5, 6), (8, 18)),
    "slide": ((0.7, 2), (3, 7)),
    "mixed": ((3, 5),),
    "followed": ((1.2, 3),),
    "passing": ((1.5, 4),),
    "product": ((3, 6), (7, 30)),
}
_FULL_CIRCLE, _PHOTOS, _SHUFFLED, _RESTS = 0.65, 0.5, 0.5, 0.4
_ROUND_A_BOX, _PRODUCT_PHOTOS, _BY_HAND, _IN_A_ROOM = 0.4, 0.75, 0.5, 0.35
_FLAWS = ((effects.vignette, 0.3), (effects.flicker, 0.4))


def write_photos(frames: np.ndarray, folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(folder / f"{number:03d}.jpg", quality=92)
    return folder


@dataclass(frozen=True)
class Capture:
    kind: str
    frames: np.ndarray  # (N, height, width, 3)
    truth: np.ndarray  # (N, 2) right and down: the camera's place in a slide, and otherwise degrees
    closed: bool
    photos: bool
    summary: str

    def write(self, folder: Path, name: str) -> Path:
        if self.photos:
            return write_photos(self.frames, folder / name)
        write_video(self.frames, path := folder / f"{name}.mp4")
        return path


@dataclass(frozen=True)
class _Plan:
    move: camera_moves.CameraMove
    degrees: float
    step: float
    closed: bool
    photos: bool = False
    shuffled: float = 0  # the chance, for photos


def _progress(rng: np.random.Generator, degrees: float, step: float, unevenness: float, rests: bool) -> np.ndarray:
    """Radians from 0 to one step short of `degrees`."""
    count = round(degrees / step)
    pace = np.exp(unevenness * paths.wander(rng, count, count / 20))
    for place in rng.integers(count, size=2 * rests):
        pace = np.insert(pace, place, np.zeros(rng.integers(5, 20)))
    return (np.cumsum(pace) - pace) * np.radians(degrees) / pace.sum()


def _rings(rng: np.random.Generator, laps: np.ndarray, rings: int, photos: bool) -> np.ndarray:
    """Radians above the subject. Photos jump to the next ring, and a video climbs to it or spirals."""
    ramp = 1e-6 if photos else rng.choice([0.15, 1])
    ring = sum((((laps - number) / ramp + 0.5).clip(0, 1) for number in range(1, rings)), 0 * laps)
    return rng.uniform(0.05, 0.8 if rings == 1 else 0.3) + rng.uniform(0.25, 0.4) * ring


def _step(rng: np.random.Generator, kind: str, photos: bool) -> float:
    return float(np.exp(rng.uniform(*np.log(_STEPS[kind][photos]))))


def _one_shape(rng: np.random.Generator, kind: str) -> _Plan:
    photos, rings = rng.random() < _PHOTOS, int(rng.integers(1, 4)) if kind == "orbit" else 1
    closed = kind != "slide" and (rings > 1 or rng.random() < _FULL_CIRCLE)
    degrees = 360 * rings if closed else rng.uniform(50, 110) if kind == "slide" else rng.uniform(100, 250)
    step = _step(rng, kind, photos)
    unevenness = 0 if kind == "turntable" else rng.uniform(0.05, 0.2 if photos else 0.5)
    progress = _progress(rng, degrees, step, unevenness, not photos and rng.random() < _RESTS)
    signed, jolt = progress * rng.choice([-1, 1]), np.radians(rng.uniform(0, 1.5 if photos else 0.25))
    stock = places.swatches(rng)
    if kind == "orbit":
        move = camera_moves.orbit(rng, signed, stock, jolt, _rings(rng, progress / (2 * np.pi), rings, photos))
    else:
        move = camera_moves.PLANS[kind](rng, signed, stock, jolt)
    return _Plan(move, degrees, step, closed, photos, _SHUFFLED)


def _mixed_move(rng: np.random.Generator, kind: str) -> _Plan:
    closed, step = kind == "mixed" and rng.random() < _ROUND_A_BOX, _step(rng, kind, False)
    legs, stock, jolt = mixed_moves.random_legs(rng, closed), places.swatches(rng), np.radians(rng.uniform(0, 0.25))
    degrees = np.degrees(sum(length for _, length in legs)) if kind == "mixed" else rng.uniform(80, 180)
    progress = _progress(rng, degrees, step, rng.uniform(0.05, 0.3), False)[:: rng.choice([-1, 1])]
    if kind == "mixed":
        move = mixed_moves.walk(rng, legs, progress, stock, jolt, closed)
    else:
        move = (mixed_moves.followed if kind == "followed" else mixed_moves.passing)(rng, progress, stock, jolt)
    return _Plan(move, degrees, step, closed)


def _product_spin(rng: np.random.Generator, kind: str) -> _Plan:
    photos = rng.random() < _PRODUCT_PHOTOS
    step, rings = 360 / round(360 / _step(rng, kind, photos)), int(rng.choice([1, 1, 1, 1, 2, 3])) if photos else 1
    degrees, by_hand = 360 * rings if photos else rng.uniform(360, 520), not photos and rng.random() < _BY_HAND
    progress = _progress(rng, degrees, step, 0.4 * by_hand, not photos and rng.random() < _RESTS)
    above = rng.uniform(0, 0.45) + rng.uniform(0.25, 0.4) * ((progress + 1e-6) // (2 * np.pi)) * photos
    form, room = str(rng.choice(products.FORMS)), rng.random() < _IN_A_ROOM
    move = products.spin(rng, form, progress * rng.choice([-1, 1]), above, places.swatches(rng), room)
    return _Plan(move, degrees, step, True, photos)


def render_capture(kind: str, seed: int, fisheye: bool = False) -> Capture:
    rng = np.random.default_rng([seed, *b"capture"])
    plan = (_one_shape if kind in camera_moves.PLANS else _product_spin if kind == "product" else _mixed_move)(
        rng, kind
    )
    size, flaws = _SIZES[rng.integers(len(_SIZES))], [flaw for flaw, chance in _FLAWS if rng.random() < chance]
    frames = camera_moves.film(rng, plan.move, size, flaws, Fisheye.drawn(rng) if fisheye else None)
    truth = plan.move.cameras.centres[:, ::2] * [1, -1] if kind == "slide" else np.degrees(plan.move.bearing)
    shuffled = plan.photos and rng.random() < plan.shuffled
    order = rng.permutation(len(frames)) if shuffled else np.arange(len(frames))
    medium = "shuffled photos" if shuffled else "photos" if plan.photos else "frames"
    summary = f"{kind}, {len(frames)} {medium}, {plan.degrees:.0f} degrees in steps of {plan.step:.1f}"
    return Capture(kind, frames[order], truth[order], plan.closed, plan.photos, summary)
