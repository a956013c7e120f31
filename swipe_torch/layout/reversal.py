"""Making an orbit turn the other way, for when its pictures cannot tell."""

from dataclasses import replace

from .record import Layout


def reversed_orbit(layout: Layout) -> Layout:
    """Its rings keep their heights. A subject that tumbles is reversed up and down."""
    tumbles = layout.main_axis
    return replace(layout, poses=replace(layout.poses, shift=layout.poses.shift * ([1, -1] if tumbles else [-1, 1])))
