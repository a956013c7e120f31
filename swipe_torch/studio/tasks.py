"""What the worker does for each kind of job. Each is the function behind a command."""

import shutil
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.helpers.progress import Progress
from swipe_torch.job.options import INPUT_FILES
from swipe_torch.job.pipeline import infer, settings_from_keywords
from swipe_torch.methods.registry import default_method
from swipe_torch.mosaic.author import AuthorFile
from swipe_torch.mosaic.records import Contents
from swipe_torch.settings import ExportSettings, InferSettings

from .workspace import Workspace

# The options that the page may give. None takes one back.
MENDS = ("drop", "keep", "order", "rings", "closed", "shape", "reverse", "steady", "crop", "background", "unhide")
# What is written for each kind of export. Those with no suffix are folders, and come as a zip.
EXPORTS = {
    "zip": ".zip", "page": ".html", "video": ".mp4", "gif": ".gif", "sheet": ".jpg",
    "stills": "", "site": "", "colmap": "", "nerfstudio": "",
}  # fmt: skip
_OF_ONE_RUN = ("start", "end", "stride", "names")


def inputs_of(author: AuthorFile, workspace: Workspace) -> dict[str, Any]:
    """The files that a rerun reads. Raises `SwipeError` if any is gone, or lies outside the workspace."""
    if not author.source:
        raise SwipeError("nothing says what it was made from; drop its clip into the studio again")
    paths = {key: workspace.found(path) for key, path in author.inputs.items() if key in INPUT_FILES}
    return paths | {"video": [workspace.found(path) for path in author.source]}


def rerun_settings(mosaic: Contents, inputs: dict[str, Any], mends: dict[str, Any], device: str) -> InferSettings:
    """As the mosaic was last made, but for the `mends`."""
    recorded = mosaic.settings.get("method", {})
    method = default_method(recorded.get("name", "default"))
    numbers: Any = {one.name: own for one in fields(method) if isinstance(own := recorded.get(one.name), int)}
    method = replace(method, **numbers)
    options = {key: own for key in _OF_ONE_RUN if (own := mosaic.settings.get(key))} | inputs
    options |= {key: value for key, value in mends.items() if value is not None}
    forget = [key for key, value in mends.items() if value is None and key != "unhide"]
    return settings_from_keywords(method, out=mosaic.folder, device=device, forget=forget, **options)


def build(settings: InferSettings, progress: Progress) -> None:
    infer(settings, progress)


def hide(folder: Path, asked: dict[str, Any], progress: Progress) -> None:
    from swipe_torch.hiding.command import hide_in

    hide_in(folder, asked["frame"], asked["box"], progress, asked.get("number"))


def export(settings: ExportSettings, progress: Progress) -> None:
    """The result is the only file in the folder that `out` lies in."""
    from swipe_torch.exporting.command import run_export

    if (out := run_export(settings, progress)[0]).is_dir():
        with explain_os_errors(out, "pack it"):
            shutil.make_archive(str(out), "zip", out.parent, out.name)
            shutil.rmtree(out)
