"""Whether the check can fail: right layouts of fresh captures are spoilt on purpose, and checked again."""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from swipe_torch.helpers.progress import Progress
from swipe_torch.layout import Layout
from swipe_torch.media import Selection, open_sources
from swipe_torch.media.working import no_frames_yet, read_into
from swipe_torch.methods.default.attempts import attempts
from swipe_torch.methods.default.model import open_model
from swipe_torch.methods.default.pipeline import Checked, estimator, placer_of
from swipe_torch.methods.placing import Task
from swipe_torch.settings import DefaultMethod

from .captures import MOVES, RIGHT, error_of, rendered
from .common import Result, Setup

_CAPTURES = 30
# A spoilt stretch is this share of the path, and a group this share of the photos.
_STRETCH, _GROUP = 0.25, 0.2


def _moved(layout: Layout, shift: np.ndarray) -> Layout:
    return replace(layout, poses=replace(layout.poses, shift=shift))


def _with_gain(layout: Layout, rng: np.random.Generator, gain: float) -> Layout:
    share, start = layout.travelled()[:-1] / layout.travelled()[-1], rng.uniform(0, 1 - _STRETCH)
    gains = np.where((share >= start) & (share < start + _STRETCH), gain, 1)
    shift = layout.poses.shift
    return _moved(layout, np.cumsum(np.vstack([shift[:1], np.diff(shift, axis=0) * gains[:, None]]), 0))


def reverse_a_stretch(layout: Layout, rng: np.random.Generator) -> Layout:
    return _with_gain(layout, rng, -1)


def stall(layout: Layout, rng: np.random.Generator) -> Layout:
    return _with_gain(layout, rng, 0)


def swap_two_groups(layout: Layout, rng: np.random.Generator) -> Layout:
    shift, size = layout.poses.shift.copy(), max(1, round(_GROUP * len(layout)))
    along = shift[:, 0] % layout.wrap_x if layout.wrap_x else shift[:, np.ptp(shift, axis=0).argmax()]
    start = rng.integers(len(layout) - 3 * size + 1)
    one, _, other = np.argsort(along)[start : start + 3 * size].reshape(3, size)
    shift[one], shift[other] = shift[other], shift[one]
    return _moved(layout, shift)


def halve_the_wrap(layout: Layout, rng: np.random.Generator) -> Layout:
    return replace(layout, wrap_x=layout.wrap_x and layout.wrap_x / 2)


Spoiler = Callable[[Layout, np.random.Generator], Layout]


def checks_of_spoilt(task: Task, is_right: Callable[[Layout], bool], seed: int) -> Iterator[tuple[str, bool]]:
    """Each way to spoil the task's layout, and whether the check caught it. Nothing, unless it was right and passed."""
    attempt = next(attempts(task, placer_of(task, estimator(task))))
    layout, rng = attempt.placement.layout, np.random.default_rng(seed)
    if not is_right(layout) or Checked.of(task, attempt).faults.share:
        return
    ways: list[Spoiler] = [swap_two_groups] if task.frames.are_photos else [reverse_a_stretch, stall]
    for spoil in ways + [halve_the_wrap] * bool(layout.wrap_x):
        spoilt = replace(attempt, placement=replace(attempt.placement, layout=spoil(layout, rng)))
        yield spoil.__name__.replace("_", " "), bool(Checked.of(task, spoilt).faults.notices(task.frames))


def checks_of_capture(setup: Setup, seed: int) -> list[tuple[str, bool]]:
    capture, method = rendered(setup.folder, MOVES[seed % len(MOVES)], seed), DefaultMethod()
    source = open_sources([setup.folder / capture["source"]], Selection())

    def is_right(layout: Layout) -> bool:
        error = error_of(capture, layout.poses.shift, layout.wrap_x)
        return error <= RIGHT and bool(layout.wrap_x) == capture["closed"] and not layout.segment.any()

    with tempfile.TemporaryFile() as file:
        frames = no_frames_yet(source, method.width, file, None)
        for _ in read_into(frames, source, source.frames(), Progress()):
            pass
        task = Task(frames, method, open_model(method, None), setup.device, Progress())
        checks = list(checks_of_spoilt(task, is_right, seed))
    print(seed, capture["summary"], *(f"missed: {way}" for way, caught in checks if not caught), file=sys.stderr)
    return checks


def spoilt_layouts(setup: Setup) -> list[Result]:
    outcomes = defaultdict(list)
    for seed in range(setup.seed, setup.seed + _CAPTURES):
        for way, caught in checks_of_capture(setup, seed):
            outcomes[way].append(caught)
    total, count = sum(map(sum, outcomes.values())), sum(map(len, outcomes.values()))
    return [
        Result("Spoilt layouts caught", f"{total} of {count}", "95% or more", total >= 0.95 * count),
        Result("By way", ", ".join(f"{way} {sum(own)} of {len(own)}" for way, own in outcomes.items())),
    ]
