"""Footage with a private marker in it, and the search for any trace of one."""

import base64
import io
import re
import zipfile

import av
import numpy as np
from PIL import Image, ImageDraw

from tests.support import encode, views, wall

# In the first frame of `marked_slide`.
BOX = [380, 150, 440, 190]


def marked_slide(path, count=24, start=0):
    """A slide that rolls past a grey wall with a magenta plate, which leaves the view."""
    scene = Image.fromarray(wall()).convert("L").convert("RGB")
    draw = ImageDraw.Draw(scene)
    draw.rectangle([360, 270, 420, 310], "magenta")
    draw.text((364, 278), "AB 12", "black", font_size=20)
    route = [(22 * n, n, 2 * np.sin(n / 3)) for n in range(start, count)]
    return encode(path, views(route, (640, 360), np.asarray(scene)))


def traces(picture):
    """How many of its pixels are tinged with magenta."""
    red, green, blue = np.moveaxis(np.asarray(picture.convert("RGB"), int), 2, 0)
    return int((np.minimum(red, blue) - green > 25).sum())


def pictures_in(name, data):
    """Every picture that a file holds, however it holds them."""
    if name.endswith(".zip"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in archive.namelist():
                yield from pictures_in(member, archive.read(member))
    elif name.endswith(".html"):
        for encoded in re.findall(rb'(?:;base64,|<script type="image/[^>]*>)([\w+/=]{100,})', data):
            yield Image.open(io.BytesIO(base64.b64decode(encoded)))
    elif name.endswith((".mp4", ".gif")):
        yield from (frame.to_image() for frame in av.open(io.BytesIO(data)).decode(video=0))
    elif name.endswith((".jpg", ".png", ".webp", ".avif")):
        yield Image.open(io.BytesIO(data))


def traces_under(folder):
    """For each file that holds pictures, the most traces in any."""
    files = (file for file in folder.rglob("*") if file.is_file())
    counts = {file: [traces(picture) for picture in pictures_in(file.name, file.read_bytes())] for file in files}
    return {str(file.relative_to(folder)): max(own) for file, own in counts.items() if own}
