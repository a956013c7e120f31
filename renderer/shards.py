"""Training sets on disk: seeded shards that are rendered once and found again by their settings."""

import hashlib
import json
import zipfile
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.storage import atomic_file
from swipe_torch.media.listing import list_photos

from .albums import random_album
from .bursts import render_burst
from .outings import random_outing
from .places import swatches
from .textures import Painter, photo_painter

FORMAT = 1
SCENES_PER_SHARD = 20
# Rendering larger and reducing gives the smooth edges that real footage has at the working size.
_OVERSAMPLING = 1.5
_OUTING_VIEWS, _ALBUM_VIEWS = 3, 6
# Each shard of outings or albums takes the next of these shapes.
_ASPECTS = (16 / 9, 4 / 3, 9 / 16, 3 / 2, 1, 3 / 4)
# Photos are matched at more pixels than video is, so albums take each of these multiples of the working size.
_ALBUM_SCALES = (1, 1.5, 1.5, 2, 1.25)


@dataclass(frozen=True)
class Bursts:
    """S scenes of V views each."""

    frames: np.ndarray  # (S, V, height, width) uint8 luma
    paths: np.ndarray  # (S, V, 3), as `Clip.path`
    gains: np.ndarray  # (S, V, Q), as `Clip.gains`


@dataclass(frozen=True)
class Outings:
    """The shards of kind "outing"."""

    frames: np.ndarray  # (S, V, height, width) uint8 luma
    plans: np.ndarray  # (S,) names, see `outings.PLANS`
    bearings: np.ndarray  # (S, V, 2), as `Outing.bearing`


@dataclass(frozen=True)
class Albums:
    """The shards of kind "album"."""

    frames: np.ndarray  # (S, V, height, width) uint8 luma
    placements: np.ndarray  # (S, V, 3, 3), see `albums`


def _luma(scenes: Any, size: tuple[int, int]) -> np.ndarray:
    return np.array(
        [
            [Image.fromarray(frame).convert("L").resize(size, Image.Resampling.HAMMING) for frame in views]
            for views in scenes
        ]
    )


def _oversampled(size: tuple[int, int]) -> tuple[int, int]:
    return round(size[0] * _OVERSAMPLING), round(size[1] * _OVERSAMPLING)


@dataclass(frozen=True)
class Shard:
    """Everything that decides a shard's pixels."""

    kind: str
    split: str
    seed: int
    number: int
    scenes: int
    size: tuple[int, int]
    photos: Path | None = None

    def _key(self) -> str:
        photos = [(path.name, path.stat().st_size) for path in list_photos(self.photos)] if self.photos else []
        described = json.dumps({**asdict(self), "photos": photos, "format": FORMAT}, sort_keys=True)
        return hashlib.sha256(described.encode()).hexdigest()[:12]

    def file(self, folder: Path) -> Path:
        return folder / f"{self.kind}-{self.split}-{self.number:04d}-{self._key()}.npz"

    def _reshaped(self, scale: float = 1) -> tuple[int, int]:
        side, aspect = scale * (self.size[0] * self.size[1]) ** 0.5, _ASPECTS[self.number % len(_ASPECTS)]
        return round(side * aspect**0.5), round(side / aspect**0.5)

    def _bursts(self, generators: list[np.random.Generator], painter: Painter | None) -> Bursts:
        clips = [render_burst(rng, self.kind, _oversampled(self.size), painter) for rng in generators]
        frames = _luma((clip.frames for clip in clips), self.size)
        return Bursts(frames, np.stack([clip.path for clip in clips]), np.stack([clip.gains for clip in clips]))

    def _outings(self, generators: list[np.random.Generator], painter: Painter | None) -> Outings:
        size, stock = self._reshaped(), swatches(generators[0], painter)
        plans, outings, frames = zip(
            *(random_outing(rng, _OUTING_VIEWS, _oversampled(size), stock) for rng in generators)
        )
        return Outings(_luma(frames, size), np.array(plans), np.stack([outing.bearing for outing in outings]))

    def _albums(self, generators: list[np.random.Generator], painter: Painter | None) -> Albums:
        size = self._reshaped(_ALBUM_SCALES[self.number % len(_ALBUM_SCALES)])
        frames, placements = zip(*(random_album(rng, _ALBUM_VIEWS, size, painter) for rng in generators))
        return Albums(_luma(frames, size), np.stack(placements))

    def render(self) -> Any:
        painter = photo_painter(list_photos(self.photos)) if self.photos else None
        stream = [self.seed, *f"{self.kind}/{self.split}".encode(), self.number]
        generators = [np.random.default_rng([*stream, scene]) for scene in range(self.scenes)]
        return {"outing": self._outings, "album": self._albums}.get(self.kind, self._bursts)(generators, painter)

    def write(self, folder: Path) -> None:
        bursts = self.render()
        with atomic_file(self.file(folder)) as scratch:
            np.savez_compressed(scratch, format=FORMAT, **vars(bursts))


def plan_shards(
    kind: str, split: str, seed: int, scenes: int, size: tuple[int, int], photos: Path | None = None
) -> list[Shard]:
    return [
        Shard(kind, split, seed, number, min(SCENES_PER_SHARD, scenes - first), size, photos)
        for number, first in enumerate(range(0, scenes, SCENES_PER_SHARD))
    ]


def read_shard(path: Path) -> Any:
    """`Bursts`, `Outings` or `Albums`."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            if stored["format"] > FORMAT:
                raise SwipeError(f"{path}: written by a newer swipe-torch; upgrade to read it")
            record = Outings if "plans" in stored else Albums if "placements" in stored else Bursts
            return record(*(stored[entry.name] for entry in fields(record)))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise SwipeError(f"{path}: damaged training shard ({error}); delete it to render it again") from error
