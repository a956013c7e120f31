"""Every method, by the name that users give it."""

from swipe_torch.errors import SwipeError, require_extra
from swipe_torch.settings import Method

from . import baselines, default, paper
from .interface import MethodEntry

METHODS: dict[str, MethodEntry] = {
    "default": default.ENTRY,
    "paper": paper.ENTRY,
    "ncc": baselines.NCC,
    "microsfm": baselines.MICRO_SFM,
    "esm": baselines.ESM,
    "vfa": baselines.VFA,
    "klt": baselines.KLT,
}


def method_entry(name: str) -> MethodEntry:
    if name not in METHODS:
        raise SwipeError(f"method={name}: no such method; choose from {', '.join(METHODS)}")
    return METHODS[name]


def default_method(name: str) -> Method:
    return method_entry(name).settings()


def require_installed(name: str) -> None:
    if needed := method_entry(name).extra:
        extra, module = needed
        require_extra(extra, f"method={name}", module)
