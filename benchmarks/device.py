"""What whole jobs ask of a GPU, counted on the tests' stand-in. The counts do not depend on the machine."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from swipe_torch.evaluation.selftest import CASES, source_of
from swipe_torch.helpers.progress import Progress
from swipe_torch.job.pipeline import infer, settings_from_keywords

from .common import Cells, Setup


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


def counts(setup: Setup) -> list[Cells]:
    from tests.standin import standin

    results = []
    for name, case in ((name, case) for name, case in CASES.items() if case.method == "default"):
        (folder := setup.folder / name).mkdir(exist_ok=True)
        settings = settings_from_keywords(
            "default", video=source_of(case, folder), out=f"{folder}_mosaic", device="cuda"
        )
        with standin("cuda") as gpu:
            infer(settings, _Staged(gpu))
        operations, waits, moved = (
            Counter({stage: count for (stage, own), count in gpu.counts.items() if own == kind})
            for kind in ("operations", "waits", "bytes")
        )
        totals = {"Job": f"{name}, {case.count} frames", "Operations": f"{operations.total():,}"}
        totals |= {"Waits": str(waits.total()), "MB moved": f"{moved.total() / 1e6:.0f}"}
        by_stage = (
            f"{stage or 'other'} {count:,}, {waits[stage]}, {moved[stage] / 1e6:.0f}"
            for stage, count in operations.most_common()
        )
        results.append(totals | {"The same by stage": "; ".join(by_stage)})
    return results
