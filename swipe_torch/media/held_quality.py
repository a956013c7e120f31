"""The JPEG quality that a source's pictures amount to. Saving them at a higher one would only keep their flaws."""

import io
from bisect import bisect_left
from contextlib import suppress
from itertools import islice

import numpy as np
from PIL import Image

from .clips import Clips
from .frame import Source
from .photos import PhotoPicture
from .stills import UnreadablePhoto, opened
from .video import VideoFile

_PHOTOS_SAMPLED = 16
# The sum of the luminance table in the JPEG standard's annex K, which is quality 50.
_STANDARD_TABLE = 3688
# JPEG needs about this many times a video's bytes for the same pictures, as it borrows nothing from other frames.
_JPEG_COST = 4
_QUALITIES = range(60, 101, 5)
# A larger frame is judged by stripes of this height that add up to this many pixels.
_STRIPE, _PIXELS = 16, 1_000_000


def _of_photo(picture: PhotoPicture) -> int:
    with suppress(UnreadablePhoto), opened(picture.path) as image:
        if tables := getattr(image, "quantization", None):
            scale = sum(next(iter(tables.values()))) / _STANDARD_TABLE
            return round(100 - 50 * scale if scale <= 1 else 50 / scale)
    return 100


def _of_video(video: VideoFile) -> int:
    picture, size = video.sample()
    pixels, every = np.asarray(picture.rgb(video.size))[..., :3], 1 + video.size[0] * video.size[1] // _PIXELS
    sample = Image.fromarray(pixels[np.arange(len(pixels)) // _STRIPE % every == 0])

    def weight(quality: int) -> float:
        sample.save(stream := io.BytesIO(), "JPEG", quality=quality)
        return stream.tell() * len(pixels) / sample.height

    return _QUALITIES[min(bisect_left(_QUALITIES, _JPEG_COST * size, key=weight), len(_QUALITIES) - 1)]


def held_quality(source: Source) -> int:
    """100 if it is lossless, or cannot be told."""
    if isinstance(source, VideoFile | Clips):
        return max(map(_of_video, source.videos.values() if isinstance(source, Clips) else [source]))
    pictures = (frame.picture for frame in islice(source.frames(), _PHOTOS_SAMPLED))
    return max(_of_photo(picture) if isinstance(picture, PhotoPicture) else 100 for picture in pictures)
