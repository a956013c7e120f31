"""Folders as people really fill them: a capture's photos, with something else among them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps
from scipy import ndimage

from . import textures

# As a photo sphere's XMP packet has it.
SPHERE_TAG = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:Description GPano:ProjectionType="equirectangular"/></x:xmpmeta>'
)
_OPTIONS: dict[str, dict] = {".jpg": {"quality": 92}}
_GAMMA = 2.2
# Levels: a pixel belongs to the subject if it differs from the backdrop by this much.
_SUBJECT = 20


@dataclass(frozen=True)
class Untidy:
    pictures: dict[str, np.ndarray]  # by file name
    # For each of the capture's frames, the names of which the map should show exactly one; or none, if it is missing.
    stops: list[list[str]]

    def write(self, folder: Path) -> Path:
        folder.mkdir(parents=True)
        for name, picture in self.pictures.items():
            Image.fromarray(picture).save(folder / name, **_OPTIONS.get(Path(name).suffix, {}))
        return folder


def _name(number: int, ending: str = ".jpg") -> str:
    return f"IMG_{number:04d}{ending}"


def _in_a_row(groups: list[list[np.ndarray]], extra: range = range(0)) -> Untidy:
    """Numbered straight through. Each group is a stop, but for those that are `extra`."""
    numbers = iter(range(1, 10**6))
    names = [[_name(next(numbers)) for _ in group] for group in groups]
    pictures = {name: picture for own, group in zip(names, groups) for name, picture in zip(own, group)}
    return Untidy(pictures, [own for place, own in enumerate(names) if place not in extra])


def _inserted(frames: np.ndarray, extras: list[np.ndarray], place: int) -> Untidy:
    groups = [[picture] for picture in [*frames[:place], *extras, *frames[place:]]]
    return _in_a_row(groups, range(place, place + len(extras)))


def _beside(frames: np.ndarray, others: dict[str, Callable[[np.ndarray], np.ndarray]]) -> Untidy:
    """`others` make each frame's further files, by the endings of their names."""
    tidy = _in_a_row([[frame] for frame in frames])
    more = {_name(row + 1, end): make(frame) for row, frame in enumerate(frames) for end, make in others.items()}
    return Untidy(tidy.pictures | more, tidy.stops)


def _resized(picture: np.ndarray, width: int, height: int) -> np.ndarray:
    return np.asarray(ImageOps.fit(Image.fromarray(picture), (width, height), Image.Resampling.LANCZOS))


def _swept(frames: np.ndarray) -> np.ndarray:
    """(height, width) bool: wherever a still camera's subject ever is."""
    levels = frames.astype(np.float32) + _SUBJECT
    levels /= np.median(levels, (1, 2, 3), keepdims=True) / np.median(levels)
    return ndimage.binary_fill_holes(ndimage.binary_dilation(np.ptp(levels, axis=0).max(2) > 2 * _SUBJECT, None, 6))


def stranger(frames: np.ndarray, rng: np.random.Generator) -> Untidy:
    """A photo of something else, anywhere among them."""
    other = textures.to_bytes(textures.clutter(rng, (frames.shape[2], frames.shape[1])))
    return _inserted(frames, [other], int(rng.integers(len(frames) + 1)))


def empty_set(frames: np.ndarray, rng: np.random.Generator) -> Untidy:
    """A spin's backdrop with nothing before it, first or last."""
    nearest = ndimage.distance_transform_edt(swept := _swept(frames), return_distances=False, return_indices=True)
    filled = ndimage.gaussian_filter(frames[0][tuple(nearest)], (8, 8, 0))
    return _inserted(frames, [np.where(swept[..., None], filled, frames[0])], len(frames) * int(rng.integers(2)))


def close_ups(frames: np.ndarray, rng: np.random.Generator) -> Untidy:
    """Three details of a spin's subject, after it."""
    (y, x), (height, width) = ndimage.center_of_mass(_swept(frames)), frames.shape[1:3]
    box = x - width / 8, y - height / 8, x + width / 8, y + height / 8
    chosen = (Image.fromarray(frame) for frame in frames[rng.choice(len(frames), 3, replace=False)])
    details = [np.asarray(one.resize((width, height), Image.Resampling.BICUBIC, box)) for one in chosen]
    return _inserted(frames, details, len(frames))


