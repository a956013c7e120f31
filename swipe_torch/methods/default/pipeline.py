"""The stages in order, for a video and for photos."""

from dataclasses import replace

import numpy as np

from swipe_torch.errors import Notice
from swipe_torch.geometry.mapping import STEEP, headings, shape_of
from swipe_torch.layout import Layout
from swipe_torch.layout.arrange import Arranger, NoPrior, without_noise
from swipe_torch.layout.axis import solve_robustly
from swipe_torch.layout.record import running_total
from swipe_torch.methods.placing import Estimator, Placement, Placer, Task
from swipe_torch.motion import Motions, Pose

from .cell_matching.faint import FAINT, Rescaled
from .checking import doubts_about_orbit, is_mostly_estimated
from .clip_cameras import clip_cameras
from .film import steps_in_time
from .flat_clip import place_flat_clip, strides
from .flat_photos import place_flat_photos
from .keyframes import Keyframes, select_keyframes
from .model_choice import Choice, choose_model, sample_of_clip
from .pairing import neighbours_in
from .photo_cameras import sample_of_photos, travelling_photos, turning_photos
from .prior import SteadyCamera
from .reconstruction import STEADY_ZOOM, Solved
from .round_map import map_clip, map_photos
from .wide_baseline.matcher import WideMatcher

# An orbit with this share of the vote stays one, however short its arc.
_SURE_VOTE = 0.75
# Parallax changes the log scale by less than this for each frame side travelled. More is a zoom.
_SCALE_DRIFT = 0.5
# Nearer straight up or down than this, a turn's azimuth swings wildly and a map of it tears.
_STEEPEST = np.radians(75)
_OVERHEAD = Notice(
    "unsure_shape", "The camera points almost straight up or down, where a turn's map is stretched. Try shape=flat."
)


def _largest_part(solved: Solved) -> np.ndarray:
    return np.flatnonzero(solved.part == np.bincount(solved.part).argmax())


def _shape_in_depth(task: Task, choice: Choice, solved: Solved) -> str:
    """The cameras overrule a vote that is not sure, if they were measured."""
    rows = _largest_part(solved)
    if task.shape != "auto" or is_mostly_estimated(solved) or choice.votes["orbit"] > _SURE_VOTE:
        return choice.wanted_shape(task.shape)
    if len(rows) < 2:
        return "flat"
    return shape_of(solved.found.cameras.take(rows), solved.found.distance[rows])


def _dips(solved: Solved) -> np.ndarray:
    return np.abs(headings(solved.found.cameras.axes[_largest_part(solved)]).dip)


def _as_turn(task: Task, solved: Solved, placement: Placement) -> Placement | None:
    """None if the camera passes overhead, and the user did not ask for a turn."""
    if _dips(solved).max() < _STEEPEST:
        return placement
    return replace(placement, notices=[_OVERHEAD]) if task.shape == "turn" else None


def _true_roll(flat: Layout, keys: Keyframes, solved: Solved, side: float) -> Pose | None:
    """The flat layout's poses, without the drift in angle and scale that the parallax of near ground gave them."""
    if solved.part.any() or flat.segment.any() or np.median(_dips(solved)) > STEEP:
        return None
    roll, own = np.unwrap(headings(solved.found.cameras.axes).roll), flat.poses[keys.rows]
    growth, travel = np.diff(own.log_scale), np.diff(flat.travelled()[keys.rows]) / side
    drifts = own.angle - roll, running_total(growth * (np.abs(growth) < _SCALE_DRIFT * travel))
    angle, log_scale = (np.interp(keys.progress, np.arange(len(roll)), drift) for drift in drifts)
    return Pose.of(flat.poses.shift, flat.poses.angle - angle, flat.poses.log_scale - log_scale)


def _place_clip(task: Task, placer: Placer, motions: Motions) -> tuple[Placement, Choice]:
    flat = placer.arrange(motions)
    choice = choose_model(task, sample_of_clip(task, flat), flat)
    model, measured = choice.model(task.shape), None
    keys = None if model == "plane" else select_keyframes(task, flat)
    if keys and model == "depth":
        solved = clip_cameras(task, flat, keys, choice, travels=True)
        shape = _shape_in_depth(task, choice, solved)
        if shape == "orbit":
            doubts = doubts_about_orbit(task.frames, solved, are_keyframes=True)
            return replace(map_clip(task, flat, keys, solved, shape), notices=doubts), choice
        model = "rotation" if shape == "turn" else model
        measured = _true_roll(flat, keys, solved, np.sqrt(np.prod(task.frames.size)))
    motions += strides(placer, task.frames, motions, flat)
    flat = placer.arrange(motions)
    if keys and model == "rotation":
        steady = replace(flat, poses=replace(flat.poses, log_scale=without_noise(flat.poses.log_scale, STEADY_ZOOM)))
        solved = clip_cameras(task, steady, keys, choice, travels=False)
        if placement := _as_turn(task, solved, map_clip(task, steady, keys, solved, "turn")):
            return placement, choice
    return place_flat_clip(task, placer, motions, flat, choice.upright, measured), choice


def _place_photos(task: Task) -> tuple[Placement, Choice]:
    rows = np.arange(len(task.frames))
    wide = WideMatcher(task, rows)
    links = wide.explore(np.concatenate([neighbours_in(task.frames.likely_order()), neighbours_in(rows)]))
    choice = choose_model(task, sample_of_photos(task, wide, links))
    model = choice.model(task.shape)
    if model == "depth":
        solved = travelling_photos(task, wide, choice.turntable)
        shape = _shape_in_depth(task, choice, solved)
        if shape == "orbit":
            doubts = doubts_about_orbit(task.frames, solved, are_keyframes=False)
            return replace(map_photos(task, solved, shape, 0.0 * rows), notices=doubts), choice
        model = "rotation" if shape == "turn" else model
    if model == "rotation" and len(links):
        solved, log_scale = turning_photos(task, wide, links, choice.turn_focal)
        if placement := _as_turn(task, solved, map_photos(task, solved, "turn", log_scale)):
            return placement, choice
    return place_flat_photos(task, wide, links.motions, choice.upright), choice


def place(task: Task, estimator: Estimator) -> Placement:
    frames = task.frames
    prior = SteadyCamera(frames.clock()) if task.method.motion_prior else NoPrior()
    placer = Placer(
        estimator, Arranger(len(frames), task.device, frames.are_photos, solve_robustly, prior), task.progress
    )
    steps = steps_in_time(task, placer)
    placement, choice = _place_photos(task) if steps is None else _place_clip(task, placer, steps)
    faint = steps is not None and isinstance(estimator, Rescaled) and placement.layout.shape != "orbit"
    doubts = choice.doubts(placement.layout.shape) if task.shape == "auto" else []
    return replace(placement, notices=[FAINT] * faint + doubts + placement.notices)
