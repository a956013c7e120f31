"""The paper's bank of 33 Gabor filters (its appendix, "Gabor Filter Bank")."""

import math
from functools import cache

import torch
from torch import Tensor

# Wavelength, orientation in eighths of a turn, sigma and gamma, in pixels of a 768-wide frame.
PAPER_BANK = [(100, 0, 4, 1.0)] + [
    (10, eighth, sigma, gamma) for sigma in (2, 3) for gamma in (1.0, 0.5) for eighth in range(8)
]
# Half a turn gives the same cosine filter, so only 17 need computing.
DISTINCT = [entry for entry in PAPER_BANK if entry[1] < 4]
BANK_FROM_DISTINCT = [DISTINCT.index((wave, eighth % 4, sigma, gamma)) for wave, eighth, sigma, gamma in PAPER_BANK]


@cache
def gabor_kernels(scale: float) -> Tensor:
    """(17, 1, K, K) filters for lengths multiplied by `scale`. Each is zero beyond three sigmas."""
    radii = [math.ceil(3 * sigma * scale / gamma - 1e-9) for _, _, sigma, gamma in DISTINCT]
    steps = torch.arange(-max(radii), max(radii) + 1, dtype=torch.float32)
    y, x = torch.meshgrid(steps, steps, indexing="ij")
    kernels = []
    for (wavelength, eighth, sigma, gamma), radius in zip(DISTINCT, radii):
        cos, sin = math.cos(eighth * math.pi / 4), math.sin(eighth * math.pi / 4)
        along, across = (x * cos + y * sin) / scale, (y * cos - x * sin) / scale
        envelope = torch.exp(-(along**2 + (gamma * across) ** 2) / (2 * sigma**2))
        kernels.append(
            envelope * torch.cos(2 * math.pi * along / wavelength) * (torch.maximum(x.abs(), y.abs()) <= radius)
        )
    return torch.stack(kernels)[:, None]
