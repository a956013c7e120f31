"""Whole captures as people make them, drawn from a seed: orbits in rings, turntables, turns and slides."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from . import camera_moves, effects, paths, places
from .suite import write_video

# Seeds take these in turn.
_KINDS = ("orbit", "turntable", "orbit", "turn", "orbit", "slide")
_SIZES = ((480, 270), (416, 312), (270, 480), (360, 360))
# The range of a step in degrees, in a video and between photos.
_STEPS = {
    "orbit": ((2.5, 6), (8, 30)),
    "turntable": ((3, 6), (7, 20)),
    "turn": ((2.5, 6), (8, 18)),
    "slide": ((0.7, 2), (3, 7)),
}
_FULL_CIRCLE, _PHOTOS, _SHUFFLED, _RESTS = 0.65, 0.5, 0.5, 0.4
_FLAWS = ((effects.vignette, 0.3), (effects.flicker, 0.4))


@dataclass(frozen=True)
class Capture:
    kind: str
    frames: np.ndarray  # (N, height, width, 3)
    truth: np.ndarray  # (N, 2) right and down: the camera's place in a slide, and otherwise degrees
    closed: bool
    photos: bool
    summary: str

    def write(self, folder: Path, name: str) -> Path:
        if not self.photos:
            write_video(self.frames, path := folder / f"{name}.mp4")
            return path
        (folder / name).mkdir(exist_ok=True)
        for number, frame in enumerate(self.frames):
            Image.fromarray(frame).save(folder / name / f"{number:03d}.jpg", quality=92)
        return folder / name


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


def render_capture(seed: int) -> Capture:
    rng, kind = np.random.default_rng([seed, *b"capture"]), _KINDS[seed % len(_KINDS)]
    photos, rings = rng.random() < _PHOTOS, int(rng.integers(1, 4)) if kind == "orbit" else 1
    closed = kind != "slide" and (rings > 1 or rng.random() < _FULL_CIRCLE)
    degrees = 360 * rings if closed else rng.uniform(50, 110) if kind == "slide" else rng.uniform(100, 250)
    step = float(np.exp(rng.uniform(*np.log(_STEPS[kind][photos]))))
    unevenness = 0 if kind == "turntable" else rng.uniform(0.05, 0.2 if photos else 0.5)
    progress = _progress(rng, degrees, step, unevenness, not photos and rng.random() < _RESTS)
    signed, jolt = progress * rng.choice([-1, 1]), np.radians(rng.uniform(0, 1.5 if photos else 0.25))
    stock = places.swatches(rng)
    if kind == "orbit":
        move = camera_moves.orbit(rng, signed, stock, jolt, _rings(rng, progress / (2 * np.pi), rings, photos))
    else:
        move = camera_moves.PLANS[kind](rng, signed, stock, jolt)
    size, flaws = _SIZES[rng.integers(len(_SIZES))], [flaw for flaw, chance in _FLAWS if rng.random() < chance]
    frames = camera_moves.film(rng, move, size, flaws)
    truth = move.cameras.centres[:, ::2] * [1, -1] if kind == "slide" else np.degrees(move.bearing)
    shuffled = photos and rng.random() < _SHUFFLED
    order = rng.permutation(len(frames)) if shuffled else np.arange(len(frames))
    medium = "shuffled photos" if shuffled else "photos" if photos else "frames"
    summary = f"{kind}, {len(frames)} {medium}, {degrees:.0f} degrees in steps of {step:.1f}"
    return Capture(kind, frames[order], truth[order], closed, photos, summary)
