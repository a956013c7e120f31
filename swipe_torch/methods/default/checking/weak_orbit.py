"""Where the cameras of an orbit rest on too little."""

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.forest import LIKELY
from swipe_torch.layout.pairs import unique_pairs
from swipe_torch.layout.review import listing
from swipe_torch.layout.tree import Tree
from swipe_torch.media.working import WorkingFrames

from ..reconstruction import Solved

# An orbit is in doubt once this share of its steps are estimates, or this share of its matches' strength is rejected.
_ESTIMATED, _CONTRADICTED = 0.25, 0.11
# A link is weak below this share of the usual strength, unless it is believed this much.
_WEAK, _SURE = 0.4, 0.9
# A lap that closes bears out all but the weakest.
_WEAK_IN_A_LAP = 0.2


def is_mostly_estimated(solved: Solved) -> bool:
    return solved.estimated > _ESTIMATED


def _weak_links(solved: Solved, share: float) -> np.ndarray:
    """(L, 2) the pairs that the cameras need to hang together, among those with under this share of usual strength."""
    edges = solved.edges
    count = len(solved.part)
    needed = edges[Tree(edges.pairs, -edges.strength, count).takes()]
    return needed.pairs[(needed.strength <= share * np.median(needed.strength)) & (needed.belief < _SURE)]


def _doubted_links(solved: Solved) -> np.ndarray:
    """(L, 2) the pairs that hold two groups together, where all that do so are together unlikely to be right."""
    edges = solved.edges
    tree = edges.tree(len(solved.part))
    return edges.pairs[tree.takes() & (tree.carried(edges.belief) < LIKELY) & (not solved.paced)]


def doubts_about_orbit(frames: WorkingFrames, solved: Solved, are_keyframes: bool) -> list[Notice]:
    """Unless they `are_keyframes` of a clip, the cameras are those of all the frames."""
    if not len(solved.edges):
        return []
    notices, labels = [], frames.labels()
    if is_mostly_estimated(solved):
        message = (
            f"Too little matched to measure {solved.estimated:.0%} of this orbit's steps, so it may turn unevenly."
        )
        notices.append(Notice("estimated", f"{message} Take smaller steps, with more detail in view."))
    if solved.contradicted > _CONTRADICTED:
        message = "Many matches contradict this orbit, so parts of it may be misplaced."
        notices.append(Notice("contradiction", f"{message} Take smaller steps, and keep the photos in order."))
    if are_keyframes:
        return notices
    share = (_WEAK_IN_A_LAP if solved.closed else _WEAK) * solved.reordered
    weak = unique_pairs(np.vstack([_weak_links(solved, share), _doubted_links(solved)]))
    if between := listing([f"{labels[first]} and {labels[second]}" for first, second in weak]):
        message = f"These photos were ordered by their looks, and may be out of order between {between}."
        reordered = Notice("reordered", f"{message} Number the files in the order that they go round.")
        guessed = Notice("guessed", f"Could not link all photos: positions are guessed between {between}.")
        notices.append(reordered if solved.reordered else guessed)
    return notices
