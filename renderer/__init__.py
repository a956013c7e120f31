"""Synthetic scenes with known camera motion, for training and testing. Inference never imports this.

One world unit is one frame width on the plane z = 0. The camera looks down on that plane from
z = `CAMERA_HEIGHT`. Paths use the output's conventions: x right, y down, angles clockwise.
"""

CAMERA_HEIGHT = 1.1
# Scenery stays below this height and moving objects above it, so depth alone tells them apart.
SCENERY_CEILING = 0.62
