"""Checking the options of a job, and keeping those that its author chose for the next run."""

from dataclasses import replace
from typing import Any

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import shell_word
from swipe_torch.methods.registry import method_entry
from swipe_torch.settings import InferSettings, JobSettings, validate

PAGE_OPTIONS = ("title", "description", "url", "language", "single_file")
# Each is None unless it is given. Options that say what to read, or name a file, hold for one run only.
KEPT_OPTIONS = (*PAGE_OPTIONS, "shape", "reverse", "steady", "crop", "max_size", "quality", "format", "background")


def check_options(settings: JobSettings) -> None:
    """Refuse values that are out of range, or do not go together."""
    validate(settings)
    method = settings.method.name
    if settings.shape not in (None, "auto", *method_entry(method).shapes) and not settings.poses:
        raise SwipeError(f"shape={settings.shape}: method={method} cannot lay that out; use the default method")
    if settings.pair is not None and len(set(settings.pair)) != 2:
        raise SwipeError(f"pair={settings.pair}: give two different frame numbers, as [3,4]")


def chosen_options(settings: InferSettings) -> dict[str, Any]:
    """Those that a rerun keeps."""
    return {key: value for key in KEPT_OPTIONS if (value := getattr(settings, key)) is not None}


def with_kept_options(settings: InferSettings, earlier: dict[str, Any], progress: Progress) -> InferSettings:
    """The settings, with each option that is not given taken from the `earlier` run."""
    kept = {key: earlier[key] for key in KEPT_OPTIONS if key in earlier and getattr(settings, key) is None}
    if not kept or not settings.keep_options:
        return settings
    typed = " ".join(shell_word(f"{key}={value}") for key, value in kept.items())
    reminder = f"Kept from the last run, unless you give keep_options=false: {typed}"
    settings = replace(settings, **kept)
    try:
        check_options(settings)
    except (SwipeError, TypeError) as error:
        raise SwipeError(f"{error}. {reminder}") from error
    progress.say(reminder)
    return settings
