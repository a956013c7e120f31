"""Poses, and measured motion between frames. Lengths are working pixels and angles are radians."""

from .measurements import Expectation, Motions
from .pose import Pose, rotated, wrapped

__all__ = ["Expectation", "Motions", "Pose", "rotated", "wrapped"]
