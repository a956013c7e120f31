"""Pair motions in, positions and rotations out: choosing pairs, loop points and the sparse solver."""

from .record import Layout

__all__ = ["Layout"]
