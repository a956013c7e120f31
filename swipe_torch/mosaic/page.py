"""The viewer page, with its script, style and data inline: a page opened from disk may fetch nothing."""

import base64
import html
import json
import re
from importlib.resources import files
from pathlib import Path

from swipe_torch.helpers.storage import SIGNATURE

from .document import Mosaic

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.M)


def _read(name: str) -> str:
    return files("swipe_torch.viewer").joinpath(name).read_text(encoding="utf-8")


def _bundled(name: str, seen: set[str]) -> str:
    """A module and those it imports as one classic script. Their top-level names must all differ."""
    if name in seen:
        return ""
    seen.add(name)
    source = _read(name)
    imported = "".join(_bundled(module, seen) for module in _IMPORT.findall(source))
    return imported + re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.M)


def _viewer_data(mosaic: Mosaic) -> dict:
    """Only the frames with images. A guess at a frame without one is marked on the next that has one."""
    frames, guessed = [], False
    for frame in mosaic.frames:
        guessed |= frame.guessed
        if frame.image:
            shown = {name: value for name, value in vars(frame).items() if not name.startswith("sigma")}
            frames.append(shown | {"guessed": guessed})
            guessed = False
    warnings = [warning.message for warning in mosaic.warnings]
    overview = mosaic.overview and vars(mosaic.overview)
    return {
        "width": mosaic.width,
        "height": mosaic.height,
        "frames": frames,
        "overview": overview,
        "warnings": warnings,
    }


def write_page(mosaic: Mosaic, path: Path, embed_from: Path | None = None) -> None:
    """With `embed_from`, the folder that holds the images, the page carries them inside it."""
    data = _viewer_data(mosaic)
    parts = {
        "generator": SIGNATURE,
        "title": html.escape(mosaic.title),
        "style": _read("viewer.css"),
        # With no "<" in it, nothing in a title or a file name can end the script element.
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "script": f'(() => {{\n"use strict";\n{_bundled("main.js", set())}}})();',
    }
    before, after = (
        re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], half) for half in _read("page.html").split("{{images}}")
    )
    with path.open("w", encoding="utf-8") as page:
        page.write(before)
        names = [frame[size] for frame in data["frames"] for size in ("preview", "medium", "image")]
        for name in filter(None, [mosaic.overview and mosaic.overview.image, *names]) if embed_from else []:
            encoded = base64.b64encode(Path(embed_from or "", str(name)).read_bytes()).decode()
            page.write(f'<script type="image/jpeg" id="{html.escape(str(name))}">{encoded}</script>\n')
        page.write(after)
