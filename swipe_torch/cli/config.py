"""From overrides to checked settings, through Hydra."""

import difflib
import re
from dataclasses import fields, is_dataclass
from importlib.resources import files
from typing import Any

from hydra import compose, initialize_config_module
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from swipe_torch.errors import SwipeError, first_line
from swipe_torch.methods.registry import METHODS, default_method
from swipe_torch.settings import validate

from .commands import COMMANDS
from .overrides import restore

CONFIG_MODULE = "swipe_torch.conf"
WITH_CONFIG_FILES = ("infer", "batch", "train")


def register_schemas() -> None:
    store = ConfigStore.instance()
    for name, command in COMMANDS.items():
        node = OmegaConf.structured(command.settings)
        if name in WITH_CONFIG_FILES:
            # The chosen method brings its own schema.
            node.method = "???"
        store.store(name, node, "schema" if name in WITH_CONFIG_FILES else None)
    for name in METHODS:
        store.store(name, default_method(name), "schema/method")
        if not files(CONFIG_MODULE).joinpath("method", f"{name}.yaml").is_file():
            store.store(name, default_method(name), "method")


def _keys(settings: Any, prefix: str = "") -> list[str]:
    keys = []
    for entry in fields(settings):
        value = getattr(settings, entry.name)
        if entry.name != "name":
            keys += [prefix + entry.name, *(_keys(value, f"{prefix}{entry.name}.") if is_dataclass(value) else [])]
    return keys


def check_keys(name: str, overrides: list[str]) -> None:
    """Hydra's own message for a misspelt key runs to several lines and suggests adding the key."""
    given = {key.lstrip("+~"): value for key, _, value in (override.partition("=") for override in overrides)}
    known = _keys(COMMANDS[name].settings()) + ["preset"] * (name == "train")
    if "method" in given and "method" in known:
        methods = [default_method(method) for method in given["method"].split(",")]
        known = [key for key in known if not key.startswith("method.")]
        known += [key for method in methods for key in _keys(method, "method.")]
    for key in given:
        if key not in known and not re.match("hydra[./]", key):
            close = difflib.get_close_matches(key, known, 1)
            raise SwipeError(f"{key}: no such option; " + (f"did you mean {close[0]}?" if close else "see --help"))


def explained(error: Exception, overrides: list[str]) -> SwipeError:
    """One line from a Hydra or OmegaConf error."""
    cause = error.__cause__ if isinstance(error.__cause__, OmegaConfBaseException) else error
    culprit = next((override for override in overrides if override in str(error)), getattr(cause, "full_key", None))
    return SwipeError(f"{culprit or 'bad option'}: {first_line(cause)}")


def settings_of(config: DictConfig) -> Any:
    settings = OmegaConf.to_object(config)
    restore(settings)
    validate(settings)
    return settings


def load_settings(name: str, overrides: list[str]) -> Any:
    try:
        with initialize_config_module(CONFIG_MODULE, version_base="1.3"):
            return settings_of(compose(name, overrides))
    except (HydraException, OmegaConfBaseException) as error:
        raise explained(error, overrides) from error
