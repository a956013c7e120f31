"""Everything that the studio's page can ask for, with no word of HTTP: make, mend, hide, edit, undo and export."""

import shutil
import threading
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.storage import default_out
from swipe_torch.job.options import check_options
from swipe_torch.job.pipeline import settings_from_keywords
from swipe_torch.mosaic.earlier import read_earlier
from swipe_torch.pins.editing import EditedFolder
from swipe_torch.settings import ExportSettings, InferSettings

from . import tasks
from .jobs import Job, Plan, Queue
from .uploads import Uploads
from .workspace import Workspace

# So many mosaics stay open, each with the pictures that its pins were tracked in.
_OPEN = 2


@dataclass(frozen=True)
class Undo:
    label: str  # of the change that it takes back
    steps: list[tuple[str, dict[str, Any]]]  # each an edit, or a kind of job, and what is asked of it


class Desk:
    def __init__(self, workspace: Workspace, device: str, keeps_jobs: bool) -> None:
        self.workspace, self.uploads, self._device = workspace, Uploads(workspace), device
        self.history = defaultdict[str, list[Undo]](list)
        self._open, self._opening = dict[str, EditedFolder](), threading.Lock()
        self.queue = Queue(self._planned, workspace.within(workspace.state) / "jobs.json" if keeps_jobs else None)

    def opened(self, name: str) -> EditedFolder:
        """A mosaic, for editing."""
        with self._opening:
            self._open[name] = edited = self._open.pop(name, None) or EditedFolder(self.workspace.folder(name))
            self._open = dict([*self._open.items()][-_OPEN:])
        edited.refreshed()
        return edited

    def make(self, upload: str, name: str) -> Job:
        """A mosaic of a finished upload."""
        source = self.uploads.finish(upload, name)
        return self.queue.add(Job("build", default_out(source).name, source.name, {"source": source.name}))

    def mend(self, name: str, label: str, mends: dict[str, Any]) -> Job:
        if unknown := mends.keys() - set(tasks.MENDS):
            raise SwipeError(f"{min(unknown)}: the studio cannot change that")
        job = Job("build", name, label, mends)
        check_options(self._rerun_settings(job))
        return self.queue.add(job)

    def hide(self, name: str, frame: int, box: list[float]) -> Job:
        self.opened(name)
        return self.queue.add(Job("hide", name, "Hide a thing", {"frame": frame, "box": box}))

    def export(self, name: str, label: str, kind: str) -> Job:
        if kind not in tasks.EXPORTS:
            raise SwipeError(f"kind={kind}: must be {', '.join(tasks.EXPORTS)}")
        self.opened(name)
        return self.queue.add(Job("export", name, label, {"kind": kind}))

    def edit(self, name: str, change: dict[str, Any], revision: str | None) -> EditedFolder:
        """At once, since nothing is matched or drawn."""
        edited = self.opened(name)
        back = edited.undoing(change)
        edited.save(change, revision)
        self.history[name].append(Undo(f"Change the {' and '.join(sorted(back))}", [("edit", back)]))
        return edited

    def undo(self, name: str) -> None:
        """The last change to a mosaic. It waits for none, so jobs on that mosaic must have ended."""
        if any(job.mosaic == name and job.is_live for job in self.queue.jobs()):
            raise SwipeError("wait for this mosaic's jobs to end, or cancel them")
        if not (changes := self.history[name]):
            raise SwipeError("there is nothing to undo")
        for kind, asked in changes[-1].steps:
            if kind == "edit":
                self.opened(name).save(asked)
            else:
                self.queue.add(Job(kind, name, f"Undo: {changes[-1].label}", asked, is_undoing=True))
        changes.pop()

    def retry(self, key: str, has_looked: bool) -> None:
        """An author who `has_looked` over the new pictures does without the covers that could not be placed."""
        if job := self.queue.dismiss(key):
            unhide = {"unhide": [*job.asked.get("unhide", []), *job.unplaced]} if has_looked and job.unplaced else {}
            self.queue.add(Job(job.kind, job.mosaic, job.label, job.asked | unhide, job.is_undoing))

    def dismiss(self, key: str) -> None:
        if (job := self.queue.dismiss(key)) and job.kind == "export":
            shutil.rmtree(self.workspace.scratch / job.key, ignore_errors=True)

    def download(self, key: str) -> Path | None:
        """The file that an export made."""
        is_done = any((job.key, job.kind, job.state) == (key, "export", "done") for job in self.queue.jobs())
        return next((self.workspace.scratch / key).iterdir(), None) if is_done else None

    def _rerun_settings(self, job: Job) -> InferSettings:
        earlier = read_earlier(self.workspace.folder(job.mosaic))
        if not earlier.mosaic:
            raise SwipeError(f"{job.mosaic}: this mosaic is gone")
        return tasks.rerun_settings(
            earlier.mosaic, tasks.inputs_of(earlier.author, self.workspace), job.asked, self._device
        )

    def _undoing(self, job: Job) -> Undo:
        """What would take the job back, as things stand before it."""
        earlier = read_earlier(self.workspace.folder(job.mosaic))
        hidden = earlier.mosaic.hidden if earlier.mosaic else []
        if job.kind == "hide":
            return Undo(job.label, [("build", {"unhide": [max((one.number for one in hidden), default=0) + 1]})])
        mends = {key: earlier.author.options.get(key) for key in job.asked if key != "unhide"}
        shown = [one for one in hidden if one.number in job.asked.get("unhide", [])]
        again = [("hide", {"frame": one.frame, "box": one.box, "number": one.number}) for one in shown]
        return Undo(job.label, [("build", mends)] * bool(mends) + again)

    def _changed(self, job: Job, undo: Undo | None) -> None:
        """Earlier exports may show what is now hidden, so they go."""
        self.history[job.mosaic] += [undo] if undo else []
        for other in self.queue.jobs():
            if other.state == "done" and (other.kind == "export" or other.mosaic == job.mosaic):
                self.dismiss(other.key)

    def _planned(self, job: Job) -> Plan:
        folder = self.workspace.folder(job.mosaic)
        if job.kind == "export":
            kind = job.asked["kind"]
            name = folder.name.removesuffix("_mosaic") + (tasks.EXPORTS[kind] or f"_{kind}")
            settings = ExportSettings(mosaic=str(folder), kind=kind, out=str(self.workspace.scratch / job.key / name))
            return Plan(partial(tasks.export, replace(settings, device=self._device)), lambda: None)
        if source := job.asked.get("source"):
            video = self.workspace.within(self.workspace.sources / source)
            options: dict[str, Any] = {"out": folder, "device": self._device, "unhide": job.asked.get("unhide")}
            return Plan(partial(tasks.build, settings_from_keywords("default", video=[video], **options)), lambda: None)
        done = partial(self._changed, job, None if job.is_undoing else self._undoing(job))
        if job.kind == "hide":
            return Plan(partial(tasks.hide, folder, job.asked), done)
        return Plan(partial(tasks.build, self._rerun_settings(job)), done)

    def close(self) -> None:
        self.queue.close()
        self.workspace.close()
