"""High dynamic range and wide colour to sRGB, after ITU-R BT.2100 and BT.2408."""

from functools import cache

import numpy as np
from PIL import Image, ImageFilter

PQ, HLG = 16, 18  # transfer characteristics in ITU-T H.273

_REFERENCE_WHITE_NITS = 203
_LUMINANCE = np.array([0.2627, 0.6780, 0.0593])
_BT2020, _DISPLAY_P3 = 9, 12  # colour primaries in ITU-T H.273
_TO_BT709 = {
    1: np.eye(3),
    _BT2020: np.array([[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]),
    _DISPLAY_P3: np.array([[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0982]]),
}
_KNEE = 0.5


def _pq_to_nits(signal: np.ndarray) -> np.ndarray:
    root = signal ** (1 / 78.84375)
    return 10000 * (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125)


def _hlg_to_nits(signal: np.ndarray) -> np.ndarray:
    scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)
    return 1000 * scene * (scene @ _LUMINANCE)[..., None] ** 0.2


def _encoded(light: np.ndarray) -> np.ndarray:
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def _wide_to_srgb(signal: np.ndarray, primaries: int) -> np.ndarray:
    light = np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)
    return _encoded((light @ _TO_BT709[primaries].T).clip(0, 1))


def hdr_to_srgb(signal: np.ndarray, transfer: int, primaries: int = _BT2020) -> np.ndarray:
    """(..., 3) signal to sRGB, both from 0 to 1. Highlights roll off and keep their hue."""
    nits = _pq_to_nits(signal) if transfer == PQ else _hlg_to_nits(signal)
    light = np.maximum(nits @ _TO_BT709.get(primaries, _TO_BT709[_BT2020]).T / _REFERENCE_WHITE_NITS, 0)
    brightest = np.maximum(light.max(-1, keepdims=True), _KNEE)
    excess = (brightest - _KNEE) / (1 - _KNEE)
    light *= (_KNEE + (1 - _KNEE) * excess / (1 + excess)) / brightest
    return _encoded(light)


def signal_to_srgb(signal: np.ndarray, primaries: int, transfer: int) -> np.ndarray:
    return hdr_to_srgb(signal, transfer, primaries) if transfer in (PQ, HLG) else _wide_to_srgb(signal, primaries)


@cache
def srgb_table(primaries: int, transfer: int) -> np.ndarray:
    """(blue, green, red, 3): the sRGB colour for each step of the signal."""
    steps = np.linspace(0, 1, 52)
    blue, green, red = np.meshgrid(steps, steps, steps, indexing="ij")
    return signal_to_srgb(np.stack([red, green, blue], -1), primaries, transfer).astype(np.float32)


def needs_converting(primaries: int, transfer: int) -> bool:
    return transfer in (PQ, HLG) or primaries in (_BT2020, _DISPLAY_P3)


def from_code_points(image: Image.Image, primaries: int, transfer: int) -> Image.Image:
    """In sRGB, given the H.273 codes that video streams and HEIF's nclx profiles carry."""
    if not needs_converting(primaries, transfer):
        return image
    table = srgb_table(primaries, transfer)
    return image.convert("RGB").filter(ImageFilter.Color3DLUT(len(table), table))
