"""Training sets on disk: seeded shards that are rendered once and found again by their settings."""

import hashlib
import json
import zipfile
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.storage import atomic_file
from swipe_torch.media.photos import list_photos

from .bursts import render_burst
from .textures import photo_painter

FORMAT = 1
SCENES_PER_SHARD = 20
# Rendering larger and reducing gives the smooth edges that real footage has at the working size.
_OVERSAMPLING = 1.5


@dataclass(frozen=True)
class Bursts:
    """S scenes of V views each."""

    frames: np.ndarray  # (S, V, height, width) uint8 luma
    paths: np.ndarray  # (S, V, 3), as `Clip.path`
    gains: np.ndarray  # (S, V, Q), as `Clip.gains`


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

    def render(self) -> Bursts:
        painter = photo_painter(list_photos(self.photos)) if self.photos else None
        large = round(self.size[0] * _OVERSAMPLING), round(self.size[1] * _OVERSAMPLING)
        stream = [self.seed, *f"{self.kind}/{self.split}".encode(), self.number]
        clips = [
            render_burst(np.random.default_rng([*stream, scene]), self.kind, large, painter)
            for scene in range(self.scenes)
        ]
        frames = [
            [Image.fromarray(frame).convert("L").resize(self.size, Image.Resampling.HAMMING) for frame in clip.frames]
            for clip in clips
        ]
        return Bursts(np.array(frames), np.stack([c.path for c in clips]), np.stack([c.gains for c in clips]))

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


def read_shard(path: Path) -> Bursts:
    try:
        with np.load(path, allow_pickle=False) as stored:
            if stored["format"] > FORMAT:
                raise SwipeError(f"{path}: written by a newer swipe-torch; upgrade to read it")
            return Bursts(stored["frames"], stored["paths"], stored["gains"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise SwipeError(f"{path}: damaged training shard ({error}); delete it to render it again") from error
