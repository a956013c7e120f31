"""What a hypothesis is given, and what it returns."""

from dataclasses import dataclass, field

import numpy as np

from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Placement

from ..cameras.of_clip import clip_cameras
from ..cameras.of_photos import travelling_photos
from ..cameras.reconstruction import Solved
from ..graph.close_up import CloseUp
from ..graph.view_graph import PhotoGraph, ViewGraph
from ..mapping.forward import Approach
from ..prepare.scene import Scene
from ..voting.votes import Vote

HYPOTHESES = ("plane", "rotation", "orbit", "walk", "slide", "stroll", "turntable", "passing")
# In cues that agree, as `turntable.spin` counts them.
_SURE_DIRECTION = 1.5


@dataclass(frozen=True)
class Evidence:
    """All that the hypotheses about a moving camera share."""

    scene: Scene
    graph: ViewGraph
    vote: Vote
    _cameras: dict[tuple[str, bool], Solved] = field(default_factory=dict)

    @property
    def first_cameras(self) -> Solved | None:
        """The first that `cameras` measured, if it has been asked for any."""
        return next(iter(self._cameras.values()), None)

    def cameras(self, move: str | None = None, trusts_lens: bool = False) -> Solved:
        """Cameras that are free to travel. A clip's expect a `move`, or else the one that the vote suggests."""
        task, graph = self.graph.task, self.graph
        move = "orbit" if isinstance(graph, PhotoGraph) else move or self.vote.move
        if (move, trusts_lens) not in self._cameras:
            self._cameras[move, trusts_lens] = (
                travelling_photos(task, graph.pairs, trusts_lens)
                if isinstance(graph, PhotoGraph)
                else clip_cameras(task, graph.track.flat, graph.keyframes, move, trusts_lens)
            )
        return self._cameras[move, trusts_lens]


@dataclass(frozen=True)
class SpinFit:
    """How well a turntable explains what moves."""

    agreement: float  # the share of the points that fit
    broken: float  # the share of the steps that join strangers
    stretch: float  # the greatest factor by which a ring's angles were read short
    sureness: float  # of the least sure ring's direction
    rings: int
    even: bool  # the steps were taken to be so
    unsure_pace: bool
    unsure_heights: bool
    reordered: bool = False  # no order of the photos plainly fits

    @property
    def has_a_direction(self) -> bool:
        return self.sureness >= _SURE_DIRECTION


@dataclass(frozen=True)
class Candidate:
    """A finished map of the frames as they were shot, and what it rests on."""

    hypothesis: str
    placement: Placement
    evidence: Evidence | None = None  # unless the camera stands still
    solved: Solved | None = None
    # (P, 2) the matches of photos that the map could not follow, and their share of all
    contradictions: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), int))
    contradicted: float = 0
    approach: Approach | None = None
    unseen_step: tuple[int, int] | None = None  # the photos between which a circle was closed with no match
    # Before a still camera, only what moves can bear the map out: a turntable's close-up, or the frames of what passes.
    spin: SpinFit | None = None
    close_up: CloseUp | None = None
    gaps: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), int))  # (G, 2) a shot is missing between these
    may_be_half: bool = False  # a ring was closed, though it measures half a turn
    passing: WorkingFrames | None = None
