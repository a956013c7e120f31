"""Running a command once, or as a sweep through one of Hydra's launchers."""

import argparse
import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from swipe_torch.errors import SwipeError, require_extra
from swipe_torch.helpers.storage import default_out, listed_paths, local_path
from swipe_torch.settings import BatchSettings, InferSettings, required

from .commands import COMMANDS
from .config import (
    CONFIG_MODULE,
    WITH_CONFIG_FILES,
    check_keys,
    explained,
    load_settings,
    register_schemas,
    settings_of,
)
from .overrides import protect

_SWEEP_FLAGS = ("--multirun", "-m")
_FLAGS_WITH_A_VALUE = ("--cfg", "--config-dir", "--config-name")
_PRIVATE_RAY = "++hydra.callbacks.private_ray._target_=swipe_torch.cli.local_ray.PrivateRay"


def _own_output(settings: Any, number: int) -> str:
    """In a sweep, out= is the folder that holds each job's numbered result."""
    if isinstance(settings, InferSettings):
        first = listed_paths(required("video", settings.video))[0]
        return str(local_path(settings.out or ".") / f"{number}_{default_out(first)}")
    return str(local_path(settings.out or "trained") / f"{number}_{settings.method.name}.safetensors")


@dataclass(frozen=True)
class _Job:
    """One run of a command. A launcher may send it to another process or machine."""

    name: str
    folder: Path

    def run(self, config: DictConfig) -> None:
        job = HydraConfig.get()
        try:
            with contextlib.chdir(self.folder):
                settings = settings_of(config)
                # The parts of a batch fill one catalogue.
                if job.mode == RunMode.MULTIRUN and not isinstance(settings, BatchSettings):
                    settings.out = _own_output(settings, job.job.num)
                COMMANDS[self.name].run(settings)
        except SwipeError as error:
            if job.mode != RunMode.MULTIRUN:
                raise
            # Hydra finishes the other jobs, then raises only the first failure.
            print(f"error: job {job.job.num}: {error}", file=sys.stderr, flush=True)
            raise SwipeError(f"not every job succeeded; the first to fail was {job.job.num}: {error}") from error


@contextlib.contextmanager
def _plain_argparse_help() -> Iterator[None]:
    """Hydra gives argparse one help text that is not a string, which Python 3.14 refuses. We never show its help."""
    parser: Any = argparse.ArgumentParser
    add_argument = parser.add_argument

    def without_help(self: argparse.ArgumentParser, *names: str, **options: Any) -> argparse.Action:
        return add_argument(self, *names, **{**options, "help": None})

    parser.add_argument = without_help
    try:
        yield
    finally:
        parser.add_argument = add_argument


@contextlib.contextmanager
def sweep_folder(overrides: list[str]) -> Iterator[list[str]]:
    """The override for where Hydra records a sweep. Cluster jobs are passed through there, so it must be shared."""
    if any(override.lstrip("+").startswith("hydra.sweep.dir=") for override in overrides):
        yield []
    elif any("launcher=submitit" in override for override in overrides):
        # These records hold the jobs' only logs, so they stay.
        yield ["hydra.sweep.dir='sweep-logs/${now:%Y-%m-%d_%H-%M-%S}'"]
    else:
        here = Path.cwd() if os.access(".", os.W_OK) else None
        with tempfile.TemporaryDirectory(prefix=".swipe-torch-sweep-", dir=here) as records:
            quoted = QuotedString(records.replace("${", "\\${"), Quote.single).with_quotes()
            yield [f"hydra.sweep.dir={quoted}"]


def _run_through_hydra(name: str, flags: list[str], overrides: list[str]) -> None:
    if name not in WITH_CONFIG_FILES:
        raise SwipeError(f"{flags[0]}: only infer, batch and train take Hydra's flags")
    if "hydra/launcher=ray" in overrides:
        require_extra("ray", "hydra/launcher=ray", "ray")
    if any("launcher=submitit" in override for override in overrides):
        require_extra("slurm", "a submitit launcher", "submitit")
    job = _Job(name, Path.cwd())

    def task(config: DictConfig) -> None:
        job.run(config)

    arguments, full_error = sys.argv, os.environ.get("HYDRA_FULL_ERROR", "0")
    with sweep_folder(overrides) as records, _plain_argparse_help():
        sys.argv = [arguments[0], *flags, *overrides, *records, _PRIVATE_RAY]
        # This makes Hydra raise errors instead of printing a traceback and exiting.
        os.environ["HYDRA_FULL_ERROR"] = "1"
        try:
            hydra.main(f"pkg://{CONFIG_MODULE}", name, version_base="1.3")(task)()
        except (HydraException, OmegaConfBaseException) as error:
            raise explained(error, overrides) from error
        finally:
            sys.argv, os.environ["HYDRA_FULL_ERROR"] = arguments, full_error


def launch(name: str, arguments: list[str]) -> None:
    command, flags, overrides = COMMANDS[name], [], []
    sweeping, remaining = bool(set(_SWEEP_FLAGS) & set(arguments)), iter(arguments)
    for argument in remaining:
        if argument in _FLAGS_WITH_A_VALUE:
            flags += [argument, next(remaining, "")]
        elif argument in _SWEEP_FLAGS or argument.partition("=")[0] in _FLAGS_WITH_A_VALUE:
            flags.append(argument)
        elif argument.startswith("-"):
            raise SwipeError(f"{argument}: no such flag; options are written key=value, see --help")
        else:
            overrides.append(protect(argument, command.settings, sweeping))
    check_keys(name, overrides)
    register_schemas()
    if flags:
        _run_through_hydra(name, flags, overrides)
    else:
        command.run(load_settings(name, overrides))
