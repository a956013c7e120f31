"""A path in, upright sRGB frames out, one at a time."""

from .frame import Frame, Selection, Source
from .opening import open_source, open_sources

__all__ = ["Frame", "Selection", "Source", "open_source", "open_sources"]
