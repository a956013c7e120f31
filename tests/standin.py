"""A stand-in GPU. Tensors stay in CPU memory, but say that they are on "cuda" or "mps" and obey that device's rules.

The product then takes its real GPU branches. Arithmetic, speed and library workspaces are not imitated.
"""

import weakref
from collections import Counter
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

import torch
import torch._dynamo  # A dispatch mode imports this on first use, which must not happen inside one.
import torchgen
import yaml
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

COMPOSITE = torch._C.DispatchKey.CompositeImplicitAutograd
OLD_MACOS_CHANNELS = 65536
BICUBIC, BORDER = 2, 1
# The host must read a value, or the size of a result, before it can go on from these.
WAITING = (
    "_local_scalar_dense",
    "nonzero",
    "masked_select",
    "_unique",
    "unique_",
    "bincount",
    "equal",
    "_linalg_check",
)


@cache
def operators():
    """Torch's own table of which backend implements what."""
    text = (Path(torchgen.__file__).parent / "packaged/ATen/native/native_functions.yaml").read_text()
    return {entry["func"].partition("(")[0]: entry for entry in yaml.load(text, yaml.CSafeLoader)}


@cache
def has_kernel(name, backend):
    if name.startswith("fft_"):
        name = "_fft_r2c" if name.startswith("fft_r") else "_fft_c2r" if name.startswith("fft_ir") else "_fft_c2c"
    entry = operators().get(name, {})
    backends = {key.strip() for keys in entry.get("dispatch", {}) for key in keys.split(",")}
    if backend in backends or any(key.startswith("Composite") for key in backends):
        return True
    if "structured_delegate" in entry:
        return has_kernel(entry["structured_delegate"], backend)
    return not backends or (backend == "CUDA" and "ufunc_inner_loop" in entry)


@cache
def _traits(operator):
    """Its name, and whether a device runs it as its parts."""
    name = operator.name().removeprefix("aten::")
    composite = torch._C._dispatch_has_kernel_for_dispatch_key(operator.name(), COMPOSITE)
    return name, composite and not name.startswith(("fft_", "sparse_"))


def _tensors_in(values):
    found = []
    for value in values:
        if isinstance(value, Tensor):
            found.append(value)
        elif isinstance(value, list | tuple):
            found += _tensors_in(value)
    return found


def _memory(tensor):
    return tensor.untyped_storage() if tensor.layout == torch.strided else tensor


def _on_gpu(value):
    return isinstance(value, Tensor) and hasattr(_memory(value), "on_standin")


def _troubles_mps(name, arguments):
    if name == "convolution":
        images, weight = arguments[:2]
        return max(images.shape[1], len(weight)) > OLD_MACOS_CHANNELS or not weight.is_contiguous()
    if name == "grid_sampler_2d":
        return arguments[2] == BICUBIC or arguments[3] == BORDER
    if name == "_adaptive_avg_pool2d":
        return any(max(sides) % min(sides) for sides in zip(arguments[0].shape[-2:], arguments[1]))
    if name == "linalg_inv_ex":
        return arguments[0].shape[:-2].numel() > 1
    return name.startswith("index_add") and arguments[0].dtype == torch.int64


class StandIn:
    def __init__(self, kind, memory, fails_after):
        self.device, self.memory, self.fails_after = torch.device(kind, 0), memory, fails_after
        self.used = self.peak = self.operations = 0
        # By stage, which the caller names: the "operations" that are not mere views, "waits", and "bytes" moved.
        self.stage, self.counts = "", Counter()

    def count(self, **amounts):
        self.counts.update({(self.stage, kind): int(amount) for kind, amount in amounts.items()})

    def is_named_by(self, value):
        return isinstance(value, str | torch.device) and torch.device(value).type == self.device.type

    def _release(self, size):
        self.used -= size

    def hold(self, tensor):
        if self.device.type == "mps" and tensor.dtype in (torch.float64, torch.complex128):
            raise TypeError("MPS has no float64")
        if not _on_gpu(tensor):
            size = _memory(tensor).nbytes() if tensor.layout == torch.strided else 0
            if self.used + size > self.memory:
                raise RuntimeError(f"{self.device.type.upper()} backend out of memory")
            _memory(tensor).on_standin = True
            self.used += size
            self.peak = max(self.peak, self.used)
            weakref.finalize(_memory(tensor), self._release, size)
        return tensor

    def check(self, name, arguments, tensors):
        self.operations += 1
        if self.fails_after is not None and self.operations > self.fails_after:
            raise RuntimeError("no kernel image is available for execution on the device\nMany more lines")
        may_mix = name.startswith("copy_") or (name.startswith(("index.", "index_put")) and _on_gpu(arguments[0]))
        if not may_mix and any(tensor.dim() and not _on_gpu(tensor) for tensor in tensors):
            raise RuntimeError(f"{name} mixes CPU and GPU tensors")
        dense = all(tensor.layout == torch.strided for tensor in tensors)
        # MPS has the stricter rules, so with CUDA's kernels checked too, a slow job needs only one run.
        for backend in (self.device.type, "cuda"):
            if dense and not has_kernel(name, backend.upper()):
                raise NotImplementedError(f"{name} has no {backend} kernel")
        if self.device.type == "mps" and (not dense or _troubles_mps(name, arguments)):
            raise NotImplementedError(f"some MPS releases refuse, botch or crawl through this form of {name}")


