"""Rendering the shards that a training set still lacks."""

import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import torch

from swipe_torch.parallel import core_count
from swipe_torch.progress import Progress
from swipe_torch.renderer.shards import Shard


def _use_one_core() -> None:
    os.environ["LP_NUM_THREADS"] = "1"  # Mesa's software renderer
    torch.set_num_threads(1)
    # Ctrl-C reaches the workers too; the parent stops them and reports it once.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def render_missing(shards: list[Shard], folder: Path, workers: int | None, progress: Progress) -> None:
    missing = [shard for shard in shards if not shard.file(folder).exists()]
    workers = min(workers or core_count(), len(missing))
    if workers <= 1:
        for shard in progress.each(missing, "Rendering", len(missing), "shards") if missing else []:
            shard.write(folder)
        return
    # An OpenGL context does not survive a fork.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _use_one_core)
    try:
        for job in progress.each(
            [pool.submit(shard.write, folder) for shard in missing], "Rendering", len(missing), "shards"
        ):
            job.result()
    finally:
        pool.shutdown(cancel_futures=True)
