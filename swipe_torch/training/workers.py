"""Long, independent pieces of work, in a process for each core."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import partial
from typing import Any

import torch

from swipe_torch.errors import SwipeError, first_line
from swipe_torch.helpers.parallel import core_count
from swipe_torch.helpers.progress import Progress

_MAX_WINDOWS_WORKERS = 61


def _use_one_core() -> None:
    os.environ["LP_NUM_THREADS"] = "1"  # Mesa's software renderer
    torch.set_num_threads(1)
    # Ctrl-C reaches the workers too; the parent stops them and reports it once.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _guarded(work: Callable[[Any], None], label: str, item: Any) -> None:
    try:
        work(item)
    except SwipeError:
        raise
    except Exception as error:
        # A library's own exception may not survive pickling on its way out of a worker.
        raise SwipeError(f"{item}: {label.lower()} failed: {first_line(error)}") from error


def worker_count(wanted: int | None, jobs: int) -> int:
    """One for each core unless a number is `wanted`, and no more than there are jobs."""
    return min(wanted or core_count(), jobs, _MAX_WINDOWS_WORKERS if sys.platform == "win32" else jobs)


def in_processes(
    work: Callable[[Any], None], items: Sequence[Any], workers: int | None, progress: Progress, label: str, unit: str
) -> None:
    """Do the `work` on each item. It must keep its own results, so that a second run can skip what is done."""
    work, workers = partial(_guarded, work, label), worker_count(workers, len(items))
    if workers <= 1:
        for item in progress.each(items, label, len(items), unit) if items else []:
            work(item)
        return
    # An OpenGL context does not survive a fork.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _use_one_core)
    try:
        for job in progress.each([pool.submit(work, item) for item in items], label, len(items), unit):
            job.result()
    except BrokenExecutor as error:
        advice = f"finished {unit} are kept, so run again with fewer workers="
        raise SwipeError(f"a {label.lower()} process died, perhaps short of memory; {advice}") from error
    finally:
        pool.shutdown(cancel_futures=True)
