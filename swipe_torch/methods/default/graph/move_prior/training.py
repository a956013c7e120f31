"""Training the shape and step forests."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import torch

from swipe_torch.forest import Forest
from swipe_torch.forest.store import Model
from swipe_torch.helpers.rows import Rows
from swipe_torch.renderer.shards import CameraMoves, PairScenes
from swipe_torch.settings import DefaultMethod
from swipe_torch.training.fitting import Fitter
from swipe_torch.training.labels import scene_pairs

from .reader import DOWNWARDS, KINDS, MOVES, RIGHTWARDS, Descriptions, ask_forests, describe_pairs

_KINDS_OF_PLAN = {
    "slide": ("flat", "upright"),
    "overhead": ("flat",),
    "forward": ("forward", "upright"),
    "turn": ("turn", "upright"),
    "orbit": ("orbit", "upright"),
    "turntable": ("orbit", "upright", "turntable"),
}
_STRANGERS_PER_SHARD = 5
# A step is at least this many times the flow's spread, or the log of a pause would swamp the rest.
_PAUSE = 0.3
# Below this share of trusted flow a pair shows nothing, related or not.
_READABLE = 0.004


@dataclass(frozen=True)
class Examples(Rows):
    described: Descriptions
    kinds: np.ndarray  # (P, len(KINDS)) 0 or 1
    bearing: np.ndarray  # (P, 2) the change right and down

    @property
    def orbits(self) -> "Examples":
        return self[(self.kinds[:, KINDS.index("orbit")] > 0) & (np.abs(self.bearing[:, 0]) > 1e-4)]


def _shard_examples(shard: CameraMoves | PairScenes, device: torch.device) -> Examples:
    (scenes, views), frames = shard.frames.shape[:2], shard.frames.reshape(-1, *shard.frames.shape[2:])
    if isinstance(shard, CameraMoves):
        plans, bearings, pairs = shard.plans, shard.bearings.reshape(-1, 2), scene_pairs(scenes, views)
    else:
        plans, bearings, pairs = (
            np.full(scenes, "overhead"),
            np.zeros((len(frames), 2)),
            np.arange(scenes)[:, None] * views + [0, 2],
        )
    strangers = np.arange(min(_STRANGERS_PER_SHARD, scenes - 1))[:, None] * views + [0, views]
    kinds = np.array([np.isin(KINDS, _KINDS_OF_PLAN[plan]) for plan in plans])[pairs[:, 0] // views]
    pairs = np.concatenate([pairs, strangers])
    described = describe_pairs(
        frames.__getitem__, (frames.shape[2], frames.shape[1]), pairs, np.full(pairs.shape, np.nan), device
    )
    kinds = np.pad(kinds, [(0, len(strangers)), (0, 0)]) * (described.value("trust") > _READABLE)[:, None]
    return Examples(described, kinds.astype(float), bearings[pairs[:, 1]] - bearings[pairs[:, 0]])


def extract(shards: Iterable[CameraMoves | PairScenes], device: torch.device) -> Examples:
    """The described flow of every pair in the shards, with its true shape and step."""
    return Examples.joined([_shard_examples(shard, device) for shard in shards])


def fit_forests(method: DefaultMethod, examples: Examples, fit: Fitter) -> dict[str, Forest]:
    """Without orbits to learn from, as in a very small set, there is no step forest."""
    forests = {"shape": fit("shape", examples.described.four_ways(), examples.kinds.repeat(4, 0), method.shape)}
    if len(orbits := examples.orbits):
        right, down = orbits.bearing.T
        log_step = np.log((np.abs(right) / orbits.described.value("spread")).clip(_PAUSE))
        targets = [
            np.outer(np.sign(right), RIGHTWARDS),
            np.outer(log_step, [1] * 4),
            np.outer((down / np.abs(right)).clip(-1, 1), DOWNWARDS),
        ]
        targets.append(np.outer((right / orbits.described.advance_unit()).clip(-5, 5), RIGHTWARDS))
        forests["step"] = fit(
            "step", orbits.described.four_ways(), np.stack(targets, 2).reshape(-1, len(targets)), method.step
        )
    return forests


def validate(model: Model, unseen: Examples, device: torch.device) -> dict[str, float]:
    """Each pair judged alone."""
    moves, figures = unseen.kinds[:, : len(MOVES)], {}
    if (known := moves.any(1)).any():
        chances = ask_forests(unseen.described[known], model, device).chances[:, : len(MOVES)]
        figures["shape_right"] = np.mean(chances.argmax(1) == moves[known].argmax(1))
    if len(orbits := unseen.orbits):
        readings, step = ask_forests(orbits.described, model, device), orbits.bearing[:, 0]
        log_error = np.abs(np.log(readings.step / np.abs(step)))
        figures["step_direction_right"] = np.mean(readings.rightwards * step > 0)
        figures["step_median_log_error"] = np.median(log_error)
        figures["step_within_two_sigma"] = np.mean(log_error < 2 * readings.log_sigma)
    return {name: float(value) for name, value in figures.items()}
