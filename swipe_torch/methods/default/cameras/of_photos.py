"""The cameras of photos, each of which is a keyframe."""

import numpy as np

from swipe_torch.geometry.cameras import Focal
from swipe_torch.layout.arrange import without_noise
from swipe_torch.layout.graph import agree_in_cycles, solve_parts
from swipe_torch.layout.pairs import without
from swipe_torch.layout.tree import Tree
from swipe_torch.methods.placing import Task

from ..graph.edges import likeliest_edges
from ..graph.matching import Matches, match_links
from ..graph.pair_judge.fits import Fits, fit_pairs
from ..graph.pairing import neighbours_in_space, thumbnails
from ..graph.path import Path, likeness_of, loose_ends, path_of_photos, tour_of
from ..graph.photo_matching import PhotoMatcher, PhotoPairs
from ..graph.wide_baseline.links import Links
from ..graph.wide_baseline.matcher import WideMatcher
from ..prepare.lens import focal_prior
from .focal import measured_focal
from .reconstruction import MEASURED_SIGMA, STEADY_ZOOM, Adjuster, Solved

# Each photo is tried with this many neighbours in space. In a turn, this many of those are tried again if not linked.
_NEIGHBOURS, _TRIED_AGAIN = 5, 4
# A lens is plainly wider than was assumed below this share of that focal length.
_WIDER = 0.9
_TOURS = 3


def turning_photos(task: Task, wide: WideMatcher, links: Links, focal: float) -> tuple[Solved, np.ndarray]:
    """Cameras that only turn, and each one's (N,) log scale."""
    count, settled = len(task.frames), links.motions.pairs
    # A false link on a repeating pattern would bring a false zoom with it.
    sound = links[agree_in_cycles(links.motions, count, task.frames.side)]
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
    """The photos' rows, along a short tour of their matches."""
    rows = np.arange(len(task.frames))
    matcher = PhotoMatcher(task, PhotoPairs.of(task, WideMatcher(task, rows)))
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


def travelling_photos(task: Task, pairs: PhotoPairs, trusts_lens: bool = False) -> Solved:
    """Cameras that are free to travel. `trusts_lens` is as in `Adjuster`."""
    prior, matcher = focal_prior(task.frames), PhotoMatcher(task, pairs)
    focal = measured_focal(task, matches := matcher.first_matches(), prior)
    # A wide lens shows its perspective plainly. A long one only shows that it is at least so long.
    prior = Focal(focal, MEASURED_SIGMA) if focal < _WIDER * prior.length else prior

    def more(solved: Solved) -> Matches | None:
        near = neighbours_in_space(solved.found, solved.part, _NEIGHBOURS)
        return matcher.match(np.concatenate([near, matcher.look_alikes(solved.part)]))

    path, fits = _path_through(task, matcher, fit_pairs(task, matches, focal), focal)
    return Adjuster(task, len(task.frames), True, prior, path, None, trusts_lens)(fits.matches, more, fits)
