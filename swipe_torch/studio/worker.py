"""The one process that does the long work. It stays, so torch and the model's code are loaded once."""

import multiprocessing
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.synchronize import Event
from typing import Any

from tqdm import tqdm

from swipe_torch.errors import SwipeError, first_line
from swipe_torch.helpers.progress import Progress

# Seconds: between two reports, and until a job that does not heed its cancelling is ended with its process.
_REPORTS, _PATIENCE = 0.1, 5
_WARM = ("swipe_torch.job.locating", "swipe_torch.methods.default")


@dataclass(frozen=True)
class Report:
    step: str
    share: float | None = None  # of that step


@dataclass(frozen=True)
class Outcome:
    state: str  # done, failed or cancelled
    message: str = ""
    unplaced: list[int] = field(default_factory=list)  # the hidden things that a rerun could not find


class _Reporting(Progress):
    """Sends its progress down the pipe. Cancelling stops the job just as Ctrl-C would."""

    def __init__(self, pipe: Connection, cancelled: Event) -> None:
        super().__init__()
        self._pipe, self._cancelled, self._last, self.warnings = pipe, cancelled, 0.0, list[str]()

    def report(self, report: Report) -> None:
        if self._cancelled.is_set():
            raise KeyboardInterrupt
        with tqdm.get_lock():
            if not report.share or time.monotonic() - self._last > _REPORTS:
                self._last = time.monotonic()
                self._pipe.send(report)

    def say(self, message: str) -> None:
        self.report(Report("Working"))

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def _bar(self, label: str, total: int | None, unit: str, brief: bool = False) -> tqdm:
        bar = tqdm(disable=True)

        def update(more: int = 1) -> None:
            bar.n += more
            self.report(Report(label, min(1, bar.n / total) if total else None))

        bar.update = update  # type: ignore[method-assign, assignment]
        return bar


def _outcome(work: Callable[[Progress], Any], progress: _Reporting) -> Outcome:
    try:
        work(progress)
    except KeyboardInterrupt:
        return Outcome("cancelled")
    except SwipeError as error:
        return Outcome("failed", str(error), getattr(error, "numbers", []))
    except MemoryError:
        return Outcome("failed", "out of memory; try a shorter clip, or fewer photos")
    # Whatever goes wrong with one job, the rest are still done.
    except Exception as error:
        return Outcome("failed", f"{type(error).__name__}: {first_line(error)}")
    return Outcome("done", " ".join(progress.warnings))


def _serve(pipe: Connection, cancelled: Event) -> None:
    # Ctrl-C reaches this process too; the studio stops it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Its own lock is one that the system would complain of, when this process is killed.
    tqdm.set_lock(threading.RLock())
    for module in _WARM:
        import_module(module)
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_outcome(pipe.recv(), _Reporting(pipe, cancelled)))


class Worker:
    """For one thread to `run` jobs on."""

    def __init__(self) -> None:
        self._context = multiprocessing.get_context("spawn")
        self._process: Any = None

    def start(self) -> None:
        """Unless it is running."""
        if self._process and self._process.is_alive():
            return
        (self._pipe, theirs), self._cancelled = self._context.Pipe(), self._context.Event()
        self._process = self._context.Process(target=_serve, args=(theirs, self._cancelled), daemon=True)
        self._process.start()
        theirs.close()

    def run(
        self, work: Callable[[Progress], Any], heard: Callable[[Report], None], is_cancelled: Callable[[], bool]
    ) -> Outcome:
        """`work` is pickled, and given the progress to report to."""
        self.start()
        self._cancelled.clear()
        deadline = None
        try:
            self._pipe.send(work)
            while True:
                if is_cancelled():
                    self._cancelled.set()
                    if time.monotonic() > (deadline := deadline or time.monotonic() + _PATIENCE):
                        self._process.kill()
                if self._pipe.poll(_REPORTS):
                    if isinstance(message := self._pipe.recv(), Outcome):
                        return message
                    heard(message)
        except (EOFError, OSError):
            self._process.join()
            return (
                Outcome("cancelled")
                if is_cancelled()
                else Outcome("failed", "the work stopped, perhaps short of memory")
            )

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.join()
