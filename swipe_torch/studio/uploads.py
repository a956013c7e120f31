"""Files on their way into the workspace. They stream to disk, and become a source only once all have come."""

import shutil
import uuid
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path

from starlette.concurrency import run_in_threadpool

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.media.frame import MAX_PHOTOS
from swipe_torch.mosaic.folder import CATALOGUE_MARKER

from .workspace import Workspace, safe_name

# For one source. A folder may hold a mask or a raw file beside each photo.
MAX_BYTES, MAX_FILES = 20 * 10**9, 3 * MAX_PHOTOS


@dataclass
class _Upload:
    folder: Path
    bytes: int = 0
    files: int = 0


class Uploads:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._open = workspace, dict[str, _Upload]()

    def begin(self) -> str:
        """Returns the upload's id."""
        if (self._workspace.root / CATALOGUE_MARKER).exists():
            raise SwipeError(f"{self._workspace.root}: a batch's folder is published whole, so it takes no sources")
        folder = self._workspace.scratch / (key := uuid.uuid4().hex)
        with explain_os_errors(folder.parent, "write there"):
            folder.mkdir()
        self._open[key] = _Upload(folder)
        return key

    def _known(self, key: str) -> _Upload:
        if key not in self._open:
            raise SwipeError("this upload is no longer open; choose the files again")
        return self._open[key]

    def abandon(self, key: str) -> None:
        if upload := self._open.pop(key, None):
            shutil.rmtree(upload.folder, ignore_errors=True)

    async def add(self, key: str, name: str, stated: int, chunks: AsyncIterator[bytes]) -> None:
        """One file of a `stated` length. If it fails, the whole upload is abandoned."""
        upload, name = self._known(key), safe_name(name)
        too_large = SwipeError(f"{name}: one source may have up to {MAX_BYTES // 10**9} GB in {MAX_FILES:,} files")
        try:
            upload.files += 1
            if upload.bytes + stated > MAX_BYTES or upload.files > MAX_FILES:
                raise too_large
            # Two folders may each hold a file of this name.
            path = upload.folder / name
            path = path.with_stem(f"{path.stem} {upload.files}") if path.exists() else path
            with explain_os_errors(Path(name), "store it"), path.open("xb") as file:
                async for chunk in chunks:
                    upload.bytes += len(chunk)
                    if upload.bytes > MAX_BYTES:
                        raise too_large
                    await run_in_threadpool(file.write, chunk)
        except BaseException:
            self.abandon(key)
            raise

    def finish(self, key: str, name: str) -> Path:
        """The new source: its only file, or else a folder of this name."""
        try:
            if not (files := list(self._known(key).folder.iterdir())):
                raise SwipeError(f"{name}: it holds no files")
            upload, name = (files[0], files[0].name) if len(files) == 1 else (files[0].parent, safe_name(name))
            return self._workspace.take_in(upload, name)
        finally:
            self.abandon(key)
