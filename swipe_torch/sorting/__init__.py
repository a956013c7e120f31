"""Sorting a folder's photos by what they show, before any map is made. It needs no torch, and serves every method."""

from .glance import Glance
from .step import Sorting, sort_photos

__all__ = ["Glance", "Sorting", "sort_photos"]
