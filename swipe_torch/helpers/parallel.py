"""Threads for work that releases the interpreter lock: codecs and torch."""

import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import repeat
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_QUICK_SWITCH = 0.0002


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threaded_map(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int, waiting: int | None = None
) -> Generator[Result, None, None]:
    """Like `map`, in order, with only a few items `waiting` for a worker so that memory stays flat."""
    with ThreadPoolExecutor(workers) as pool:
        pending: deque[Future[Result]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > workers + (workers if waiting is None else waiting):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def ahead(items: Iterator[Item], count: int) -> Generator[Item, None, None]:
    """The same items, of which another thread fetches up to `count` before they are asked for. None ends them."""
    with closing(threaded_map(lambda stream: next(stream, None), repeat(items), 1, count - 1)) as fetched:
        while (item := next(fetched)) is not None:
            yield item


@contextmanager
def meanwhile(work: Callable[[], Result]) -> Iterator[Future[Result]]:
    """Runs `work`, such as an import, beside the block, and waits for it at the end."""
    interval = sys.getswitchinterval()
    # Pure Python would hold the interpreter for 5 ms each time that a codec wanted it back.
    sys.setswitchinterval(min(interval, _QUICK_SWITCH))
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        # Of several jobs at once, only the first saw the interval to go back to.
        if interval > 2 * _QUICK_SWITCH:
            future.add_done_callback(lambda _: sys.setswitchinterval(interval))
        yield future


def queue_length(size: tuple[int, int]) -> int:
    """How many pictures may wait between two threads, so that neither stalls. Fewer if large, to spare memory."""
    return max(1, min(24, 12_000_000 // (size[0] * size[1])))


def image_workers(size: tuple[int, int]) -> int:
    """Fewer threads for huge pictures, each of which takes a gigabyte or more to convert."""
    return max(1, min(core_count(), 8, 200_000_000 // (size[0] * size[1])))
