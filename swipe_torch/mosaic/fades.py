"""Fades from and to black. Their frames keep their place and are played, but nobody wants to drag to them."""

import numpy as np

from swipe_torch.layout.record import runs
from swipe_torch.media.working import WorkingFrames

# Black is under this share of the clip's bright level. A fade lasts while the level rises by this factor a frame.
_BLACK, _RISING = 0.1, 1.02
# Its frames count until they reach this share of the level that it ends at.
_FADED = 0.8
_DARKEST_LIGHT = 40


def are_faded(frames: WorkingFrames, rows: np.ndarray) -> np.ndarray:
    level = np.array([frames.read([row])[0, ::4, ::4].mean() for row in rows])
    # A night scene is as dark on average, but has lights in it.
    brightest = np.array(
        [frames.read([row])[0].max() if dark else 255 for row, dark in zip(rows, level < _BLACK * level.max())]
    )
    faded = brightest < _DARKEST_LIGHT
    for start, end in runs(faded):
        for edge, way in ((start, -1), (end - 1, 1)):
            ramp = [edge]
            while 0 <= ramp[-1] + way < len(level) and level[ramp[-1] + way] > _RISING * level[ramp[-1]]:
                ramp.append(ramp[-1] + way)
            faded[ramp] |= level[ramp] < _FADED * level[ramp[-1]]
    return faded
