"""A mosaic, and how it is stored: in mosaic.json, the pages and the author's file."""

import json
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from swipe_torch.errors import Notice, SwipeError
from swipe_torch.helpers.signature import SIGNATURE
from swipe_torch.helpers.storage import existing_path

from .author import AuthorFile, read_author_file, write_author_file
from .folder import Staging, author_path
from .notebook import notebook_html
from .page import write_pages
from .privacy import names_of, published, with_names
from .records import Contents
from .stored import read_record

# An older reader would draw a window's pictures wrongly, so only a mosaic that has one states the newer format.
FORMAT, _FORMAT_WITH_NO_WINDOW = 2, 1
_ONLY_IF_SET = ("camera", "matrix", "gain", "eased")
FILE_NAME = "mosaic.json"
_NO_AUTHOR_FILE = Notice(
    "no_author_file",
    "Nothing can be written beside the folder, so the names of files were not kept. Choose an out= one level deeper.",
)


@dataclass(frozen=True)
class Mosaic(Contents):
    def _repr_html_(self) -> str | None:
        """Shows the viewer in a notebook."""
        return notebook_html(published(self))


def to_json(mosaic: Mosaic) -> str:
    """The text of mosaic.json, with a line for each frame."""
    stored = {name: value for name, value in vars(mosaic).items() if name not in ("frames", "folder")}
    version = FORMAT if mosaic.window else _FORMAT_WITH_NO_WINDOW
    header = json.dumps({"format": version, "generator": SIGNATURE, **stored}, default=asdict)
    fields = (
        {name: own for name, own in vars(one).items() if own or name not in _ONLY_IF_SET} for one in mosaic.frames
    )
    frames = ",\n".join(json.dumps(own, allow_nan=False, default=asdict) for own in fields)
    return f'{header[:-1]},\n"frames": [\n{frames}\n]}}\n'


def read_published(file: Path) -> Mosaic:
    """What a mosaic.json holds by itself."""
    return replace(read_record(file, Mosaic, "mosaic", FORMAT), folder=file.parent)


def load_mosaic(path: str | os.PathLike[str]) -> Mosaic:
    """Read a mosaic from its folder or its mosaic.json, with the names that the author's file beside it has."""
    file = existing_path(path)
    file = file / FILE_NAME if file.is_dir() else file
    mosaic, author = read_published(file), read_author_file(file.parent)
    return with_names(mosaic, author.names) if author else mosaic


def write_documents(mosaic: Mosaic, folder: Path, single_file_from: Path | None) -> None:
    """Write mosaic.json and the pages, for visitors. `single_file_from` holds the images for mosaic.html, if wanted."""
    public = published(mosaic)
    write_pages(public, folder, single_file_from)
    (folder / FILE_NAME).write_text(to_json(public), encoding="utf-8")


def stage_documents(mosaic: Mosaic, author: AuthorFile, staging: Staging, single_file_from: Path | None) -> Mosaic:
    """Write the documents and the author's file. Returns the mosaic, with a warning if that file has no place."""
    if staging.author_file:
        write_author_file(replace(author, names=names_of(mosaic)), staging.author_file)
    elif author.unplaced_pins:
        cause = "cannot write it, and it must keep the pins that are not shown"
        raise SwipeError(f"{author_path(staging.target)}: {cause}; move the mosaic into a folder that you can write to")
    elif all(warning.code != _NO_AUTHOR_FILE.code for warning in mosaic.warnings):
        mosaic = replace(mosaic, warnings=[*mosaic.warnings, _NO_AUTHOR_FILE])
    write_documents(mosaic, staging.folder, single_file_from)
    return mosaic