class _Transfers(TorchFunctionMode):
    """Where tensors are made, where they say they are, and their moves to and from the host."""

    def __init__(self, gpu):
        super().__init__()
        self.gpu = gpu

    def __torch_function__(self, function, types, arguments=(), options=None):
        gpu, options, first = self.gpu, options or {}, arguments[0] if arguments else None
        kind, resident = gpu.device.type, _on_gpu(first)
        target = arguments[1] if function is Tensor.to and len(arguments) > 1 else None
        if resident and function.__name__ == "__get__":
            answers = {"device": gpu.device, "is_cuda": kind == "cuda", "is_mps": kind == "mps", "is_cpu": False}
            if function.__self__.__name__ in answers:
                return answers[function.__self__.__name__]
        if resident and function in (Tensor.numpy, Tensor.__array__):
            raise TypeError("a GPU tensor cannot become an array")
        if resident and function is Tensor.tolist:
            gpu.count(waits=1, bytes=first.nbytes)
        if function is Tensor.pin_memory or (resident and gpu.is_named_by(target)):
            return first
        if gpu.is_named_by(target) or (resident and (function is Tensor.cpu or str(target) == "cpu")):
            gpu.count(waits=not options.get("non_blocking"), bytes=first.nbytes)
            with torch._C._DisableTorchDispatch():
                return first.clone() if resident else gpu.hold(first.clone())
        if resident and function is torch.nn.functional.one_hot:
            with torch._C._DisableTorchDispatch():
                return gpu.hold(function(*arguments, **options))
        if gpu.is_named_by(options.get("device")):
            made, is_copy = (
                function(*arguments, **options | {"device": "cpu"}),
                function in (torch.tensor, torch.as_tensor),
            )
            gpu.count(operations=not is_copy, waits=is_copy, bytes=is_copy and made.nbytes)
            return gpu.hold(made)
        return function(*arguments, **options)


class _Kernels(TorchDispatchMode):
    """Checks each operation that reaches the device, after composite ones are broken into their parts."""

    def __init__(self, gpu):
        super().__init__()
        self.gpu, self.depth = gpu, 0

    def __torch_dispatch__(self, operator, types, arguments=(), options=None):
        options, (name, composite) = options or {}, _traits(operator)
        with torch._C.DisableTorchFunction():
            tensors = _tensors_in((*arguments, *options.values()))
            resident = any(map(_on_gpu, tensors))
            if resident and composite:
                self.depth += 1
                try:
                    with self:
                        return operator._op_dk(COMPOSITE, *arguments, **options)
                finally:
                    self.depth -= 1
            if resident:
                self.gpu.check(name, arguments, tensors)
                masks = name.startswith("index") and any(one.dtype == torch.bool for one in tensors[1:])
                self.gpu.count(operations=not operator.is_view, waits=masks or name.startswith(WAITING))
            result = operator(*arguments, **options)
            # A composite operation makes its scratch tensors beside its inputs.
            for made in _tensors_in([result]) if resident or (self.depth and not tensors) else []:
                self.gpu.hold(made)
            return result


@contextmanager
def standin(kind, memory=8 * 10**9, fails_after=None):
    gpu = StandIn(kind, memory, fails_after)
    answers = {
        "torch.cuda.is_available": lambda: kind == "cuda",
        "torch.cuda.device_count": lambda: int(kind == "cuda"),
        "torch.cuda.mem_get_info": lambda device: (memory - gpu.used, memory),
        "torch.cuda.synchronize": lambda device=None: gpu.count(waits=1),
        "torch.cuda.memory_reserved": lambda device: gpu.used,
        "torch.cuda.memory_allocated": lambda device: gpu.used,
        "torch.backends.mps.is_available": lambda: kind == "mps",
        "torch.mps.recommended_max_memory": lambda: memory,
        "torch.mps.current_allocated_memory": lambda: gpu.used,
    }
    with ExitStack() as stack:
        for name, answer in answers.items():
            stack.enter_context(mock.patch(name, answer))
        stack.enter_context(_Transfers(gpu))
        stack.enter_context(_Kernels(gpu))
        yield gpu
