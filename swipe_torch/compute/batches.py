"""Running batches on a device: transfers, exact arithmetic, and how much to do at once."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import Any, TypeVar, cast

import numpy as np
import torch
from numpy.typing import ArrayLike, DTypeLike
from torch import Tensor

from swipe_torch.helpers.parallel import core_count, threaded_map
from swipe_torch.helpers.rows import gathered

Result = TypeVar("Result")
Tensors = TypeVar("Tensors", bound=tuple[Tensor, ...])

_MAX_CPU_THREADS = 8
# This many working frames stay in a processor's cache, and their memory is used again instead of being handed back.
_PIECE = 8
_KEPT_BYTES = 30 * 10**6
# Batches beyond this size gain nothing, and a Mac swaps long before it reports that memory is short.
_MAX_BATCH_BYTES = 3 * 10**9
_ASSUMED_FREE_BYTES = 2 * 10**9
_OUT_OF_MEMORY = ("out of memory", "can't allocate memory", "invalid buffer size", "alloc_failed")


def upload(array: np.ndarray, device: torch.device) -> Tensor:
    """Copy to the device without waiting for it. float64 becomes float32, which every device has."""
    return upload_exactly(array, device, np.float32 if array.dtype == np.float64 else None)


def upload_exactly(values: ArrayLike, device: torch.device, dtype: DTypeLike | None = None) -> Tensor:
    """The same in their own type, for a device that can solve."""
    tensor = torch.from_numpy(np.array(values, dtype, order="C"))
    if device.type == "cuda" and torch.cuda.is_available():
        tensor = tensor.pin_memory()
    return tensor.to(device, non_blocking=device.type == "cuda")


def download(tensors: Iterable[Tensor]) -> tuple[np.ndarray, ...]:
    """On CUDA, with one wait for them all."""
    tensors = list(tensors)
    if len(tensors) < 2 or not all(tensor.is_cuda for tensor in tensors):
        return tuple(tensor.cpu().numpy() for tensor in tensors)
    copies = [tensor.to("cpu", non_blocking=True) for tensor in tensors]
    torch.cuda.synchronize(tensors[0].device)
    # They arrive in pinned memory, which is too scarce to be kept.
    return tuple(copy.numpy().copy() for copy in copies)


def joined(batches: Iterable[tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
    return gathered(batches, lambda some: tuple(np.concatenate(parts) for parts in zip(*some)))


def in_pieces(work: Callable[..., Tensors], *batches: Tensor, overlap: int = 0, piece: int = _PIECE) -> Tensors:
    """`work(*batches)`, which a CPU does a few rows at a time. Each piece also gets `overlap` rows of the next."""
    count = len(batches[0]) - overlap
    if batches[0].device.type != "cpu" or count <= piece:
        return work(*batches)
    pieces = [work(*(batch[start : start + piece + overlap] for batch in batches)) for start in range(0, count, piece)]
    return cast(Tensors, tuple(torch.cat(parts) for parts in zip(*pieces)))


def _restore_precision(backend: Any, precision: str) -> None:
    # Reading gives the inherited value. Go back to inheriting if that is where it came from.
    backend.fp32_precision = "none"
    if backend.fp32_precision != precision:
        backend.fp32_precision = precision


@contextmanager
def exact_arithmetic(device: torch.device) -> Iterator[None]:
    """Full float32 and repeatable kernels on CUDA, whose default TF32 is too coarse for NCC."""
    cudnn: Any = torch.backends.cudnn
    with ExitStack() as undo:
        if device.type == "cuda":
            # Never the older allow_tf32 flags: reading those raises once the caller has used fp32_precision.
            for backend in (torch.backends.cuda.matmul, cudnn.conv):
                undo.callback(_restore_precision, backend, backend.fp32_precision)
                backend.fp32_precision = "ieee"
            for flag, value in (("benchmark", False), ("deterministic", True)):
                undo.callback(setattr, cudnn, flag, getattr(cudnn, flag))
                setattr(cudnn, flag, value)
        yield


def summed_by(index: Tensor, values: Tensor, size: int) -> Tensor:
    """(size, ...): the rows of `values` added up by `index`, in a fixed order so that runs repeat."""
    total = values.new_zeros(size, *values.shape[1:])
    # On CUDA only index_put_ adds in a fixed order; on the CPU only index_add_ does.
    return total.index_put_((index,), values, accumulate=True) if total.is_cuda else total.index_add_(0, index, values)


def _free_bytes(device: torch.device) -> int:
    try:
        if device.type == "mps":
            return torch.mps.recommended_max_memory() - torch.mps.current_allocated_memory()
        cached = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        return torch.cuda.mem_get_info(device)[0] + cached
    except (RuntimeError, AssertionError, AttributeError):
        return _ASSUMED_FREE_BYTES


def gpu_batch_size(device: torch.device, item_bytes: int) -> int:
    """As many items as fit half of the free memory; the rest is for FFT plans, fragmentation and other programs."""
    return max(1, min(_free_bytes(device) // 2, _MAX_BATCH_BYTES) // item_bytes)


def _is_out_of_memory(error: RuntimeError) -> bool:
    return isinstance(error, torch.OutOfMemoryError) or any(words in str(error).lower() for words in _OUT_OF_MEMORY)


def run_blocks(
    work: Callable[[slice], Result], count: int, cpu_size: int, device: torch.device, item_bytes: int = 1
) -> Iterator[tuple[slice, Result]]:
    """Run `work` on consecutive slices of range(count), and yield each slice with its result.

    CPU blocks are sized to the cache and run side by side on one core each, which beats splitting each small
    operation. GPU blocks are sized from `item_bytes`. Running out of memory halves them and retries.
    """
    limit = cpu_size if device.type == "cpu" else gpu_batch_size(device, item_bytes)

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
                    failure = MemoryError if device.type == "cpu" else torch.OutOfMemoryError
                    raise failure("out of memory on a single pair of frames") from error
                limit = (rows.stop - start) // 2
        return results

    def run_on_one_core(span: slice) -> list[tuple[slice, Result]]:
        torch.set_num_threads(1)
        return run(span)

    if device.type != "cpu":
        spans = [slice(start, min(start + limit, count)) for start in range(0, count, limit)]
        yield from chain.from_iterable(map(run, spans))
        return
    # An even number of equal blocks leaves no core idle at the end, and is the same on every machine.
    parts = min(count, 2 * -(-count // (2 * limit)))
    spans = [slice(part * count // parts, (part + 1) * count // parts) for part in range(parts)]
    # Once glibc has seen this much freed, it keeps blocks' memory instead of faulting it in anew for each.
    np.empty(_KEPT_BYTES, np.uint8)
    threads = torch.get_num_threads()
    try:
        yield from chain.from_iterable(
            threaded_map(run_on_one_core, spans, min(threads, core_count(), _MAX_CPU_THREADS))
        )
    finally:
        torch.set_num_threads(threads)
