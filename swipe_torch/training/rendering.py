"""Rendering the shards that a training set still lacks."""

import multiprocessing
import os
import signal
import sys
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from pathlib import Path

import torch

from swipe_torch.errors import SwipeError, first_line
from swipe_torch.helpers.parallel import core_count
from swipe_torch.helpers.progress import Progress
from swipe_torch.renderer.shards import Shard

_MAX_WINDOWS_WORKERS = 61


def _use_one_core() -> None:
    os.environ["LP_NUM_THREADS"] = "1"  # Mesa's software renderer
    torch.set_num_threads(1)
    # Ctrl-C reaches the workers too; the parent stops them and reports it once.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _write(shard: Shard, folder: Path) -> None:
    try:
        shard.write(folder)
    except SwipeError:
        raise
    except Exception as error:
        # A library's own exception may not survive pickling on its way out of a worker.
        raise SwipeError(f"{shard.file(folder)}: rendering failed: {first_line(error)}") from error


def worker_count(wanted: int | None, jobs: int) -> int:
    return min(wanted or core_count(), jobs, _MAX_WINDOWS_WORKERS if sys.platform == "win32" else jobs)


def render_missing(shards: list[Shard], folder: Path, workers: int | None, progress: Progress) -> None:
    missing = [shard for shard in shards if not shard.file(folder).exists()]
    workers = worker_count(workers, len(missing))
    if workers <= 1:
        for shard in progress.each(missing, "Rendering", len(missing), "shards") if missing else []:
            _write(shard, folder)
        return
    # An OpenGL context does not survive a fork.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _use_one_core)
    try:
        jobs = [pool.submit(_write, shard, folder) for shard in missing]
        for job in progress.each(jobs, "Rendering", len(jobs), "shards"):
            job.result()
    except BrokenExecutor as error:
        advice = "finished shards are kept, so run again with fewer workers="
        raise SwipeError(f"{folder}: a rendering process died, perhaps short of memory; {advice}") from error
    finally:
        pool.shutdown(cancel_futures=True)
