"""Revisits in a clip that a flat map cannot predict: the other side of a cut, and the other end of a circle."""

from dataclasses import replace

import numpy as np

from swipe_torch.layout import Layout
from swipe_torch.layout.pairs import without
from swipe_torch.methods.placing import Task
from swipe_torch.motion import Motions, wrapped

from .survey.search import Survey

# A frame is surveyed for each such share of a frame travelled, or further apart if there would be more than this many.
_SPACING, _MOST = 0.25, 400
# Frames within about this many frame sides along the path are one visit.
_VISIT = 1.5
_LOOK_ALIKES, _ALL_PAIRS = 2, 150


def revisits_by_survey(task: Task, layout: Layout, measured: Motions, within_parts: bool) -> Motions:
    along = layout.travelled() / np.sqrt(np.prod(task.frames.size))
    stop = np.floor(along / max(_SPACING, along[-1] / _MOST))
    ends = np.diff(layout.segment) != 0
    keys = np.flatnonzero(np.append(True, (np.diff(stop) > 0) | ends) | np.append(ends, True))
    visit = (along[keys] // _VISIT).astype(int) * within_parts
    group = np.unique(np.column_stack([layout.segment[keys], visit]), axis=0, return_inverse=True)[1].ravel()
    if not group.any():
        return Motions.none()
    survey = Survey(task, keys)
    first, second = survey.across(group, _LOOK_ALIKES, _ALL_PAIRS).T
    far = (layout.segment[keys[first]] != layout.segment[keys[second]]) | (
        np.abs(along[keys[first]] - along[keys[second]]) > _VISIT
    )
    chosen = np.searchsorted(keys, without(keys[np.column_stack([first, second])[far]], measured.pairs[measured.found]))
    found = survey.match(chosen).motions
    # A match gives its angle only up to whole turns.
    expected = layout.poses.between(keys[found.pairs]).angle
    return replace(
        found, pairs=keys[found.pairs], pose=replace(found.pose, angle=expected + wrapped(found.pose.angle - expected))
    )
