"""The cameras of photos, each of which is a keyframe."""

import numpy as np

from swipe_torch.geometry.cameras import Focal
from swipe_torch.helpers.sampling import evenly_spread
from swipe_torch.layout.arrange import without_noise
from swipe_torch.layout.graph import agree_in_cycles, solve_parts
from swipe_torch.layout.pairs import without
from swipe_torch.layout.tree import Tree
from swipe_torch.methods.placing import Task

from .clip_sample import TELLING_MOVE
from .judging import likeliest_edges
from .matching import Matches, NearMatches, match_keypoints, match_links, match_near
from .model_fits import focal_prior
from .pair_judge.fits import Fits, fit_pairs
from .pairing import neighbours_in_space, thumbnails
from .path import Path, likeness_of, loose_ends, path_of_photos, tour_of
from .photo_lens import measured_focal
from .photo_matching import PhotoMatcher
from .reconstruction import MEASURED_SIGMA, STEADY_ZOOM, Adjuster, Solved
from .wide_baseline.links import Links
from .wide_baseline.matcher import WideMatcher
from .wide_baseline.retrieval import most_alike

_SAMPLES, _SAMPLED_LOOK_ALIKES = 30, 2
# A link is among a photo's firmest from this share of its best.
_FIRM_SHARE = 0.4
# Each photo is tried with this many neighbours in space. In a turn, this many of those are tried again if not linked.
_NEIGHBOURS, _TRIED_AGAIN = 5, 4
# A lens is plainly wider than was assumed below this share of that focal length.
_WIDER = 0.9
_TOURS = 3


def pairs_to_sample(wide: WideMatcher) -> np.ndarray:
    """Enough for a first vote on the model. An orbit needs no more links than these."""
    count = wide.views.count
    return most_alike(wide.votes, evenly_spread(count, _SAMPLES), _SAMPLED_LOOK_ALIKES, np.arange(count))


def sample_of_photos(task: Task, wide: WideMatcher, links: Links) -> NearMatches:
    """Each sampled photo with one of its firmest links, or else with the photo that looks most like it."""
    pairs, shifts, motions, side = [], [], links.motions, np.sqrt(np.prod(task.frames.size))
    count = len(task.frames)
    for row in evenly_spread(count, _SAMPLES):
        own = np.flatnonzero((motions.pairs == row).any(1))
        own = own[links.strength[own] >= _FIRM_SHARE * links.strength[own].max(initial=0)]
        if len(own):
            best = own[np.abs(np.linalg.norm(motions.pose.shift[own], axis=1) / side - TELLING_MOVE).argmin()]
            pairs.append(motions.pairs[best])
        else:
            pairs.append([row, (wide.votes[[row]].toarray()[0] - (np.arange(count) == row)).argmax()])
        shifts.append(motions.pose.shift[best] if len(own) else np.full(2, np.nan))
    near = match_near(task, np.array(pairs), np.array(shifts))
    return NearMatches(near.matches.pooled(match_keypoints(task, wide.views, np.array(pairs))), near.readings)


def turning_photos(task: Task, wide: WideMatcher, links: Links, focal: float) -> tuple[Solved, np.ndarray]:
    """Also each one's log scale."""
    count, settled = len(task.frames), links.motions.pairs
    # A false link on a repeating pattern would bring a false zoom with it.
    sound = links[agree_in_cycles(links.motions, count, np.sqrt(np.prod(task.frames.size)))]
    tree, motions = Tree(sound.motions.pairs, -sound.strength, count), sound.motions
    log_scale = without_noise(
        solve_parts(tree, motions.pose.log_scale, motions.sigma.log_scale, task.device), STEADY_ZOOM
    )

    def more(solved: Solved) -> Matches | None:
        nonlocal settled
        nearest = without(neighbours_in_space(solved.found, solved.part, _TRIED_AGAIN), settled)
        found = wide.confirm(nearest) + wide.match(neighbours_in_space(solved.found, solved.part, _NEIGHBOURS))
        settled = np.concatenate([settled, nearest, found.motions.pairs])
        return match_links(task, wide.views, found).zoomed(log_scale) if len(found) else None

    adjuster = Adjuster(
        task, count, False, Focal(focal, focal_prior(task.frames).log_sigma), Path.through(np.arange(0))
    )
    return adjuster(match_links(task, wide.views, links).zoomed(log_scale), more), log_scale


def order_by_matches(task: Task) -> np.ndarray:
    rows = np.arange(len(task.frames))
    matcher = PhotoMatcher(task, WideMatcher(task, rows))
    fits = fit_pairs(task, matcher.first_matches(), focal_prior(task.frames).length)
    return tour_of(rows, likeliest_edges(fits), matcher.wide.votes, likeness_of(thumbnails(task.frames, rows)))


def _path_through(task: Task, matcher: PhotoMatcher, fits: Fits, focal: float) -> tuple[Path, Fits]:
    """With the fits of any further pairs that it took. A tour is mended by trying its loose ends with each other."""
    order, small = task.frames.likely_order(), thumbnails(task.frames, matcher.wide.rows)
    for _ in range(_TOURS):
        edges = likeliest_edges(fits)
        path = path_of_photos(order, edges, matcher.wide.votes, small)
        if not (found := matcher.match(np.vstack([path.steps, loose_ends(path, edges)]))):
            break
        fits += fit_pairs(task, found, focal)
    return path, fits


def travelling_photos(task: Task, wide: WideMatcher) -> Solved:
    prior, matcher = focal_prior(task.frames), PhotoMatcher(task, wide)
    focal = measured_focal(task, matches := matcher.first_matches(), prior)
    # A wide lens shows its perspective plainly. A long one only shows that it is at least so long.
    prior = Focal(focal, MEASURED_SIGMA) if focal < _WIDER * prior.length else prior

    def more(solved: Solved) -> Matches | None:
        near = neighbours_in_space(solved.found, solved.part, _NEIGHBOURS)
        return matcher.match(np.concatenate([near, matcher.look_alikes(solved.part)]))

    path, fits = _path_through(task, matcher, fit_pairs(task, matches, focal), focal)
    return Adjuster(task, len(task.frames), True, prior, path)(fits.matches, more, fits)
