"""Choosing a device, and running batches on it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from swipe_torch.errors import SwipeError
from swipe_torch.parallel import core_count, threaded_map

Result = TypeVar("Result")

CPU = torch.device("cpu")
_MAX_CPU_THREADS = 8


def choose_device(name: str = "auto") -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    kind, _, number = name.partition(":")
    if kind == "cuda" and int(number or 0) >= torch.cuda.device_count():
        raise SwipeError(f"device={name}: this machine has {torch.cuda.device_count()} usable CUDA devices")
    if kind == "mps" and not torch.backends.mps.is_available():
        raise SwipeError("device=mps: this machine has no Apple GPU that torch can use")
    return torch.device(name)


def upload(array: np.ndarray, device: torch.device) -> Tensor:
    """Copy to the device without waiting for it. float64 becomes float32, which every device has."""
    tensor = torch.from_numpy(np.array(array, np.float32 if array.dtype == np.float64 else None, order="C"))
    if device.type == "cuda" and torch.cuda.is_available():
        tensor = tensor.pin_memory()
    return tensor.to(device, non_blocking=device.type == "cuda")


@contextmanager
def exact_arithmetic(device: torch.device) -> Iterator[None]:
    """Full float32 and repeatable kernels on CUDA, whose default TF32 is too coarse for NCC."""
    if device.type != "cuda":
        yield
        return
    precision = torch.get_float32_matmul_precision()
    torch.set_float32_matmul_precision("highest")
    try:
        with torch.backends.cudnn.flags(enabled=True, benchmark=False, deterministic=True, allow_tf32=False):
            yield
    finally:
        torch.set_float32_matmul_precision(precision)


def summed_by(index: Tensor, values: Tensor, size: int) -> Tensor:
    """(size, ...): the rows of `values` added up by `index`, in a fixed order so that runs repeat."""
    total = values.new_zeros(size, *values.shape[1:])
    # On CUDA only index_put_ adds in a fixed order; on the CPU only index_add_ does.
    return total.index_put_((index,), values, accumulate=True) if total.is_cuda else total.index_add_(0, index, values)


def _is_out_of_memory(error: RuntimeError) -> bool:
    return isinstance(error, torch.OutOfMemoryError) or any(
        words in str(error) for words in ("out of memory", "can't allocate memory")
    )


def run_blocks(
    work: Callable[[slice], Result], count: int, cpu_size: int, device: torch.device
) -> Iterator[tuple[slice, Result]]:
    """Run `work` on consecutive slices of range(count), and yield each slice with its result.

    CPU blocks are sized to the cache and run side by side on one core each, which beats splitting
    each small operation. GPU blocks start large. Running out of memory halves them and retries.
    """
    limit = cpu_size if device.type == "cpu" else 16 * cpu_size

    def run(span: slice) -> list[tuple[slice, Result]]:
        nonlocal limit
        results, start = [], span.start
        while start < span.stop:
            rows = slice(start, min(start + limit, span.stop))
            try:
                with torch.inference_mode(), exact_arithmetic(device):
                    results.append((rows, work(rows)))
                start = rows.stop
            except RuntimeError as error:
                if not _is_out_of_memory(error):
                    raise
                if rows.stop - start == 1:
                    raise SwipeError(f"device={device}: out of memory on a single pair of frames") from error
                limit = (rows.stop - start) // 2
        return results

    def run_on_one_core(span: slice) -> list[tuple[slice, Result]]:
        torch.set_num_threads(1)
        return run(span)

    spans = [slice(start, min(start + limit, count)) for start in range(0, count, limit)]
    if device.type != "cpu":
        yield from chain.from_iterable(map(run, spans))
        return
    threads = torch.get_num_threads()
    try:
        yield from chain.from_iterable(
            threaded_map(run_on_one_core, spans, min(threads, core_count(), _MAX_CPU_THREADS))
        )
    finally:
        torch.set_num_threads(threads)


def download(tensors: Iterable[Tensor]) -> tuple[np.ndarray, ...]:
    return tuple(tensor.cpu().numpy() for tensor in tensors)


def joined(batches: Iterable[tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
    return tuple(np.concatenate(parts) for parts in zip(*batches))
