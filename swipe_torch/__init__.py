"""Turn a video or a pile of photos into a web page you swipe through."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swipe_torch.errors import SwipeError
    from swipe_torch.exporting.command import export
    from swipe_torch.hiding.command import hide
    from swipe_torch.job.batching import batch
    from swipe_torch.job.pipeline import build_mosaic
    from swipe_torch.mosaic.document import Mosaic, load_mosaic
    from swipe_torch.pins.editing import edit

__all__ = ["Mosaic", "SwipeError", "batch", "build_mosaic", "edit", "export", "hide", "load_mosaic"]

# A wheel holds conf/ and renderer/ inside this package; a checkout holds them beside it.
_here = Path(__file__).resolve().parent
if not (_here / "conf").is_dir():
    __path__.append(str(_here.parent))

_HOMES = {
    "Mosaic": "mosaic.document",
    "SwipeError": "errors",
    "batch": "job.batching",
    "build_mosaic": "job.pipeline",
    "edit": "pins.editing",
    "export": "exporting.command",
    "hide": "hiding.command",
    "load_mosaic": "mosaic.document",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` and input errors do not wait for heavy libraries."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
