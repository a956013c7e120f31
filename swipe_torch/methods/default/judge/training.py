"""Training the judge on finished candidates of rendered captures, the wrong ones included."""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib.resources import files
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit

from swipe_torch.forest import LIKELY
from swipe_torch.forest.store import Model
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.rows import Rows
from swipe_torch.helpers.storage import atomic_file
from swipe_torch.layout import Layout
from swipe_torch.layout.scoring import KnownMap, Mapped
from swipe_torch.media import Selection, open_sources
from swipe_torch.media.working import WorkingFrames, no_frames_yet, read_into
from swipe_torch.methods.placing import Task
from swipe_torch.renderer.capture_files import read_capture
from swipe_torch.settings import DefaultMethod
from swipe_torch.training.fitting import Fitter
from swipe_torch.training.workers import in_processes

from ..hypotheses.candidate import Candidate
from ..prepare.scene import Scene
from ..proposing import MOST_ROUNDS, proposals
from ..tracking.cell_matching.faint import at_the_best_size
from .faults import find_faults
from .signals import signals_of
from .spoiling import spoilt_copies
from .verdict import SURE, chances, log_odds

# Rivals cost more than the first map, so of the captures whose first is right only this share get any. As many of
# the right maps are also spoilt.
_SHARE_WITH_RIVALS = 0.35
_FOLDS = 5


@dataclass(frozen=True)
class Examples(Rows):
    signals: np.ndarray  # (N, len(signals.NAMES))
    right: np.ndarray  # (N,) bool
    capture: np.ndarray  # (N,) its seed
    rank: np.ndarray  # (N,) among its capture's candidates; -1 if it was spoilt on purpose


def is_right(layout: Layout, known: KnownMap) -> bool:
    """Whether the layout falls short on nothing."""
    poses, wraps = layout.poses, (layout.wrap_x, layout.wrap_y)
    return not known.scored(Mapped(poses.shift, np.degrees(poses.angle), layout.segment, wraps, layout.is_orbit))[1]


@contextmanager
def working_frames(path: Path, width: int) -> Iterator[WorkingFrames]:
    """Those of a video or a folder of photos."""
    source = open_sources([path], Selection())
    with tempfile.TemporaryFile() as file:
        frames = no_frames_yet(source, width, file)
        for _ in read_into(frames, source, source.frames(), Progress()):
            pass
        yield frames


def _examples(task: Task, known: KnownMap, seed: int) -> Examples:
    scene, rng, rows = Scene.of(task), np.random.default_rng(seed), []

    # Each is read as soon as it is made, as in a real run: later rivals measure more.
    def note(candidate: Candidate, rank: int) -> bool:
        right = is_right(candidate.placement.layout, known)
        rows.append((signals_of(candidate, find_faults(scene.task, candidate), task.frames), right, seed, rank))
        return right

    right: list[Candidate] = []
    for candidates in islice(filter(None, proposals(scene, at_the_best_size(scene.task))), MOST_ROUNDS):
        right += [one for one in candidates if note(one, len(rows))]
        if right and rng.random() > _SHARE_WITH_RIVALS:
            break
    if right and rng.random() < _SHARE_WITH_RIVALS:
        spoilt = list(spoilt_copies(right[0], task.frames.are_photos, rng).values())
        note(spoilt[rng.integers(len(spoilt))], -1)
    return Examples(*map(np.array, zip(*rows)))


def _key(method: DefaultMethod, model: Model) -> str:
    """Examples go stale with any change to the code, the settings or the forests that made their maps."""
    code = b"".join(path.read_bytes() for path in sorted(Path(str(files("swipe_torch"))).rglob("*.py")))
    mapping = method.width, method.window, method.use_forest, method.loop_closure, method.motion_prior, model.identity()
    return hashlib.sha256(code + repr(mapping).encode()).hexdigest()[:12]


def _kept_at(truth: Path, key: str) -> Path:
    return truth.with_name(truth.name.replace("truth.json", f"{key}.npz"))


def _keep_examples(method: DefaultMethod, model: Model, fit: Fitter, key: str, truth: Path) -> None:
    source, known = read_capture(truth)
    with working_frames(source, method.width) as frames:
        examples = _examples(Task(frames, method, model, fit.device, Progress()), known, int(source.stem))
    with atomic_file(_kept_at(truth, key)) as scratch:
        np.savez(scratch, **vars(examples))


def extract(truths: Iterable[Path], method: DefaultMethod, model: Model, fit: Fitter) -> Examples:
    """Map each capture with the `model`'s other forests. Its examples are kept beside it, so a stopped run resumes."""
    truths, key = list(truths), _key(method, model)
    missing = [truth for truth in truths if not _kept_at(truth, key).exists()]
    work = partial(_keep_examples, method, model, fit, key)
    in_processes(work, missing, fit.workers, fit.progress, "Mapping", "captures")
    return Examples.joined(Examples(**np.load(_kept_at(truth, key))) for truth in truths)


def _platt(odds: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The slope and the offset that make log odds into chances. A slight pull keeps them finite among few examples."""

    def loss(line: np.ndarray) -> float:
        return -log_expit(np.where(right, 1, -1) * (line[0] * odds + line[1])).sum() + ((line - [1, 0]) ** 2).sum()

    return minimize(loss, [1.0, 0.0]).x


def fit_judge(model: Model, examples: Examples, method: DefaultMethod, fit: Fitter) -> Model:
    """The model with a judge. It is calibrated on captures that were held out in turn."""
    fold, odds = np.unique(examples.capture, return_inverse=True)[1] % _FOLDS, np.zeros(len(examples))
    quietly = replace(fit, progress=Progress())
    for held_out in (fold == number for number in np.unique(fold)):
        forest = quietly("judge", examples.signals[~held_out], examples.right[~held_out, None], method.judge)
        odds[held_out] = log_odds(forest, examples.signals[held_out], fit.device)
    slope, offset = _platt(odds[examples.rank >= 0], examples.right[examples.rank >= 0]).tolist()
    forests = model.forests | {"judge": fit("judge", examples.signals, examples.right[:, None], method.judge)}
    return replace(model, forests=forests, calibration=model.calibration | {"judge": offset, "judge_slope": slope})


def validate(model: Model, unseen: Examples, fit: Fitter) -> dict[str, float]:
    """How often maps are right, at each level of the judge's chance."""
    unseen = unseen[unseen.rank >= 0]
    chance = chances(model, unseen.signals, fit.device)
    levels = {"sure": chance >= SURE, "likely": (chance >= LIKELY) & (chance < SURE), "unlikely": chance < LIKELY}
    rates = {f"right_of_{name}_maps": float(unseen.right[own].mean()) for name, own in levels.items() if own.any()}
    return rates | {"brier_score_of_maps": float(np.mean((chance - unseen.right) ** 2))}
