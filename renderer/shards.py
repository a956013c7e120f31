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

from .camera_moves import random_move
from .pairs import render_pair_scene
from .photo_sets import random_photo_set
from .places import swatches
from .textures import Painter, photo_painter
from .wide_steps import random_wide_steps

FORMAT = 1
SCENES_PER_SHARD = 20
# Rendering larger and reducing gives the smooth edges that real footage has at the working size.
_OVERSAMPLING = 1.5
_MOVE_VIEWS, _PHOTO_SET_VIEWS, _WIDE_STEP_VIEWS = 3, 6, 8
# Each shard of camera moves or photo sets takes the next of these shapes.
_ASPECTS = (16 / 9, 4 / 3, 9 / 16, 3 / 2, 1, 3 / 4)
# Photos are matched at more pixels than video is, so photo sets take each of these multiples of the working size.
_PHOTO_SET_SCALES = (1, 1.5, 1.5, 2, 1.25)
_WIDE_STEP_SCALE = 2


@dataclass(frozen=True)
class PairScenes:
    """S scenes of V views each."""

    frames: np.ndarray  # (S, V, height, width) uint8 luma
    paths: np.ndarray  # (S, V, 3), as `Clip.path`
    gains: np.ndarray  # (S, V, Q), as `Clip.gains`


@dataclass(frozen=True)
class CameraMoves:
    """The shards of kind "outing"."""

    frames: np.ndarray  # (S, V, height, width) uint8 luma
    plans: np.ndarray  # (S,) names, see `camera_moves.PLANS`
    bearings: np.ndarray  # (S, V, 2), as `CameraMove.bearing`


@dataclass(frozen=True)
class PhotoSets:
    """The shards of kind "album"."""

    frames: np.ndarray  # (S, V, height, width) uint8 luma
    placements: np.ndarray  # (S, V, 3, 3), see `photo_sets`


@dataclass(frozen=True)
class WideSteps:
    """The shards of kind "ring"."""

    frames: np.ndarray  # (S, V, height, width) uint8 luma
    axes: np.ndarray  # (S, V, 3, 3), as `Cameras.axes`
    focals: np.ndarray  # (S,) in units of the frame's longer side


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

    def _pair_scenes(self, generators: list[np.random.Generator], painter: Painter | None) -> PairScenes:
        clips = [render_pair_scene(rng, self.kind, _oversampled(self.size), painter) for rng in generators]
        frames = _luma((clip.frames for clip in clips), self.size)
        return PairScenes(frames, np.stack([clip.path for clip in clips]), np.stack([clip.gains for clip in clips]))

    def _camera_moves(self, generators: list[np.random.Generator], painter: Painter | None) -> CameraMoves:
        size, stock = self._reshaped(), swatches(generators[0], painter)
        plans, moves, frames = zip(*(random_move(rng, _MOVE_VIEWS, _oversampled(size), stock) for rng in generators))
        return CameraMoves(_luma(frames, size), np.array(plans), np.stack([move.bearing for move in moves]))

    def _photo_sets(self, generators: list[np.random.Generator], painter: Painter | None) -> PhotoSets:
        size = self._reshaped(_PHOTO_SET_SCALES[self.number % len(_PHOTO_SET_SCALES)])
        frames, placements = zip(*(random_photo_set(rng, _PHOTO_SET_VIEWS, size, painter) for rng in generators))
        return PhotoSets(_luma(frames, size), np.stack(placements))

    def _wide_steps(self, generators: list[np.random.Generator], painter: Painter | None) -> WideSteps:
        size, stock = self._reshaped(_WIDE_STEP_SCALE), swatches(generators[0], painter)
        moves, frames = zip(*(random_wide_steps(rng, _WIDE_STEP_VIEWS, size, stock) for rng in generators))
        axes, focals = np.stack([move.cameras.axes for move in moves]), np.array([move.focals[0] for move in moves])
        return WideSteps(_luma(frames, size), axes, focals)

    def render(self) -> Any:
        painter = photo_painter(list_photos(self.photos)) if self.photos else None
        stream = [self.seed, *f"{self.kind}/{self.split}".encode(), self.number]
        generators = [np.random.default_rng([*stream, scene]) for scene in range(self.scenes)]
        kinds = {"outing": self._camera_moves, "album": self._photo_sets, "ring": self._wide_steps}
        return kinds.get(self.kind, self._pair_scenes)(generators, painter)

    def write(self, folder: Path) -> None:
        shard = self.render()
        with atomic_file(self.file(folder)) as scratch:
            np.savez_compressed(scratch, format=FORMAT, **vars(shard))


def plan_shards(
    kind: str, split: str, seed: int, scenes: int, size: tuple[int, int], photos: Path | None = None
) -> list[Shard]:
    return [
        Shard(kind, split, seed, number, min(SCENES_PER_SHARD, scenes - first), size, photos)
        for number, first in enumerate(range(0, scenes, SCENES_PER_SHARD))
    ]


def read_shard(path: Path) -> Any:
    """`PairScenes`, `CameraMoves`, `PhotoSets` or `WideSteps`."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            if stored["format"] > FORMAT:
                raise SwipeError(f"{path}: written by a newer swipe-torch; upgrade to read it")
            marks = {"plans": CameraMoves, "placements": PhotoSets, "axes": WideSteps}
            record = next((record for label, record in marks.items() if label in stored), PairScenes)
            return record(*(stored[entry.name] for entry in fields(record)))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise SwipeError(f"{path}: damaged training shard ({error}); delete it to render it again") from error
