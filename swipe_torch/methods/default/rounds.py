"""Placing a clip in rounds: choose pairs, measure them, lay the frames out, and go round again."""

from dataclasses import replace

import numpy as np

from swipe_torch.features.looks import looks
from swipe_torch.layout import Layout, pairs
from swipe_torch.layout.arrange import Arranger, NoPrior
from swipe_torch.layout.axis import solve_robustly
from swipe_torch.layout.level import levelled
from swipe_torch.media.working import WorkingFrames
from swipe_torch.methods.placing import Estimator, Placement, Placer, Task
from swipe_torch.motion import Motions

from . import loops
from .faint import FAINT, Rescaled
from .photos import place_photos
from .prior import SteadyCamera
from .revisits import revisits_by_survey
from .shapes.chain import video_chain
from .shapes.forward import walking_forward
from .shapes.orbiting import place_orbit
from .shapes.turning import place_turning_clip
from .shapes.verdict import Verdict, judge_clip

# How far the layout may be off, as a share of the path between two frames.
_STRIDE_DRIFT, _LOOP_DRIFT = 0.08, 0.1
# A closure that moves the map by this share of a frame brings further revisits within reach.
_FAR, _LOOP_ROUNDS = 0.2, 3
# Photos are a film's frames if there are this many, and this share of their steps is under this much of a frame.
_FILM_FRAMES, _FILM_SHARE, _FILM_STEP = 100, 0.97, 0.1
# A sample is tried first, and has to come near that.
_FILM_SAMPLES, _SAMPLE_SHARE = 20, 0.8


def _strides(placer: Placer, frames: WorkingFrames, motions: Motions, layout: Layout) -> Motions:
    """Pairs chosen by distance travelled, and pairs that reach over frames that show nothing."""
    strides = pairs.stride_pairs(layout, pairs.keyframes(layout, frames.size), frames.size)
    chosen = pairs.without(np.concatenate([strides, pairs.bridge_pairs(layout)]), motions.pairs)
    return placer.measure(chosen, layout, _STRIDE_DRIFT)


def _close_loops(placer: Placer, frames: WorkingFrames, motions: Motions, layout: Layout) -> tuple[Motions, Layout]:
    size, keys = frames.size, pairs.keyframes(layout, frames.size)
    closures, tried = Motions.none(), motions.pairs
    if len(keys) < 2:
        return closures, layout
    appearance = looks(frames.read, keys)
    for _ in range(_LOOP_ROUNDS):
        revisits = loops.nearby_revisits(layout, keys, size), loops.similar_revisits(layout, keys, appearance, size)
        chosen = pairs.without(np.concatenate(revisits), tried)
        found = loops.corroborated(placer.measure(chosen, layout, _LOOP_DRIFT), layout, size)
        if not len(found):
            break
        closures, tried, previous = closures + found, np.concatenate([tried, chosen]), layout
        layout = placer.arrange(motions + closures)
        if np.abs(layout.poses.shift - previous.poses.shift).max() < _FAR * min(size):
            break
    return closures, layout


def _place_flat(task: Task, placer: Placer, motions: Motions, layout: Layout, verdict: Verdict) -> Placement:
    frames = task.frames
    if notices := walking_forward(task, layout):
        placer = replace(placer, arranger=replace(placer.arranger, scaled=False))
        layout = placer.arrange(motions)
    before_loops, closures = layout, Motions.none()
    if layout.segment.any() and len(closures := revisits_by_survey(task, layout, motions, within_parts=False)):
        layout = placer.arrange(motions + closures)
    if task.method.loop_closure:
        loops, layout = _close_loops(placer, frames, motions + closures, layout)
        closures += loops
    if verdict.upright and (angle := levelled(layout, frames.size)) is not None:
        layout = placer.arrange(motions + closures, angle)
    return Placement(layout, before_loops, closures.pairs, notices)


def _place_clip(task: Task, placer: Placer, motions: Motions) -> Placement:
    frames, method = task.frames, task.method
    motions += _strides(placer, frames, motions, placer.arrange(motions))
    layout = placer.arrange(motions)

    verdict = judge_clip(task, layout)
    shape, notices = verdict.shape(task.shape)
    if shape == "orbit":
        return replace(place_orbit(task, video_chain(task), in_time=True), notices=notices)
    placement = None
    if shape == "turn":
        revisits = revisits_by_survey(task, layout, motions, within_parts=method.loop_closure)
        placement = place_turning_clip(task, motions, layout, revisits, verdict.focal(frames))
    placement = placement or _place_flat(task, placer, motions, layout, verdict)
    return replace(placement, notices=[FAINT] * isinstance(placer.estimator, Rescaled) + notices + placement.notices)


def _are_film_steps(steps: Motions, size: tuple[int, int], share: float) -> bool:
    small = np.linalg.norm(steps.pose.shift, axis=1) < _FILM_STEP * np.sqrt(np.prod(size))
    return bool((steps.found & small).mean() >= share)


def place(task: Task, estimator: Estimator) -> Placement:
    """Photos that follow each other as closely as video frames do are placed faster, and better, as a clip."""
    frames, count = task.frames, len(task.frames)
    prior = SteadyCamera(frames.clock()) if task.method.motion_prior else NoPrior()
    placer = Placer(estimator, Arranger(count, task.device, frames.are_photos, solve_robustly, prior), task.progress)
    if not frames.are_photos:
        return _place_clip(task, placer, placer.measure(pairs.window_pairs(count, task.method.window)))
    # Each pair is turned round, or the sample would be taken for consecutive steps.
    sample = np.linspace(0, count - 2, _FILM_SAMPLES).astype(int)[:, None] + [1, 0]
    if count >= _FILM_FRAMES and _are_film_steps(placer.measure(sample), frames.size, _SAMPLE_SHARE):
        motions = placer.measure(pairs.window_pairs(count, task.method.window))
        if _are_film_steps(motions[motions.are_steps], frames.size, _FILM_SHARE):
            # Photos have no velocity to carry on, so a step that is lost is a cut.
            return _place_clip(task, placer, replace(motions, unrelated=~motions.found))
    return place_photos(task)
