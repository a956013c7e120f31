"""What a real camera adds to a clean picture. Frames are (N, 3, H, W) floats from 0 to 1.

Every effect takes the frames, the camera path and a generator, and leaves the true path as it was.
"""

import io
from collections.abc import Callable

import numpy as np
import torch
import torch.nn.functional as F
from PIL import Image, ImageDraw, ImageFont
from torch import Tensor
from torchvision.transforms.v2 import functional as vision

from . import paths, textures

Effect = Callable[[Tensor, np.ndarray, np.random.Generator], Tensor]


def _tensor(image: np.ndarray | Image.Image) -> Tensor:
    return torch.from_numpy(np.array(image)).permute(2, 0, 1) / 255


def _grid(frames: Tensor) -> tuple[Tensor, Tensor]:
    """Pixel coordinates from the centre, in frame widths."""
    height, width = frames.shape[-2:]
    return (torch.arange(width) - width / 2)[None] / width, (torch.arange(height) - height / 2)[:, None] / width


def subject(frames: Tensor, path: np.ndarray, rng: np.random.Generator) -> Tensor:
    """A busy object that the camera follows, so that it hardly moves in the picture."""
    count, _, height, width = frames.shape
    x, y = _grid(frames)
    radius_x, radius_y = rng.uniform(0.1, 0.26, 2)
    cover = ((1 - torch.hypot(x / radius_x, y / radius_y)) * 40).clamp(0, 1)
    sprite = torch.cat([_tensor(textures.clutter(rng, (width, height))) * cover, cover[None]])
    sway = np.column_stack([paths.wander(rng, count + 60, 8)[30:-30] for _ in range(3)]) * [0.06, 0.02, 0.1]
    placed = torch.stack(
        [
            vision.affine(sprite, turn * 57, [dx * width, dy * width], 1, [0], vision.InterpolationMode.BILINEAR)
            for dx, dy, turn in sway.tolist()
        ]
    )
    return frames * (1 - placed[:, 3:]) + placed[:, :3]


def occluder(frames: Tensor, path: np.ndarray, rng: np.random.Generator) -> Tensor:
    """A blank object close to the lens, which sweeps by faster than the scene."""
    x, y = _grid(frames)
    travel = path[-1, :2] - path[0, :2]
    heading = travel / max(np.linalg.norm(travel), 1e-9)
    progress = torch.tensor((path[:, :2] - path[len(path) // 2, :2]) @ heading).float()[:, None, None, None]
    offset = rng.uniform(-1, 1) if len(path) < 20 else 0
    across = x * heading[0] + y * heading[1] + rng.uniform(2.5, 4) * progress + offset
    cover = ((rng.uniform(0.6, 0.8) - across.abs()) / rng.uniform(0.003, 0.04)).clamp(0, 1)
    return torch.lerp(frames, torch.tensor(textures.random_colour(rng))[:, None, None] / 400, cover)


def captions(frames: Tensor, path: np.ndarray, rng: np.random.Generator) -> Tensor:
    """Lettering and black bars fixed to the picture."""
    height, width = frames.shape[-2:]
    overlay = Image.new("RGBA", (width, height))
    draw = ImageDraw.Draw(overlay)
    bar = height * rng.uniform(0.05, 0.14) * (rng.random() < 0.7)
    draw.rectangle([0, -1, width, bar - 1], "black")
    draw.rectangle([0, height - bar, width, height], "black")
    for row in (bar, height * 0.86 - bar):
        font = ImageFont.load_default(int(height * rng.uniform(0.06, 0.13)))
        place = rng.uniform(0, 0.6) * width, row
        draw.text(place, textures.random_word(rng), "white", font, stroke_width=1, stroke_fill="black")
    layer = _tensor(overlay)
    return torch.lerp(frames, layer[:3], layer[3:])


def vignette(frames: Tensor, path: np.ndarray, rng: np.random.Generator) -> Tensor:
    x, y = _grid(frames)
    return frames * (1 - rng.uniform(0.3, 1.4) * (x**2 + y**2))


def motion_blur(frames: Tensor, path: np.ndarray, rng: np.random.Generator) -> Tensor:
    """Smear each frame along the camera's velocity, evenly before and after its true place."""
    count, _, height, width = frames.shape
    smear = np.clip(np.gradient(path[:, :2], axis=0) * rng.uniform(0.2, 0.7), -0.04, 0.04)
    total, moments = torch.zeros_like(frames), np.linspace(-1, 1, 9)
    for moment in moments:
        warp = torch.eye(2, 3).repeat(count, 1, 1)
        warp[:, :, 2] = torch.tensor(smear * moment * [1, width / height])
        grid = F.affine_grid(warp, list(frames.shape), align_corners=False)
        total += F.grid_sample(frames, grid, padding_mode="border", align_corners=False)
    return total / len(moments)


def defocus(frames: Tensor, path: np.ndarray, rng: np.random.Generator) -> Tensor:
    sigma = rng.uniform(0.001, 0.008) * frames.shape[-1]
    taps = 2 * int(2.5 * sigma) + 3
    return vision.gaussian_blur(vision.gaussian_blur(frames, [taps, 1], [sigma]), [1, taps], [sigma])


def flicker(frames: Tensor, path: np.ndarray, rng: np.random.Generator) -> Tensor:
    gains = np.exp(rng.normal(0, 0.4) + rng.normal(0, 0.08, len(frames)))
    return torch.stack([vision.adjust_brightness(frame, gain) for frame, gain in zip(frames, gains)])


def whiteout(frames: Tensor, path: np.ndarray, rng: np.random.Generator) -> Tensor:
    """Exposure that rises until the middle frames are pure white."""
    glare = np.exp(-(((np.arange(len(frames)) - len(frames) / 2) / max(len(frames) / 9, 1.5)) ** 2))
    peak = rng.uniform(0.5, 3) if len(frames) < 20 else 3
    lifted = [frame + 0.1 * level for frame, level in zip(frames, glare)]
    return torch.stack([vision.adjust_brightness(f, np.exp(peak * level)) for f, level in zip(lifted, glare)])


def sensor(frames: Tensor, path: np.ndarray, rng: np.random.Generator) -> Tensor:
    """Noise, then JPEG compression."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(int(rng.integers(2**31)))
        noisy = vision.gaussian_noise(frames, sigma=float(np.exp(rng.uniform(-6.2, -3.9))))
    quality, compressed = int(rng.integers(45, 96)), []
    for frame in noisy:
        file = io.BytesIO()
        vision.to_pil_image((frame * 255).round().byte()).save(file, "JPEG", quality=quality)
        compressed.append(_tensor(Image.open(file)))
    return torch.stack(compressed)


def frozen_blocks(frames: Tensor, path: np.ndarray, rng: np.random.Generator) -> Tensor:
    """Video codecs repeat a block that has hardly changed, which makes faint areas seem to stand still."""
    threshold, kept = rng.uniform(0.7, 3) / 255, [frames[0]]
    for frame in frames[1:]:
        change = F.avg_pool2d((frame - kept[-1]).abs().mean(0)[None, None], 12, ceil_mode=True)
        still = F.interpolate(change, scale_factor=12)[0, :, : frame.shape[1], : frame.shape[2]] < threshold
        kept.append(torch.where(still, kept[-1], frame))
    return torch.stack(kept)
