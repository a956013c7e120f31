"""A fitted forest and its predictions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from swipe_torch.compute.batches import upload

# A chance above this is more likely than not.
LIKELY = 0.5


@dataclass(frozen=True)
class Gaussian:
    mean: Tensor  # (N, outputs)
    variance: Tensor  # (N, outputs)


@dataclass(frozen=True)
class Forest:
    """All trees' nodes in flat arrays. A leaf is its own left child and has an infinite threshold."""

    roots: Tensor  # (trees,)
    feature: Tensor  # (nodes,)
    threshold: Tensor  # (nodes,); a greater value goes to the node after the left child
    left: Tensor  # (nodes,)
    mean: Tensor  # (nodes, outputs)
    variance: Tensor  # (nodes, outputs)
    depth: int
    feature_count: int

    def tensors(self) -> dict[str, Tensor]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Tensor)}

    @cached_property
    def _copies(self) -> dict[torch.device, "Forest"]:
        return {}

    def to(self, device: torch.device) -> "Forest":
        """It stays on a GPU once it has been sent there."""
        if device.type == "cpu" or self.roots.device.type != "cpu":
            return replace(self, **{name: tensor.to(device) for name, tensor in self.tensors().items()})  # type: ignore[arg-type]
        if device not in self._copies:
            sent: Any = {name: upload(tensor.numpy(), device) for name, tensor in self.tensors().items()}
            self._copies[device] = replace(self, **sent)
        return self._copies[device]

    def leaves(self, features: Tensor) -> Tensor:
        """(N, trees): where each of the (N, feature_count) rows ends up."""
        if features.shape[1] != self.feature_count:
            raise ValueError(f"the forest reads {self.feature_count} features, not {features.shape[1]}")
        shape, node = (len(features), len(self.roots)), self.roots.repeat(len(features))
        for _ in range(self.depth):
            value = features.gather(1, self.feature.index_select(0, node).view(shape)).flatten()
            node = self.left.index_select(0, node) + (value > self.threshold.index_select(0, node))
        return node.view(shape)

    def predict(self, features: Tensor) -> Gaussian:
        leaves = self.leaves(features)
        means, variances = (torch.nn.functional.embedding(leaves, table) for table in (self.mean, self.variance))
        # Trees that agree on a vague leaf are not certain, so the leaves' own variance counts too.
        return Gaussian(means.mean(1), means.var(1, correction=0) + variances.mean(1))

    def feature_use(self) -> Tensor:
        """(feature_count,): how many splits read each feature."""
        return torch.bincount(self.feature[self.threshold.isfinite()], minlength=self.feature_count)
