"""Telling a slide, a turn and an orbit apart, and laying out the last two.

`parallax` describes the dense flow of a pair, and `reader` has forests turn that into the chance of each shape and
the step round a subject. `verdict` sums those over a clip. `turning`, or `orbiting` along a `chain`, then places
the frames.
"""
