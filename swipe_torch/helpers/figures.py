"""Matplotlib figures written to files, with no window and no global state."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.figure import Figure

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.signature import SIGNATURE
from swipe_torch.helpers.storage import atomic_file


def png_bytes(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=100, metadata={"Software": SIGNATURE})
    return file.getvalue()


@contextmanager
def saved_figure(path: Path, inches: tuple[float, float]) -> Iterator[Figure]:
    if path.suffix.lower() not in (".png", ".jpg", ".svg", ".pdf"):
        raise SwipeError(f"{path}: a plot's name must end in .png, .jpg, .svg or .pdf")
    figure = Figure(inches, layout="constrained")
    yield figure
    with atomic_file(path) as scratch:
        figure.savefig(scratch, dpi=100)
