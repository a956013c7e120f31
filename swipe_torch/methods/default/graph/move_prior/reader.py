"""The forests that read a pair's flow: what kind of move it shows, and how far round a subject it went."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch

from swipe_torch.compute.batches import download, joined, run_blocks, upload
from swipe_torch.compute.device import CPU
from swipe_torch.features.flow import FlowFinder
from swipe_torch.forest.store import Model
from swipe_torch.helpers.rows import Rows
from swipe_torch.methods.placing import Task

from .parallax import DOWNWARD_VALUES, RIGHTWARD_VALUES, Points, describe

# The shape forest gives the chance of each move; what is left over is the chance that the frames are unrelated.
MOVES = ("flat", "turn", "orbit", "forward")
# And of these: the camera looks out at the world and not down on it; it stands still while its subject spins.
KINDS = (*MOVES, "upright", "turntable")
# A pair as it is, swapped, mirrored, and both: how each changes the sign of a step to the right, and downwards.
RIGHTWARDS, DOWNWARDS = np.array([1, -1, -1, 1]), np.array([1, -1, 1, -1])
# In frame sides.
_SLIGHT_MOVE = 0.02
_CPU_BATCH = 6
_PAIR_BYTES_PER_PIXEL = 600
# Without the forests: the trust that shows frames to be related, and the values that mark each move.
_RELATED_TRUST, _TURN_PERSPECTIVE, _TURN_PLANE, _ORBIT_FIXATION, _FORWARD_HEADING = 0.05, 0.3, 0.5, 0.7, 0.8


@cache
def value_names() -> list[str]:
    """The names of the values that describe a flow, in order."""
    return list(describe(Points(*torch.ones(9, 1, 4, device=CPU))))


@dataclass(frozen=True)
class Descriptions(Rows):
    values: np.ndarray  # (P, len(value_names()))

    def value(self, name: str) -> np.ndarray:
        return self.values[:, value_names().index(name)].astype(float)

    def advance_unit(self) -> np.ndarray:
        """About what an orbit's step is in radians. The forest answers in multiples of this."""
        return 0.6 * np.sqrt(self.value("spread") * self.value("depth_spread") + 1e-9)

    def four_ways(self) -> np.ndarray:
        """(4 P, values). Training on all four, and averaging over them, makes the answers symmetric."""
        signs = [
            RIGHTWARDS
            if RIGHTWARD_VALUES.fullmatch(name)
            else DOWNWARDS
            if DOWNWARD_VALUES.fullmatch(name)
            else np.ones(4)
            for name in value_names()
        ]
        return (self.values[:, None] * np.array(signs, np.float32).T).reshape(-1, len(signs))


@dataclass(frozen=True)
class Readings(Rows):
    described: Descriptions
    chances: np.ndarray  # (P, len(KINDS))
    # If the pair is part of an orbit:
    rightwards: np.ndarray  # (P,) from -1 to 1: how sure it is that the camera went right
    step: np.ndarray  # (P,) radians round the subject, without a sign
    log_sigma: np.ndarray  # (P,) of the step

    def chance(self, kind: str) -> np.ndarray:
        return self.chances[:, KINDS.index(kind)]

    @property
    def related(self) -> np.ndarray:
        return self.chances[:, : len(MOVES)].sum(1)

    @property
    def telling(self) -> np.ndarray:
        """0 to 1: pairs that hardly move show little."""
        size = self.described.value("size")
        return size / (size + _SLIGHT_MOVE)

    def share(self, kind: str) -> float:
        """Of the pairs that show anything."""
        return float(self.telling @ self.chance(kind) / (self.telling @ self.related + 1e-3))


def describe_pairs(
    read: Callable[[np.ndarray], np.ndarray],
    size: tuple[int, int],
    pairs: np.ndarray,
    shifts: np.ndarray,
    device: torch.device,
) -> Descriptions:
    """`shifts` are as `FlowFinder` takes them."""
    finder, unit = FlowFinder(size, device), (size[0] * size[1]) ** 0.5

    def work(span: slice) -> tuple[np.ndarray, ...]:
        first, second = (upload(read(rows), device) for rows in pairs[span].T)
        values = describe(Points.of(finder(first, second, upload(shifts[span], device)), unit))
        return download([torch.stack(list(values.values()), 1).nan_to_num(0, 0, 0)])

    blocks = run_blocks(work, len(pairs), _CPU_BATCH, device, _PAIR_BYTES_PER_PIXEL * size[0] * size[1])
    return Descriptions(*joined(result for _, result in blocks))


def ask_forests(described: Descriptions, model: Model, device: torch.device) -> Readings:
    """Each pair's shape and step, averaged over its flow mirrored and run backwards."""
    values, spread = upload(described.four_ways(), device), described.value("spread")
    shape, step = (model.forest(name).to(device).predict(values) for name in ("shape", "step"))
    chances, mean, variance = (
        part.reshape(len(described), 4, -1) for part in download([shape.mean, step.mean, step.variance])
    )
    # The forest's other two targets, descent and advance, only guide its splits.
    step, log_sigma = spread * np.exp(mean[..., 1].mean(1)), np.sqrt(variance[..., 1].mean(1))
    return Readings(described, chances.mean(1), mean[..., 0] @ RIGHTWARDS / 4, step, log_sigma)


def ask_rules(described: Descriptions) -> Readings:
    """For the ablation: a threshold for each move, and the step that the rigid fit gives."""
    value, count = described.value, len(described)
    turn = (value("perspective") > _TURN_PERSPECTIVE) & (value("on_plane") > _TURN_PLANE)
    move = np.select(
        [turn, value("likely_fixation") > _ORBIT_FIXATION, value("likely_ahead") > _FORWARD_HEADING], [1, 2, 3]
    )
    chances = np.eye(len(KINDS))[move] * (value("trust_of_detail") > _RELATED_TRUST)[:, None]
    step, side = value("likely_turning") * value("spread"), -np.sign(value("likely_yaw"))
    return Readings(described, chances, side, step, np.ones(count))


def read_flow(task: Task, described: Descriptions) -> Readings:
    """What each pair's flow suggests: by the forests, or by fixed rules in the ablation."""
    by_forests = task.model and task.method.use_forest
    return ask_forests(described, task.model, task.device) if task.model and by_forests else ask_rules(described)
