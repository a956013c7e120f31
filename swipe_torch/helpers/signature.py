"""Telling the files that swipe-torch wrote from the user's."""

import re
from pathlib import Path

# Written into every output file.
SIGNATURE = "swipe-torch"
# What index.html and the element load. With no script or style inside it, a page passes a strict content policy.
PAGE_FILES = {"embed.js": "embed.js", "swipe-viewer.js": "bundles/main.js", "swipe-viewer.css": "viewer.css"}
# In the order they are swapped in; mosaic.json goes last, as the mark of a finished run.
OUTPUT_FILES = ("overview.jpg", "path.png", "pair.png", *PAGE_FILES, "mosaic.html", "index.html", "mosaic.json")
_SIGNED = re.compile(
    rb'("generator": "|name="generator" content="|\xff\xfe..|Software\0|^/[/*] )' + SIGNATURE.encode(), re.S
)


def is_ours(file: Path) -> bool:
    """Whether the file's start has the signature, where its format keeps the name of the program."""
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return bool(_SIGNED.search(stream.read(512)))
