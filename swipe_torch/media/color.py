"""High dynamic range to sRGB, after ITU-R BT.2100 and BT.2408."""

from functools import cache

import numpy as np
from PIL import ImageFilter

PQ, HLG = 16, 18  # transfer characteristics in ITU-T H.273

_REFERENCE_WHITE_NITS = 203
_LUMINANCE = np.array([0.2627, 0.6780, 0.0593])
_BT2020_TO_BT709 = np.array([[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]])
_KNEE = 0.5


def _pq_to_nits(signal: np.ndarray) -> np.ndarray:
    root = signal ** (1 / 78.84375)
    return 10000 * (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125)


def _hlg_to_nits(signal: np.ndarray) -> np.ndarray:
    scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)
    return 1000 * scene * (scene @ _LUMINANCE)[..., None] ** 0.2


def hdr_to_srgb(signal: np.ndarray, transfer: int) -> np.ndarray:
    """(..., 3) BT.2020 signal to sRGB, both from 0 to 1. Highlights roll off and keep their hue."""
    nits = _pq_to_nits(signal) if transfer == PQ else _hlg_to_nits(signal)
    light = np.maximum(nits @ _BT2020_TO_BT709.T / _REFERENCE_WHITE_NITS, 0)
    brightest = np.maximum(light.max(-1, keepdims=True), _KNEE)
    excess = (brightest - _KNEE) / (1 - _KNEE)
    light *= (_KNEE + (1 - _KNEE) * excess / (1 + excess)) / brightest
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


@cache
def hdr_filter(transfer: int) -> ImageFilter.Color3DLUT:
    steps = np.linspace(0, 1, 52)
    blue, green, red = np.meshgrid(steps, steps, steps, indexing="ij")
    table = hdr_to_srgb(np.stack([red, green, blue], -1), transfer)
    return ImageFilter.Color3DLUT(len(steps), table.astype(np.float32))
