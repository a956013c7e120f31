"""Images at half their size."""

from typing import TYPE_CHECKING, TypeVar

import numpy as np

if TYPE_CHECKING:
    from torch import Tensor

Images = TypeVar("Images", "Tensor", np.ndarray)


def halved(images: Images) -> Images:
    """The mean of each 2x2 square of the last two axes."""
    if not isinstance(images, np.ndarray) and not images.is_cpu:
        # Frames are also halved as they are read, which is before torch has loaded.
        from torch.nn.functional import avg_pool2d

        return avg_pool2d(images.reshape(-1, *images.shape[-2:]), 2).view(*images.shape[:-2], -1, images.shape[-1] // 2)
    # Adding views is faster on a CPU than pooling.
    rows = images[..., 0:-1:2, :] + images[..., 1::2, :]
    squares = rows[..., 0:-1:2] + rows[..., 1::2]
    squares *= 0.25
    return squares
