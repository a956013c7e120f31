"""360 video and photos, known by their metadata. No flat view can be swiped out of them."""

import re
import sys

import av
from PIL import Image

NOT_FLAT = (
    "it is a 360 picture of the whole sphere (equirectangular, or a cube); export a flat, reframed view from the "
    "camera's app, or with ffmpeg -i IN -vf v360=equirect:flat OUT"
)
# FFmpeg numbers these first: equirectangular, cube map, a tile of the former, and half of it.
_SPHERICAL_PROJECTIONS = 4
_PROJECTION = re.compile(rb"ProjectionType\s*(=\s*[\"']|>)\s*equirectangular")


def is_spherical_photo(image: Image.Image) -> bool:
    """By Google's photo sphere tag."""
    packet = image.info.get("xmp") or b""
    return bool(_PROJECTION.search(packet.encode() if isinstance(packet, str) else bytes(packet)))


def is_spherical_frame(frame: av.VideoFrame) -> bool:
    """A phone's spatial video has a projection too, but a flat one."""
    mapping = frame.side_data.get("SPHERICAL")
    return mapping is not None and int.from_bytes(bytes(mapping)[:4], sys.byteorder) < _SPHERICAL_PROJECTIONS
