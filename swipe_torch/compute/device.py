"""Choosing a device, and carrying on when it fails."""

import warnings
from collections.abc import Callable
from typing import TypeVar

import torch

from swipe_torch.errors import Notice, SwipeError, first_line
from swipe_torch.helpers.progress import Progress

from .batches import exact_arithmetic
from .hardware import has_nvidia_driver

Result = TypeVar("Result")

CPU = torch.device("cpu")
# What torch raises for a missing kernel, a lost device, a type that the device lacks, or a build without CUDA.
_DEVICE_FAULTS = (RuntimeError, TypeError, AssertionError, torch.cuda.DeferredCudaCallError)


def _idle_nvidia_gpu() -> str | None:
    """Why an NVIDIA GPU that seems to be here cannot be used, if so."""
    if not has_nvidia_driver() or torch.cuda.is_available():
        return None
    cause = "has no CUDA" if torch.version.cuda is None else f"(CUDA {torch.version.cuda}) finds no GPU through it"
    return f"an NVIDIA driver is installed, but this build of torch {cause}; the README's set-up says which to install"


def choose_device(name: str = "auto") -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    kind, _, number = name.partition(":")
    if kind == "cuda" and int(number or 0) >= torch.cuda.device_count():
        cause = _idle_nvidia_gpu() or f"this machine has {torch.cuda.device_count()} usable CUDA devices"
        raise SwipeError(f"device={name}: {cause}")
    if kind == "mps" and not torch.backends.mps.is_available():
        raise SwipeError("device=mps: this machine has no Apple GPU that torch can use")
    return torch.device(name)


def for_solving(device: torch.device) -> torch.device:
    """Apple GPUs have neither float64 nor sparse matrices."""
    return CPU if device.type == "mps" else device


def wake(device: torch.device) -> None:
    """Run one kernel, since torch lists GPUs that it has no kernels for. Its own warning of that runs to pages."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.ones(2, device=device).sum().item()


def on_device(name: str, work: Callable[[torch.device], Result], progress: Progress) -> tuple[Result, list[Notice]]:
    """Run `work`, which must be safe to repeat. Under `auto`, a GPU that fails hands it to the CPU with a warning."""
    device = choose_device(name)
    if name == "auto" and (cause := _idle_nvidia_gpu()):
        progress.say(f"note: {cause}")
    progress.say(f"Computing on device={device}")
    if device == CPU:
        return work(CPU), []
    try:
        wake(device)
        with exact_arithmetic(device):
            return work(device), []
    except _DEVICE_FAULTS as error:
        if name != "auto":
            raise SwipeError(f"device={name}: the GPU failed ({first_line(error)}); try device=cpu") from error
        notice = Notice("gpu_failed", f"The GPU failed ({first_line(error)}), so the CPU did the work.")
    return work(CPU), [notice]
