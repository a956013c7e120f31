"""The view renderer: pictures through homographies and gains, in batches on a device."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from swipe_torch.compute.batches import upload
from swipe_torch.features.warp import centred_steps
from swipe_torch.media.frame import Size

# A view is drawn in bands of this many pixels, so that a CPU works in its cache and a huge photo needs little memory.
_CPU_BAND, _GPU_BAND = 2**18, 2**24
# Darkening spares the highlights, which were clipped and would turn grey. They fall away this steeply from white.
_KNEE = 3
# A CPU takes four times as long over bicubic sampling. Larger views than this are seldom sharp enough to show it.
_BICUBIC_PIXELS = 10**6
# Bicubic sampling reads this many pixels beyond a place.
_REACH = 3


def _source_box(matrices: np.ndarray, corners: np.ndarray, size: np.ndarray) -> np.ndarray:
    """(2, 2) the start and the end, exclusive, of the source pixels that the matrices need within these corners."""
    places = corners @ matrices.mT
    places = (places[..., :2] / places[..., 2:]).reshape(-1, 2) + size / 2
    first = (places.min(0) - _REACH).clip(0, size - 1)
    return np.array([first, (places.max(0) + _REACH + 1).clip(first + 1, size)], int)


def premultiplied(pictures: Tensor) -> Tensor:
    """(B, H, W, C) bytes as (B, C, H, W) floats. With alpha multiplied in, what is hidden cannot bleed."""
    floats = pictures.permute(0, 3, 1, 2).float()
    if floats.shape[1] == 4:
        floats[:, :3] *= floats[:, 3:] / 255
    return floats


def _band(pictures: Tensor, matrices: np.ndarray, width: int, top: float, rows: int, mode: str) -> Tensor:
    """(B, C, rows, width) float. `top` counts from the view's centre."""
    size, device = np.array(pictures.shape[2:0:-1]), pictures.device
    corners = np.array([[x, y, 1] for x in (-width / 2, width / 2) for y in (top, top + rows)])
    (left, upper), (right, lower) = box = _source_box(matrices, corners, size)
    part = premultiplied(pictures[:, upper:lower, left:right])
    extent, to_part = box[1] - box[0], np.eye(3)
    to_part[:2] = np.column_stack([np.diag(2 / extent), (size - box.sum(0)) / extent])
    across, down, start = upload(to_part @ matrices, device)[..., None, None].unbind(2)
    y = torch.arange(rows, device=device)[:, None] + (top + 0.5)
    places = (start + across * centred_steps(width, device)) + down * y
    grid = places[:, :2].div_(places[:, 2:]).permute(0, 2, 3, 1)
    if device.type != "mps":
        return F.grid_sample(part, grid, mode, "border", align_corners=False)
    # Not every MPS release has that padding, or bicubic sampling.
    limit = upload(1 - 1 / extent, device)
    return F.grid_sample(part, grid.clamp(-limit, limit), align_corners=False)


def as_bytes(band: Tensor, gains: Tensor | None = None, darkens: bool = False) -> Tensor:
    """(B, C, H, W) floats with any alpha multiplied in, as bytes under (B, 3) gains."""
    colours = band[:, :3]
    if band.shape[1] == 4:
        colours *= 255 / band[:, 3:].clamp(1, 255)
    knee = colours.mul(_KNEE).sub_(255 * (_KNEE - 1)) if darkens else None
    if gains is not None:
        colours *= gains[..., None, None]
    if knee is not None:
        colours.clamp_(min=knee)
    # A CPU goes faster from floats to bytes by way of integers.
    return band.add_(0.5).int().clamp_(0, 255).byte()


def render_views(pictures: Tensor, matrices: np.ndarray, gains: np.ndarray, size: Size, rough: bool = False) -> Tensor:
    """(B, height, width, C) uint8 views of (B, H, W, C) uint8 pictures in RGB or RGBA.

    The (B, 3, 3) `matrices` take a view's pixels to its picture's, both from their centres. `gains` are (B, 3).
    Pixels are resampled once, and not at all for a plain crop. `rough` views are softer, and quicker.
    """
    (width, height), device = size, pictures.device
    lights = None if (gains == 1).all() else upload(gains, device)
    corner = matrices[0, :2, 2] + (np.array(pictures.shape[2:0:-1]) - size) / 2
    is_crop = np.allclose(matrices[..., :2], np.eye(3, 2)) and np.allclose(matrices, matrices[0])
    if is_crop := is_crop and np.allclose(corner, corner.round(), atol=1e-3):
        left, top = corner.round().astype(int)
        pictures = pictures[:, top : top + height, left : left + width]
    mode = "bilinear" if rough or (device.type == "cpu" and width * height > _BICUBIC_PIXELS) else "bicubic"
    views = pictures.new_empty(len(pictures), height, width, pictures.shape[3])
    step = max(1, (_CPU_BAND if device.type == "cpu" else _GPU_BAND) // width)
    for row in range(0, height, step):
        rows = min(step, height - row)
        if is_crop:
            band = premultiplied(pictures[:, row : row + rows])
        else:
            band = _band(pictures, matrices, width, row - height / 2, rows, mode)
        views[:, row : row + rows] = torch.stack(as_bytes(band, lights, darkens=gains.min() < 1).unbind(1), 3)
    return views
