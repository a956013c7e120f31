"""The middle of the job: choose pairs, measure them, lay the frames out, and go round again."""

from dataclasses import dataclass, replace

import numpy as np
import torch

from swipe_torch.features.looks import looks
from swipe_torch.layout import Layout, loops, pairs
from swipe_torch.layout.arrange import Arranger, paper_rotations
from swipe_torch.layout.segments import set_apart
from swipe_torch.media.working import WorkingFrames
from swipe_torch.motion import Estimator, Motions
from swipe_torch.motion.interface import TurnEstimator
from swipe_torch.progress import Progress
from swipe_torch.settings import DefaultMethod, Method, PaperMethod

# How far the layout may be off, as a share of the path between two frames.
_STRIDE_DRIFT, _LOOP_DRIFT = 0.08, 0.1


@dataclass(frozen=True)
class Placement:
    layout: Layout
    before_loops: Layout
    motions: Motions  # between frames close in time
    closures: Motions


@dataclass(frozen=True)
class _Placer:
    frames: WorkingFrames
    estimator: Estimator
    arranger: Arranger
    progress: Progress

    def measure(self, chosen: np.ndarray, layout: Layout | None = None, drift: float = 0) -> Motions:
        if not len(chosen):
            return Motions.unknown(chosen)
        with self.progress.timed("match"):
            return self.estimator.measure(chosen, None if layout is None else layout.expect(chosen, drift))

    def arrange(self, motions: Motions) -> Layout:
        with self.progress.timed("layout"):
            return self.arranger(motions)

    def strengthen(self, motions: Motions, layout: Layout) -> tuple[Motions, Layout]:
        """Add pairs chosen by distance travelled, and pairs that reach over frames that show nothing."""
        size = self.frames.size
        strides = pairs.stride_pairs(layout, pairs.keyframes(layout, size), size)
        chosen = pairs.without(np.concatenate([strides, pairs.bridge_pairs(layout)]), motions.pairs)
        motions += self.measure(chosen, layout, _STRIDE_DRIFT)
        return motions, self.arrange(motions)

    def close_verified_loops(self, motions: Motions, layout: Layout) -> tuple[Motions, Layout]:
        size, keys = self.frames.size, pairs.keyframes(layout, self.frames.size)
        closures, tried = Motions.unknown(np.zeros((0, 2), int)), motions.pairs
        if len(keys) < 2:
            return closures, layout
        appearance = np.concatenate(
            [looks(self.frames.read(part)) for part in np.array_split(keys, len(keys) // 64 + 1)]
        )
        # A closure that moves the map far brings further revisits within reach.
        for _ in range(3):
            revisits = (
                loops.nearby_revisits(layout, keys, size),
                loops.similar_revisits(layout, keys, appearance, size),
            )
            chosen = pairs.without(np.concatenate(revisits), tried)
            found = loops.corroborated(self.measure(chosen, layout, _LOOP_DRIFT), layout, size)
            if not len(found):
                break
            closures, tried, previous = closures + found, np.concatenate([tried, chosen]), layout
            layout = self.arrange(motions + closures)
            if np.abs(layout.poses - previous.poses).max() < 0.2 * min(size):
                break
        return closures, layout


def place_frames(
    frames: WorkingFrames, method: Method, estimator: Estimator, device: torch.device, progress: Progress
) -> Placement:
    guided = isinstance(method, DefaultMethod)
    motion_prior = isinstance(method, DefaultMethod) and method.motion_prior
    placer = _Placer(
        frames, estimator, Arranger(frames.clock(), device, guided, motion_prior, frames.are_photos), progress
    )
    motions = placer.measure(pairs.window_pairs(len(frames), method.window))
    layout = placer.arrange(motions)
    if guided:
        motions, layout = placer.strengthen(motions, layout)

    before_loops, closures = layout, Motions.unknown(np.zeros((0, 2), int))
    if method.loop_closure and guided:
        closures, layout = placer.close_verified_loops(motions, layout)
    elif method.loop_closure:
        gap = method.loop_gap if isinstance(method, PaperMethod) else PaperMethod.loop_gap
        closures = placer.measure(loops.paper_loop_points(layout, gap))
        layout = placer.arrange(motions + closures)

    if isinstance(estimator, TurnEstimator) and len(closures):
        with progress.timed("match"):
            turns = estimator.measure_turns(closures.pairs, layout.expect(closures.pairs, 0))
        angles = paper_rotations(turns, len(frames), device)
        layout = replace(layout, poses=np.column_stack([layout.poses[:, :2], angles]))
    return Placement(
        set_apart(layout, frames.size), set_apart(before_loops, frames.size), motions, closures[closures.found]
    )
