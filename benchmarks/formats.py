"""What WebP and AVIF save and cost beside JPEG, on frames of the clip at the usual quality."""

import io
import time
from itertools import islice

import numpy as np
from PIL import Image
from scipy.ndimage import uniform_filter

from swipe_torch.media import open_source
from swipe_torch.saving.encoding import Encoding
from swipe_torch.settings import FORMATS

from .common import Result, Setup

_FRAMES, _EVERY, _QUALITY = 8, 20, 75


def _ssim(first: Image.Image, second: Image.Image) -> float:
    """Of the luma, over squares of seven pixels."""
    a, b = (np.asarray(image.convert("L"), float) for image in (first, second))
    mean_a, mean_b, squares, product = (uniform_filter(values, 7) for values in (a, b, a * a + b * b, a * b))
    brightness = (2 * mean_a * mean_b + 6.5) / (mean_a**2 + mean_b**2 + 6.5)
    return float(
        (brightness * (2 * (product - mean_a * mean_b) + 58.5) / (squares - mean_a**2 - mean_b**2 + 58.5)).mean()
    )


def _measured(picture: Image.Image, kind: str) -> list[float]:
    stream, start = io.BytesIO(), time.process_time()
    Encoding(kind, _QUALITY).save(picture, stream)
    size, saved = stream.tell(), time.process_time()
    (shown := Image.open(stream)).load()
    return [size, saved - start, time.process_time() - saved, _ssim(picture, shown)]


def formats(setup: Setup) -> list[Result]:
    source = open_source(setup.video)
    frames = islice(source.frames(), 0, _FRAMES * _EVERY, _EVERY)
    pictures = [frame.picture.rgb(source.size).convert("RGB") for frame in frames]
    figures = np.array([[_measured(picture, kind) for picture in pictures] for kind in FORMATS]).mean(1)
    return [
        Result(f"format={kind}", f"bytes {size:.2f}x, saving {saving:.1f}x, decoding {showing:.1f}x, SSIM {own[3]:.3f}")
        for kind, own, (size, saving, showing, _) in zip(FORMATS, figures, figures / figures[0])
    ]
