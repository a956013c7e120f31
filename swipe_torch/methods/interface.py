"""What a method is. This imports nothing heavy, because `--help` lists the methods."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from swipe_torch.settings import Method


def deferred(name: str) -> Callable[..., Any]:
    """The callable at "module:attribute" within `swipe_torch.methods`, imported when it is first called."""
    return lambda *arguments: resolve_name(f"swipe_torch.methods.{name}")(*arguments)


@dataclass(frozen=True)
class MethodEntry:
    # () -> its default settings
    settings: Callable[[], Method]
    # (placing.Task) -> placing.Estimator
    estimator: Callable[..., Any]
    # (placing.Task, its estimator) -> placing.Placement
    place: Callable[..., Any]
    # For a method with a model: (settings, the user's model file or None) -> forest.store.Model
    model: Callable[..., Any] | None = None
    # For a method that can be trained: (settings) -> training.fitting.Recipe
    recipe: Callable[..., Any] | None = None
    # The extra that it needs, and a module that shows it is installed.
    extra: tuple[str, str] | None = None
    # The shapes of map that it can lay out.
    shapes: tuple[str, ...] = ("flat",)
