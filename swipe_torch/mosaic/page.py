"""The viewer page, with its script, style and data inline: a page opened from disk may fetch nothing."""

import base64
import html
import json
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urljoin

from swipe_torch.helpers.storage import SIGNATURE
from swipe_torch.saving.encoding import media_type

from .bundle import bundled, viewer_file
from .page_data import opening_frame, viewer_data
from .records import Contents


def _encoded(folder: Path, name: str) -> str:
    return base64.b64encode((folder / name).read_bytes()).decode()


def _link_preview(mosaic: Contents, image: str | None) -> str:
    tags = {
        "type": "website",
        "title": mosaic.title,
        "description": mosaic.description or "Drag to explore.",
        "url": mosaic.url,
    }
    tags["image"] = image and urljoin(mosaic.url or "", image)
    return "\n".join(
        f'<meta property="og:{key}" content="{html.escape(value)}">' for key, value in tags.items() if value
    )


def page_parts(mosaic: Contents, embed_from: Path | None = None, revision: str | None = None) -> Iterator[str]:
    """With `embed_from`, the images' folder, the page carries them inside it. With a `revision` it is the editor."""
    opening = opening_frame(mosaic)
    data, still = viewer_data(mosaic, embed_from is not None), str(opening.medium or opening.image)
    parts = {
        "generator": SIGNATURE,
        "title": html.escape(mosaic.title),
        "description": html.escape(mosaic.description or mosaic.title),
        "preview": _link_preview(mosaic, None if embed_from and not mosaic.url else still),
        "still": f"data:{media_type(still)};base64,{_encoded(embed_from, opening.preview or still)}"
        if embed_from
        else html.escape(still),
        "style": viewer_file("viewer.css"),
        "colour": html.escape(data["background"]),
        "editor": viewer_file("editor.html").replace("{{revision}}", revision) if revision else "",
        # With no "<" in it, nothing in a title or a file name can end the script element.
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "script": bundled("editor.js" if revision else "main.js"),
    }
    before, between, after = (
        re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], part)
        for part in viewer_file("page.html").split("{{embedded}}")
    )
    yield before
    if embed_from:
        names = [frame.get(size) for frame in data["frames"] for size in ("preview", "medium", "image")]
        for name in filter(None, [mosaic.overview.image if mosaic.overview else None, *names]):
            yield f'<script type="{media_type(name)}" id="{html.escape(name)}">{_encoded(embed_from, name)}</script>\n'
    yield between
    if embed_from and mosaic.motion:
        yield f"<script>{(embed_from / mosaic.motion).read_text(encoding='ascii').replace('<', '')}</script>\n"
    yield after


def write_page(mosaic: Contents, path: Path, embed_from: Path | None = None) -> None:
    with path.open("w", encoding="utf-8") as page:
        page.writelines(page_parts(mosaic, embed_from))


def write_pages(mosaic: Contents, folder: Path, single_file_from: Path | None) -> None:
    """`single_file_from` holds the images, if there is to be a single file as well."""
    write_page(mosaic, folder / "index.html")
    (folder / "embed.js").write_text(viewer_file("embed.js"), encoding="utf-8")
    if single_file_from:
        write_page(mosaic, folder / "mosaic.html", single_file_from)