def thumbnails(frames: np.ndarray, rng: np.random.Generator) -> Untidy:
    """A small copy of each, and a square one."""
    height, width = np.array(frames.shape[1:3]) // rng.integers(2, 4)
    small, square = (lambda one: _resized(one, width, height)), (lambda one: _resized(one, 64, 64))
    return _beside(frames, {"_small.jpg": small, "-64x64.jpg": square})


def passes(frames: np.ndarray, rng: np.random.Generator) -> Untidy:
    """A depth and a normal picture of each, of a relief that follows its shading."""
    blur = rng.uniform(1.5, 3)

    def depth(frame: np.ndarray) -> np.ndarray:
        return 255 - ndimage.gaussian_filter(frame.mean(2), blur)

    def normals(frame: np.ndarray) -> np.ndarray:
        vectors = np.dstack([*np.gradient(depth(frame)), np.full(frame.shape[:2], 4)])
        return textures.to_bytes(127.5 * (1 + vectors / np.linalg.norm(vectors, axis=2, keepdims=True)))

    return _beside(frames, {"_depth.png": lambda one: textures.to_bytes(depth(one)), "_normal.png": normals})


def bands(frames: np.ndarray, rng: np.random.Generator) -> Untidy:
    """A multispectral camera's two 16-bit bands of each, at half the size."""

    def band(weights: np.ndarray, frame: np.ndarray) -> np.ndarray:
        return (frame[::2, ::2] @ weights * 257).astype(np.uint16)

    return _beside(frames, {f"_MS_{name}.tif": partial(band, rng.dirichlet([1, 1, 1])) for name in ("G", "NIR")})


def brackets(frames: np.ndarray, rng: np.random.Generator) -> Untidy:
    """Three exposures at each stop."""
    gains = 2 ** (rng.uniform(1, 2) * np.array([0, -1, 1]) / _GAMMA)
    return _in_a_row([[textures.to_bytes(frame * gain) for gain in gains] for frame in frames])


def focus_stacks(frames: np.ndarray, rng: np.random.Generator) -> Untidy:
    """Three shots at each stop, each sharp at another height."""
    blur, down = rng.uniform(0.004, 0.008) * frames.shape[2], np.linspace(0, 1, frames.shape[1])[:, None, None]

    def focused(frame: np.ndarray, at: float) -> np.ndarray:
        soft = (4 * np.abs(down - at)).clip(0, 1)
        return textures.to_bytes(frame * (1 - soft) + ndimage.gaussian_filter(frame, (blur, blur, 0)) * soft)

    return _in_a_row([[focused(frame, at) for at in (0.35, 0.5, 0.65)] for frame in frames])


def missing_shots(frames: np.ndarray, rng: np.random.Generator) -> Untidy:
    """Two of a ring's shots did not fire."""
    missed = rng.choice(np.arange(1, len(frames) - 1), 2, replace=False)
    return _in_a_row([[frame] * (row not in missed) for row, frame in enumerate(frames)])


def rig(frames: np.ndarray, cameras: int) -> Untidy:
    """The frames of so many rings, as shot by as many cameras that fire in turn."""
    order = np.arange(len(frames)).reshape(cameras, -1).T.ravel()
    shot = _in_a_row([[frame] for frame in frames[order]])
    return Untidy(shot.pictures, [shot.stops[row] for row in np.argsort(order)])


def through_an_eyepiece(frames: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The frames in a round field on black, which wobbles."""
    half, (y, x) = np.array(frames.shape[1:3]) / 2, np.indices(frames.shape[1:3])
    centres = half + ndimage.gaussian_filter1d(rng.normal(0, 0.12 * half.min(), (len(frames), 2)), 2, 0)
    inside = [(0.88 * half.min() - np.hypot(y - down, x - right)).clip(0, 2) / 2 for down, right in centres]
    return textures.to_bytes(frames * np.array(inside)[..., None] + 3)


KINDS = {
    kind.__name__: kind
    for kind in (stranger, empty_set, close_ups, thumbnails, passes, bands, brackets, focus_stacks, missing_shots)
}
