"""The paper's comparisons, and a KLT tracker. Each measures pairs its own way, then uses the paper's layout."""

from collections.abc import Callable
from functools import partial

from swipe_torch.methods.interface import MethodEntry, deferred
from swipe_torch.settings import Method, MicroSfmMethod

_OPENCV = "baselines", "cv2"


def _baseline(settings: Callable[[], Method], estimator: str, extra: tuple[str, str] | None = None) -> MethodEntry:
    return MethodEntry(settings, deferred(f"baselines.{estimator}"), deferred("baselines.pairwise:place"), extra=extra)


NCC = _baseline(partial(Method, "ncc", width=320), "ncc:NccEstimator")
MICRO_SFM = _baseline(MicroSfmMethod, "microsfm:MicroSfmEstimator", _OPENCV)
ESM = _baseline(partial(Method, "esm", width=320), "esm:EsmEstimator")
VFA = _baseline(partial(Method, "vfa", width=320, window=6), "vfa:VfaEstimator")
KLT = _baseline(partial(Method, "klt", width=640, window=1), "klt:KltEstimator", _OPENCV)
