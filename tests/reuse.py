"""Work that is not done twice: rendered media is kept between runs, and layouts are shared within one."""

import hashlib
import inspect
import shutil
from copy import deepcopy
from functools import cache
from importlib.metadata import version
from pathlib import Path

import joblib
import numpy as np

from swipe_torch.job.locating import place_frames
from swipe_torch.methods.registry import method_entry

ROOT = Path(__file__).parents[1]
_MEDIA = ROOT / ".media_cache"
_ALSO_DRAWS = ("geometry/cameras.py", "evaluation/ray_cast.py")


@cache
def _renderer():
    files = [*sorted(ROOT.glob("renderer/*.py")), *(ROOT / "swipe_torch" / name for name in _ALSO_DRAWS)]
    libraries = [version(name) for name in ("numpy", "scipy", "pillow", "torch", "torchvision", "pyrender", "trimesh")]
    return b"".join(file.read_bytes() for file in files) + repr(libraries).encode()


def on_disk(render):
    """Keeps a seeded function's results until its file, the renderer or a library changes."""
    file = Path(inspect.getfile(render))
    name, key = "-".join(file.parts[-2:]), hashlib.sha256(_renderer() + file.read_bytes()).hexdigest()[:16]
    for stale in set((_MEDIA / name).glob("*")) - {_MEDIA / name / key}:
        shutil.rmtree(stale, ignore_errors=True)
    return joblib.Memory(_MEDIA / name / key, verbose=0).cache(render)


_placements = {}


def place_frames_once(task):
    """As `place_frames`, for the tests of what comes before and after it."""
    frames, rows = task.frames, np.arange(len(task.frames))
    pixels = frames.read(rows), frames.read_detailed(rows), frames.ignore, frames.source_size
    facts = frames.indices, frames.times, frames.names, frames.clips, frames.photos, frames.order
    asked = task.method, task.model and task.model.identity(), task.shape, task.direction_given, str(task.device)
    key = joblib.hash([pixels, facts, asked])
    if key not in _placements:
        placement, estimator = place_frames(task)
        _placements[key] = deepcopy(placement)
        return placement, estimator
    return deepcopy(_placements[key]), method_entry(task.method.name).estimator(task)
