"""The few pairs that vote on which map to try first."""

import numpy as np

from swipe_torch.forest import LIKELY
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.layout import Layout
from swipe_torch.layout.record import running_total
from swipe_torch.methods.placing import Task

from .keyframes import match_along
from .matching import NearMatches, match_keypoints, match_near
from .wide_baseline.links import Links
from .wide_baseline.matcher import WideMatcher
from .wide_baseline.retrieval import most_alike

_SAMPLES = 18
_PHOTO_SAMPLES, _SAMPLED_LOOK_ALIKES = 30, 2
# A link is among a photo's firmest from this share of its best.
_FIRM_SHARE = 0.4
# A pair shows its model best once the picture has moved by this much of a frame.
_TELLING_MOVE = 0.16
# An orbit's picture may hardly move, so no pair spans more than this share of the clip.
_LONGEST_SHARE = 1 / 36
_PLAINLY_FLAT = 0.7
# The first look at a clip also takes in this many of its shakiest stretches.
_SHAKIEST = 2
# With no flat layout to go by, pairs span these many frames by turns, to suit any pace.
_GLIMPSES = (8, 3)


def sample_of_clip(task: Task, flat: Layout) -> NearMatches:
    """Pairs from all along a video, each far enough apart to show how the camera moves."""
    count, side = len(flat), task.frames.side
    turned = np.abs(np.diff(flat.poses.angle)) + np.abs(np.diff(flat.poses.log_scale))
    moved = flat.travelled() / side + running_total(turned)
    # Half of the samples are even in time and half in distance, so that neither a pause nor a rush takes them all.
    by_distance = np.searchsorted(moved, np.linspace(0, moved[-1], _SAMPLES // 2, endpoint=False))
    by_time = (np.arange(_SAMPLES // 2) + 0.5) * (count - 1) // (_SAMPLES // 2)
    first = np.unique(np.append(by_distance, by_time).astype(int).clip(max=count - 2))
    reach = np.searchsorted(moved, moved[first] + _TELLING_MOVE) - first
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


def pairs_to_sample(wide: WideMatcher) -> np.ndarray:
    """Enough for a first vote on the model. An orbit needs no more links than these."""
    count = wide.views.count
    return most_alike(wide.votes, evenly_spread(count, _PHOTO_SAMPLES), _SAMPLED_LOOK_ALIKES, np.arange(count))


def sample_of_photos(task: Task, wide: WideMatcher, links: Links) -> NearMatches:
    """Each sampled photo with one of its firmest links, or else with the photo that looks most like it."""
    pairs, shifts, motions, side = [], [], links.motions, task.frames.side
    count = len(task.frames)
    for row in evenly_spread(count, _PHOTO_SAMPLES):
        own = np.flatnonzero((motions.pairs == row).any(1))
        own = own[links.strength[own] >= _FIRM_SHARE * links.strength[own].max(initial=0)]
        if len(own):
            best = own[np.abs(np.linalg.norm(motions.pose.shift[own], axis=1) / side - _TELLING_MOVE).argmin()]
            pairs.append(motions.pairs[best])
        else:
            pairs.append([row, (wide.votes[[row]].toarray()[0] - (np.arange(count) == row)).argmax()])
        shifts.append(motions.pose.shift[best] if len(own) else np.full(2, np.nan))
    near = match_near(task, np.array(pairs), np.array(shifts))
    return NearMatches(near.matches.pooled(match_keypoints(task, wide.views, np.array(pairs))), near.readings)
