"""Rendering the shards that a training set still lacks."""

from collections.abc import Sequence
from operator import methodcaller
from pathlib import Path

from swipe_torch.helpers.progress import Progress
from swipe_torch.renderer.capture_files import CaptureFile
from swipe_torch.renderer.shards import Shard

from .workers import in_processes


def render_missing(
    shards: Sequence[Shard | CaptureFile], folder: Path, workers: int | None, progress: Progress
) -> None:
    """Write into the folder each shard that is not there."""
    missing = [shard for shard in shards if not shard.file(folder).exists()]
    in_processes(methodcaller("write", folder), missing, workers, progress, "Rendering", "shards")
