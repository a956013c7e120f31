"""Progress bars and messages on standard error, and the time that each stage took."""

import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")
# In seconds.
_BRIEF = 0.5


class Progress:
    def __init__(self, quiet: bool = True) -> None:
        self.quiet = quiet
        self.seconds: dict[str, float] = defaultdict(float)

    def say(self, message: str) -> None:
        if not self.quiet:
            tqdm.write(message, file=sys.stderr)

    def warn(self, message: str) -> None:
        tqdm.write(f"warning: {message}", file=sys.stderr)

    def _bar(self, label: str, total: int | None, unit: str, brief: bool = False) -> tqdm:
        interval = 0.1 if sys.stderr.isatty() else 5
        shown: dict = {"disable": self.quiet, "mininterval": interval, "delay": _BRIEF * brief, "leave": not brief}
        return tqdm(desc=f"{label:<18}", total=total, unit=f" {unit}", **shown)

    def each(self, items: Iterable[Item], label: str, total: int | None, unit: str) -> Iterator[Item]:
        with self._bar(label, total, unit) as bar:
            for item in items:
                yield item
                bar.update()
            bar.total = bar.n

    def spans(
        self, blocks: Iterable[tuple[slice, Item]], label: str, total: int, unit: str, brief: bool = False
    ) -> Iterator[Item]:
        """For results that each cover a slice of the work. Work that is often `brief` gets a bar only if it lasts."""
        with self._bar(label, total, unit, brief) as bar:
            for span, result in blocks:
                yield result
                bar.update(span.stop - span.start)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        """Time that a stage within this one takes is not counted twice."""
        start = time.perf_counter() - sum(self.seconds.values())
        yield
        own = time.perf_counter() - sum(self.seconds.values()) - start
        self.seconds[stage] += own
