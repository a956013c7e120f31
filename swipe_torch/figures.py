"""Matplotlib figures written to files, with no window and no global state."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.figure import Figure

from swipe_torch.errors import SwipeError
from swipe_torch.storage import SIGNATURE, atomic_file


@contextmanager
def saved_figure(path: Path, inches: tuple[float, float]) -> Iterator[Figure]:
    if path.suffix.lower() not in (".png", ".jpg", ".svg", ".pdf"):
        raise SwipeError(f"{path}: a plot's name must end in .png, .jpg, .svg or .pdf")
    figure = Figure(inches, layout="constrained")
    yield figure
    with atomic_file(path) as scratch:
        figure.savefig(scratch, dpi=100, metadata={"Software": SIGNATURE} if path.suffix == ".png" else None)
