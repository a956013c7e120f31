"""What whole jobs ask of a GPU, counted on the tests' stand-in. The counts do not depend on the machine."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from swipe_torch.evaluation.selftest import CASES, source_of
from swipe_torch.helpers.progress import Progress
from swipe_torch.job.pipeline import infer, settings_from_keywords

from .common import Result, Setup


class _Staged(Progress):
    """Tells the stand-in which stage is running."""

    def __init__(self, gpu: Any) -> None:
        super().__init__()
        self._gpu = gpu

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        outer, self._gpu.stage = self._gpu.stage, stage
        yield
        self._gpu.stage = outer


def _counted(operations: int, waits: int, moved: int) -> str:
    return f"{operations:,} operations, {waits:,} waits, {moved / 1e6:.0f} MB moved"


def counts(setup: Setup) -> list[Result]:
    from tests.standin import standin

    results = []
    for name, case in ((name, case) for name, case in CASES.items() if case.method == "default"):
        (folder := setup.folder / name).mkdir(exist_ok=True)
        settings = settings_from_keywords(
            "default", video=source_of(case, folder), out=f"{folder}_mosaic", device="cuda"
        )
        with standin("cuda") as gpu:
            infer(settings, _Staged(gpu))
        stages = dict.fromkeys(stage for stage, _ in gpu.counts)
        rows = {stage: [gpu.counts[stage, kind] for kind in ("operations", "waits", "bytes")] for stage in stages}
        results.append(Result(f"On a GPU: {name}", _counted(*map(sum, zip(*rows.values())))))
        results += [Result(f"... {stage or 'other'}", _counted(*row)) for stage, row in rows.items()]
    return results
