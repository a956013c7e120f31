"""Model files: named forests and a JSON description in one safetensors file, with no pickle."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch
from torch import Tensor

from swipe_torch.errors import SwipeError, explain_os_errors
from swipe_torch.helpers.signature import SIGNATURE
from swipe_torch.helpers.storage import atomic_file, check_writable

from .trees import Forest

FORMAT = 1
_INDEX_ARRAYS = ("roots", "feature", "left")
_VALUE_ARRAYS = ("threshold", "mean", "variance")


@dataclass(frozen=True)
class Model:
    forests: dict[str, Forest]
    # What the feature vectors meant. A model is refused wherever these differ.
    features: dict[str, Any]
    # Factors that turn a forest's spread into a calibrated standard deviation.
    calibration: dict[str, float] = field(default_factory=dict)
    training: dict[str, Any] = field(default_factory=dict)
    # The models that stand in for forests which this one lacks, by the forest's name. Never stored.
    borrowed: dict[str, "Model"] = field(default_factory=dict)

    def forest(self, name: str) -> Forest:
        return self.borrowed.get(name, self).forests[name]

    def calibrated(self, name: str) -> float:
        return self.borrowed.get(name, self).calibration[name]

    def _tensors(self) -> dict[str, Tensor]:
        return {
            f"{name}.{array}": (tensor.int() if array in _INDEX_ARRAYS else tensor).cpu().contiguous()
            for name, forest in self.forests.items()
            for array, tensor in forest.tensors().items()
        }

    def _description(self) -> dict[str, Any]:
        shapes = {name: [forest.depth, forest.feature_count] for name, forest in self.forests.items()}
        return {"forests": shapes, "features": self.features, "calibration": self.calibration}

    def identity(self) -> str:
        """A checksum of everything that affects predictions."""
        digest = hashlib.sha256(json.dumps(self._description(), sort_keys=True).encode())
        for _, tensor in sorted(self._tensors().items()):
            digest.update(str(tuple(tensor.shape)).encode() + tensor.numpy().tobytes())
        return digest.hexdigest()[:16]


def check_replaceable(path: Path) -> None:
    """Before training starts: the path can be written, and holds nothing but an earlier model."""
    check_writable(path.parent)
    if path.exists():
        with explain_os_errors(path, "replace it"), path.open("rb") as file:
            if f'"__metadata__":{{"{SIGNATURE}"'.encode() not in file.read(100):
                raise SwipeError(f"{path}: this file is not a swipe-torch model; choose another out=")


def save_model(model: Model, path: Path) -> None:
    header = {"format": FORMAT, "identity": model.identity(), "training": model.training, **model._description()}
    with atomic_file(path) as scratch:
        scratch.write_bytes(safetensors.torch.save(model._tensors(), {SIGNATURE: json.dumps(header)}))


def _forest(tensors: dict[str, Tensor], name: str, depth: int, feature_count: int) -> Forest:
    indices = [tensors[f"{name}.{array}"].long() for array in _INDEX_ARRAYS]
    threshold, mean, variance = (tensors[f"{name}.{array}"].to(torch.float32) for array in _VALUE_ARRAYS)
    roots, feature, left = indices
    nodes = len(feature)
    in_range = all(array.min() >= 0 for array in indices) and roots.max() < nodes and feature.max() < feature_count
    if not in_range or (left + threshold.isfinite()).max() >= nodes or not 0 <= depth <= 64:
        raise ValueError("a tree points outside its arrays")
    return Forest(roots, feature, threshold, left, mean, variance, depth, feature_count)


def load_model(path: Path) -> Model:
    with explain_os_errors(path, "read the model"), path.open("rb") as file:
        start = file.read(9)
        data = start + file.read() if start[8:] == b"{" else b""
    try:
        tensors = safetensors.torch.load(data)
        header = json.loads(json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])["__metadata__"][SIGNATURE])
        if header["format"] > FORMAT:
            raise SwipeError(f"{path}: model format {header['format']} is newer than this swipe-torch; upgrade it")
        forests = {name: _forest(tensors, name, *shape) for name, shape in header["forests"].items()}
        model = Model(forests, header["features"], header["calibration"], header["training"])
        if model.identity() != header["identity"]:
            raise ValueError("its checksum does not match")
    except (safetensors.SafetensorError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise SwipeError(f"{path}: not a swipe-torch model, or damaged ({error})") from error
    return model


def require_features(model: Model, path: Path, wanted: dict[str, Any]) -> None:
    for key, value in wanted.items():
        if model.features.get(key) != value:
            raise SwipeError(
                f"{path}: the model was trained with {key}={model.features.get(key)}, but this run uses {key}={value}"
            )
