"""The pairs of a video that its model is chosen by."""

import numpy as np

from swipe_torch.forest import LIKELY
from swipe_torch.layout import Layout
from swipe_torch.layout.record import running_total
from swipe_torch.methods.placing import Task

from .keyframes import match_along
from .matching import NearMatches, match_near

_SAMPLES = 18
# A pair shows its model best once the picture has moved by this much of a frame.
TELLING_MOVE = 0.16
# An orbit's picture may hardly move, so no pair spans more than this share of the clip.
_LONGEST_SHARE = 1 / 36
_PLAINLY_FLAT = 0.7
# The first look at a clip also takes in this many of its shakiest stretches.
_SHAKIEST = 2
# With no flat layout to go by, pairs span these many frames by turns, to suit any pace.
_GLIMPSES = (8, 3)


def sample_of_clip(task: Task, flat: Layout) -> NearMatches:
    count, side = len(flat), np.sqrt(np.prod(task.frames.size))
    turned = np.abs(np.diff(flat.poses.angle)) + np.abs(np.diff(flat.poses.log_scale))
    moved = flat.travelled() / side + running_total(turned)
    # Half of the samples are even in time and half in distance, so that neither a pause nor a rush takes them all.
    by_distance = np.searchsorted(moved, np.linspace(0, moved[-1], _SAMPLES // 2, endpoint=False))
    by_time = (np.arange(_SAMPLES // 2) + 0.5) * (count - 1) // (_SAMPLES // 2)
    first = np.unique(np.append(by_distance, by_time).astype(int).clip(max=count - 2))
    reach = np.searchsorted(moved, moved[first] + TELLING_MOVE) - first
    pairs = np.column_stack([first, np.minimum(first + reach.clip(1, max(3, int(count * _LONGEST_SHARE))), count - 1)])
    # Most clips are plain cases, which a third of the sample settles.
    early = np.arange(len(pairs)) % 3 == min(1, len(pairs) - 1)
    doubt = np.diff(running_total(np.log(flat.step_sigma.min(1) + 1e-3))[pairs])[:, 0] / np.diff(pairs)[:, 0]
    early[np.argsort(-doubt)[:_SHAKIEST]] = True
    sample = match_along(task, flat, pairs[early])
    if early.all() or sample.readings.chance("flat").min() > _PLAINLY_FLAT:
        return sample
    return sample + match_along(task, flat, pairs[~early])


def sample_if_an_orbit(task: Task) -> NearMatches | None:
    """Of a video that has no flat layout yet. A few pairs rule out most that are not."""
    first = np.linspace(0, len(task.frames) - 1 - max(_GLIMPSES), _SAMPLES).astype(int)
    pairs, early = np.column_stack([first, first + np.resize(_GLIMPSES, _SAMPLES)]), np.arange(_SAMPLES) % 5 == 2
    sample = match_near(task, pairs[early])
    return None if sample.readings.share("orbit") < LIKELY else sample + match_near(task, pairs[~early])
