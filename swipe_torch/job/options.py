"""Checking the options of a job, and keeping those that its author chose for the next run."""

import os
from dataclasses import replace
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Any

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import listed, listed_paths, shell_word
from swipe_torch.media.picks import Picks
from swipe_torch.methods.registry import method_entry
from swipe_torch.settings import InferSettings, JobSettings, required, validate

if TYPE_CHECKING:
    from swipe_torch.mosaic.author import AuthorFile

# A reminder shows this many characters of a value.
_SHOWN = 200
PAGE_OPTIONS = ("title", "description", "url", "language", "single_file")
# Each is None unless it is given. Options that say what to read, or name a file, hold for one run only.
KEPT_OPTIONS = (*PAGE_OPTIONS, "shape", "reverse", "steady", "crop", "max_size", "quality", "format", "background")
# These are kept only while the source has the same name, since they mean nothing for another.
OF_THE_SOURCE = ("drop", "keep", "order", "rings", "closed")
# The files beside the source that shape a map. The author's file records where they were.
INPUT_FILES = ("model", "mask", "poses")


def check_options(settings: JobSettings) -> None:
    """Refuse values that are out of range, or do not go together."""
    validate(settings)
    method = settings.method.name
    if settings.shape not in (None, "auto", *method_entry(method).shapes) and not settings.poses:
        raise SwipeError(f"shape={settings.shape}: method={method} cannot lay that out; use the default method")
    for key in ("drop", "keep", "order"):
        Picks.parse(key, getattr(settings, key))
    if names := Picks.parse("unhide", settings.unhide).names:
        raise SwipeError(f"unhide={names[0]}: give the numbers of hidden things, such as [1,2], or all")
    if unknown := set(listed(settings.forget or "")) - {"", *KEPT_OPTIONS, *OF_THE_SOURCE}:
        raise SwipeError(f"forget={min(unknown)}: choose from {', '.join(KEPT_OPTIONS + OF_THE_SOURCE)}")
    if settings.pair is not None and len(set(settings.pair)) != 2:
        raise SwipeError(f"pair={settings.pair}: give two different frame numbers, as [3,4]")


def chosen_options(settings: InferSettings) -> dict[str, Any]:
    """Those that a rerun keeps."""
    return {key: value for key in KEPT_OPTIONS + OF_THE_SOURCE if (value := getattr(settings, key)) is not None}


def options_to_keep(author: "AuthorFile", settings: InferSettings) -> dict[str, Any]:
    """Those of the author's file that hold for this source."""
    names = [Path(os.path.abspath(path)).name for path in listed_paths(required("video", settings.video))]
    is_same = names == [Path(path).name for path in author.source]
    keys = {*KEPT_OPTIONS, *OF_THE_SOURCE * is_same} - set(listed(settings.forget or ""))
    return {key: value for key, value in author.options.items() if key in keys}


def with_kept_options(settings: InferSettings, earlier: dict[str, Any], progress: Progress) -> InferSettings:
    """The settings, with each option that is not given taken from the `earlier` run."""
    kept = {key: value for key, value in earlier.items() if getattr(settings, key) is None}
    if not kept or not settings.keep_options:
        return settings
    typed = " ".join(
        shell_word(f"{key}={shorten(str(value), _SHOWN, placeholder='...')}") for key, value in kept.items()
    )
    reminder = f"Kept from the last run, unless you give keep_options=false: {typed}"
    settings = replace(settings, **kept)
    try:
        check_options(settings)
    except (SwipeError, TypeError) as error:
        raise SwipeError(f"{error}. {reminder}") from error
    progress.say(reminder)
    return settings
