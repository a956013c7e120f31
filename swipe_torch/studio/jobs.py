"""The queue. Jobs run one at a time, and those that are not finished are offered again after a restart."""

import json
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import atomic_file
from swipe_torch.mosaic.stored import as_record

from .worker import Outcome, Report, Worker

# Seconds for a job to clear up when the studio closes.
_CLOSING = 8


@dataclass
class Job:
    kind: str  # build, hide or export
    mosaic: str
    label: str
    asked: dict[str, Any]
    is_undoing: bool = False
    key: str = field(default_factory=lambda: uuid.uuid4().hex)
    state: str = "waiting"  # running, done, failed, cancelled or interrupted
    step: str = ""
    share: float | None = None
    message: str = ""
    unplaced: list[int] = field(default_factory=list)

    @property
    def is_live(self) -> bool:
        return self.state in ("waiting", "running")


@dataclass(frozen=True)
class Plan:
    work: Callable[[Progress], Any]  # for the worker
    done: Callable[[], None]  # for this process, if that succeeds


class Queue:
    def __init__(self, planned: Callable[[Job], Plan], record: Path | None) -> None:
        """A job is `planned` when its turn comes. `record` is the file that keeps them, if they are to be kept."""
        self._planned, self._record, self._changed = planned, record, threading.Condition()
        self._jobs = {job.key: job for job in self._remembered()}
        self._cancelling: str | None = None
        self._is_closed, self.worker = False, Worker()
        self._thread = threading.Thread(target=self._run_all, daemon=True)
        self._thread.start()

    def _remembered(self) -> list[Job]:
        with suppress(OSError, ValueError):
            jobs = as_record(list[Job], json.loads(self._record.read_bytes())) if self._record else []
            return [replace(job, state="interrupted") if job.is_live else job for job in jobs]
        return []

    def _remember(self) -> None:
        """On a full disk the last record stands, and the jobs still run."""
        if self._record and not self._is_closed:
            kept = [asdict(job) for job in self._jobs.values() if job.state != "done" and job.kind != "export"]
            with suppress(SwipeError), atomic_file(self._record) as scratch:
                scratch.write_text(json.dumps(kept), encoding="utf-8")
        self._changed.notify_all()

    def jobs(self) -> list[Job]:
        with self._changed:
            return [replace(job) for job in self._jobs.values()]

    def add(self, job: Job) -> Job:
        with self._changed:
            self._jobs[job.key] = job
            self._remember()
        return job

    def cancel(self, key: str) -> None:
        with self._changed:
            if (job := self._jobs.get(key)) and job.state == "running":
                self._cancelling = key
            elif job and job.state == "waiting":
                job.state = "cancelled"
                self._remember()

    def dismiss(self, key: str) -> Job | None:
        """Take a job that has ended off the list, and return it."""
        with self._changed:
            if (job := self._jobs.get(key)) and not job.is_live:
                del self._jobs[key]
                self._remember()
                return job
        return None

    def _next(self) -> Job | None:
        with self._changed:
            while not self._is_closed:
                if job := next((job for job in self._jobs.values() if job.state == "waiting"), None):
                    job.state, job.step = "running", "Starting"
                    return job
                self._changed.wait()
        return None

    def _run(self, job: Job) -> Outcome:
        def heard(report: Report) -> None:
            job.step, job.share = report.step, report.share

        try:
            plan = self._planned(job)
            outcome = self.worker.run(plan.work, heard, lambda: self._is_closed or self._cancelling == job.key)
            if outcome.state == "done":
                plan.done()
        except (SwipeError, OSError, ValueError, TypeError, KeyError) as error:
            return Outcome("failed", str(error))
        return outcome

    def _run_all(self) -> None:
        while job := self._next():
            outcome = self._run(job)
            with self._changed:
                job.state, job.message, job.unplaced = outcome.state, outcome.message, outcome.unplaced
                self._remember()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._thread.join(_CLOSING)
        self.worker.close()
