"""The viewer page. Its data is inline and its script is a classic one, since a page opened from disk cannot fetch."""

import base64
import hashlib
from collections.abc import Iterator
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from urllib.parse import urljoin

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from swipe_torch.helpers.signature import PAGE_FILES, SIGNATURE
from swipe_torch.saving.encoding import media_type

from .page_data import opening_frame, viewer_data
from .records import Contents


def viewer_file(name: str) -> str:
    return files("swipe_torch.viewer").joinpath(name).read_text(encoding="utf-8")


@cache
def template(name: str) -> Template:
    """One of the viewer's pages, which escapes whatever fills it."""
    loader = PackageLoader("swipe_torch.viewer", ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(name, globals={"viewer_file": viewer_file, "media_type": media_type})


@cache
def _checksum() -> str:
    """Of the page's files. In their addresses, it keeps a browser from using an older release's."""
    return hashlib.sha256("".join(map(viewer_file, PAGE_FILES.values())).encode()).hexdigest()[:8]


def _encoded(folder: Path, name: str) -> str:
    return base64.b64encode((folder / name).read_bytes()).decode()


def page_parts(
    mosaic: Contents, embed_from: Path | None = None, revision: str | None = None, linked: bool = False
) -> Iterator[str]:
    """The page's text, in pieces.

    With `embed_from`, the images' folder, the page carries them inside it. With a `revision` it is the editor.
    If `linked`, it loads its script and style from `PAGE_FILES`.
    """
    opening, data = opening_frame(mosaic), viewer_data(mosaic, embed_from is not None, bool(revision))
    still = str(opening.medium or opening.image)
    link_preview = {
        "type": "website",
        "title": mosaic.title,
        "description": mosaic.description or data["words"]["invitation"],
        "url": mosaic.url,
        "image": None if embed_from and not mosaic.url else urljoin(mosaic.url or "", still),
    }
    embedded, motion = [], None
    if embed_from:
        still = f"data:{media_type(still)};base64,{_encoded(embed_from, opening.preview or still)}"
        embedded = [mosaic.overview.image] if mosaic.overview else []
        embedded += [
            frame[size] for frame in data["frames"] for size in ("preview", "medium", "image") if size in frame
        ]
        motion = mosaic.motion and (embed_from / mosaic.motion).read_text(encoding="ascii").replace("<", "")
    return template("page.html").generate(
        generator=SIGNATURE,
        language=mosaic.language,
        words=data["words"],
        title=mosaic.title,
        description=mosaic.description or mosaic.title,
        link_preview=link_preview,
        still=still,
        data=data,
        revision=revision,
        linked=linked and _checksum(),
        embedded=embedded,
        encoded=partial(_encoded, embed_from or Path()),
        motion=motion,
    )


def write_page(mosaic: Contents, path: Path, embed_from: Path | None = None, linked: bool = False) -> None:
    with path.open("w", encoding="utf-8") as page:
        page.writelines(page_parts(mosaic, embed_from, linked=linked))


def write_pages(mosaic: Contents, folder: Path, single_file_from: Path | None) -> None:
    """`single_file_from` holds the images, if there is to be a single file as well."""
    write_page(mosaic, folder / "index.html", linked=True)
    for name, source in PAGE_FILES.items():
        (folder / name).write_text(viewer_file(source), encoding="utf-8")
    if single_file_from:
        write_page(mosaic, folder / "mosaic.html", single_file_from)
