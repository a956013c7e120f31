"""The viewer page, with its script, style and data inline: a page opened from disk may fetch nothing."""

import base64
import html
import json
import re
from collections import Counter
from collections.abc import Iterator
from importlib.resources import files
from itertools import count
from pathlib import Path
from urllib.parse import urljoin

from swipe_torch.helpers.storage import SIGNATURE

from .records import Contents, PlacedFrame

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.M)
# The page opens this far along the path, in frame widths or at most this share of it, so that a drag works either way.
_LEAD_IN, _LEAD_IN_SHARE = 0.35, 0.15
_FRAME_FIELDS = (
    "index",
    "time",
    "x",
    "y",
    "rotation_deg",
    "image",
    "preview",
    "medium",
    "name",
    "sharpness",
    "segment",
    "scale",
)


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


def opening_frame(mosaic: Contents) -> PlacedFrame:
    """In the largest part, a little way in from its end."""
    saved = [frame for frame in mosaic.frames if frame.image and not frame.replay]
    largest = Counter(frame.segment for frame in saved).most_common(1)[0][0]
    saved = [frame for frame in saved if frame.segment == largest]
    if mosaic.wrap_x:
        return saved[0]
    axis = max("xy", key=lambda axis: max(getattr(f, axis) for f in saved) - min(getattr(f, axis) for f in saved))
    low, high = (limit(getattr(frame, axis) for frame in saved) for limit in (min, max))
    margin = min(_LEAD_IN * mosaic.width, _LEAD_IN_SHARE * (high - low))
    return next((frame for frame in saved if low + margin <= getattr(frame, axis) <= high - margin), saved[0])


def _viewer_data(mosaic: Contents, opening: PlacedFrame, sent: bool) -> dict:
    """Only the frames with images. A guess at a frame without one is marked on the next that has one."""
    frames, guessed, steps = [], False, count()
    for frame in mosaic.frames:
        guessed |= frame.guessed
        if frame.image:
            shown = {name: getattr(frame, name) for name in _FRAME_FIELDS} | {"guessed": guessed}
            shown["step"] = None if frame.replay else next(steps)
            frames.append(
                shown | ({"subject": {"x": frame.subject_x, "y": frame.subject_y}} if mosaic.shape == "orbit" else {})
            )
            guessed = False
    return {
        **{name: getattr(mosaic, name) for name in ("width", "height", "shape", "wrap_x", "url")},
        "frames": frames,
        "opening": opening.index,
        "overview": mosaic.overview and vars(mosaic.overview),
        "motion": None if sent else mosaic.motion,
        "warnings": [warning.message for warning in mosaic.warnings],
        "sent": sent,
    }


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


def page_parts(mosaic: Contents, embed_from: Path | None = None) -> Iterator[str]:
    """With `embed_from`, the folder that holds the images, the page carries them inside it."""
    opening = opening_frame(mosaic)
    data, still = _viewer_data(mosaic, opening, embed_from is not None), str(opening.medium or opening.image)
    parts = {
        "generator": SIGNATURE,
        "title": html.escape(mosaic.title),
        "description": html.escape(mosaic.description or mosaic.title),
        "preview": _link_preview(mosaic, None if embed_from and not mosaic.url else still),
        "still": f"data:image/jpeg;base64,{_encoded(embed_from, opening.preview or still)}"
        if embed_from
        else html.escape(still),
        "style": _read("viewer.css"),
        # With no "<" in it, nothing in a title or a file name can end the script element.
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "script": f'(() => {{\n"use strict";\n{_bundled("main.js", set())}}})();',
    }
    before, between, after = (
        re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], part) for part in _read("page.html").split("{{embedded}}")
    )
    yield before
    if embed_from:
        names = [frame[size] for frame in data["frames"] for size in ("preview", "medium", "image")]
        for name in filter(None, [mosaic.overview.image if mosaic.overview else None, *names]):
            yield f'<script type="image/jpeg" id="{html.escape(name)}">{_encoded(embed_from, name)}</script>\n'
    yield between
    if embed_from and mosaic.motion:
        yield f"<script>{(embed_from / mosaic.motion).read_text(encoding='ascii').replace('<', '')}</script>\n"
    yield after


def write_page(mosaic: Contents, path: Path, embed_from: Path | None = None) -> None:
    with path.open("w", encoding="utf-8") as page:
        page.writelines(page_parts(mosaic, embed_from))
