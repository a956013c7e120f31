"""The whole job: read the frames, place them, and write the mosaic.

Torch takes seconds to import, so everything that can be checked without it is checked first, and the frames are
read while it loads.
"""

import os
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swipe_torch.errors import SwipeError
from swipe_torch.helpers.parallel import meanwhile
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.signature import is_ours
from swipe_torch.helpers.storage import check_nothing_in_the_way, default_out, listed_paths, local_path, optional_path
from swipe_torch.media import Selection, Source, open_sources
from swipe_torch.media.frame import MAX_FRAMES, Frame
from swipe_torch.media.photos import Photos
from swipe_torch.media.picks import Picks
from swipe_torch.media.working import read_mask, working_size
from swipe_torch.methods.registry import default_method, require_installed
from swipe_torch.mosaic.folder import Staging, staged_output
from swipe_torch.settings import InferSettings, Method, from_keywords, parse_seconds, required

from .options import INPUT_FILES, check_options, chosen_options, options_to_keep, with_kept_options

if TYPE_CHECKING:
    from swipe_torch.mosaic.document import Mosaic
    from swipe_torch.mosaic.earlier import Earlier
    from swipe_torch.mosaic.records import Pin, PlacedFrame
    from swipe_torch.pins.keeping import GivenPins

    from .choosing import Choice
    from .locating import Findings, Guides
    from .reading import Reading

_COUNT_SLACK = 1.1


@dataclass(frozen=True)
class Clip:
    _source: Source
    _paths: list[str]  # of the source, absolute
    _reading: "Reading"
    _guides: "Guides"
    _pins: "GivenPins"
    _settings: InferSettings
    _progress: Progress

    def __len__(self) -> int:
        return len(self._reading.working)


@dataclass(frozen=True)
class Located:
    frames: list["PlacedFrame"]  # in source pixels, with no images yet
    _clip: Clip
    _findings: "Findings"


def selection_of(settings: InferSettings, end_frame: int | None = None) -> Selection:
    start, end = parse_seconds("start", settings.start), parse_seconds("end", settings.end)
    if end is not None and end <= (start or 0):
        raise SwipeError(f"end={settings.end}: must be later than start={settings.start or 0}")
    return Selection(start, end, settings.stride, end_frame, Picks.parse("drop", settings.drop))


def introduce(source: Source, settings: InferSettings, progress: Progress) -> None:
    """Say the first line of progress."""
    progress.say(f"{source.path.name}: {source.size[0]}x{source.size[1]}, method={settings.method.name}")


def check_room(settings: InferSettings, out: Path) -> None:
    """Refuse to go on if a file of the user's has a name that these options need."""
    names = ["mosaic.html"] * bool(settings.single_file) + ["path.png", "pair.png"] * settings.diagnostics
    check_nothing_in_the_way(out, names, is_ours)


def given_pins(settings: InferSettings, source: Source) -> list["Pin"] | None:
    if not (path := optional_path(settings.pins)):
        return None
    from swipe_torch.pins.entries import read_pins

    pins, whole = read_pins(path, source.size), settings.start is None and settings.end is None
    # A video's count is its container's word, so only a frame well past it is surely wrong.
    beyond = (
        _COUNT_SLACK * (source.count_hint + 1) * settings.stride
        if source.count_hint and whole
        else MAX_FRAMES * settings.stride
    )
    for number, pin in enumerate(pins, 1):
        if pin.frame >= beyond or (whole and pin.frame % settings.stride):
            cause = (
                f"is past the end of {source.path.name}"
                if pin.frame >= beyond
                else f"is skipped by stride={settings.stride}"
            )
            raise SwipeError(f"{path}: pin {number}: frame {pin.frame} {cause}")
    return pins


def given_words(settings: InferSettings, earlier: "Mosaic | None") -> dict[str, str]:
    """Those of `words=`, or else those that the earlier mosaic has in the same language."""
    from swipe_torch.mosaic.words import check_language, read_words

    is_kept = earlier and settings.keep_options and earlier.language == settings.page_language
    words = (
        read_words(path) if (path := optional_path(settings.words)) else earlier.words if earlier and is_kept else {}
    )
    check_language(settings.page_language, words)
    return words


def first_path(settings: InferSettings) -> Path:
    """Check the options, and that the files which they name exist. Returns the path that names the source."""
    check_options(settings)
    videos = listed_paths(required("video", settings.video))
    selection_of(settings)
    for key in INPUT_FILES:
        optional_path(getattr(settings, key))
    require_installed(settings.method.name)
    return videos[0]


def open_input(settings: InferSettings, typed: InferSettings, end_frame: int | None = None) -> "Choice":
    """Open the frames' source. A kept option may name a photo that has since gone, but a `typed` one may not."""
    source = open_sources(listed_paths(required("video", settings.video)), selection_of(settings, end_frame))
    from .choosing import check_picks, first_choice

    check_picks(source, typed)
    source = (choice := first_choice(source, settings)).source
    if mask := optional_path(settings.mask):
        read_mask(mask, source.size, working_size(source.size, settings.method.width))
    given_pins(settings, source)
    return choice


def output_folder(settings: InferSettings, source: Path) -> Path:
    return default_out(source) if settings.out is None else local_path(settings.out)


def _load_guides(settings: InferSettings) -> "Guides":
    from .locating import open_guides

    return open_guides(settings)


def _until_it_fails(frames: Iterator[Frame], loading: Future) -> Iterator[Frame]:
    """So that a bad model, poses file or device does not wait for a long video."""
    for frame in frames:
        if loading.done():
            loading.result()
        yield frame


@contextmanager
def read(choice: "Choice", settings: InferSettings, progress: Progress, scratch: Path | None = None) -> Iterator[Clip]:
    """Photos of which sorting sets some aside are read again without them."""
    from swipe_torch.pins.keeping import GivenPins

    from .choosing import sorted_choice
    from .reading import Reading

    source = choice.source
    pins = GivenPins(given_pins(settings, source))
    with tempfile.TemporaryFile(dir=scratch) as file:
        with progress.timed("read"):
            reading = Reading(choice, settings, file, scratch, progress)
        with meanwhile(partial(_load_guides, settings)) as guides, progress.timed("read"):
            reading.run(pins.catching(_until_it_fails(reading.frames, guides), source.size))
            if isinstance(source, Photos) and not choice.is_sorted:
                with progress.timed("sort"):
                    reading.choice, reading.glances = sorted_choice(source, reading.glances, settings), []
                if reading.choice.set_aside:
                    reading = Reading(reading.choice, settings, file, scratch, progress)
                    reading.run(reading.frames)
            reading.working.order = reading.choice.order
            reading.working.notices += reading.choice.notices
            if not guides.done():
                progress.say("Waiting for torch to load")
        paths = [os.path.abspath(path) for path in listed_paths(required("video", settings.video))]
        yield Clip(source, paths, reading, guides.result(), pins, settings, progress)


def locate(clip: Clip) -> Located:
    """Match the frames and lay them out. Nothing is written."""
    from .locating import find_layout

    findings = find_layout(clip._reading, clip._guides, clip._settings, clip._progress)
    return Located(findings.mosaic.frames, clip, findings)


def export(
    located: Located, settings: InferSettings, earlier: "Earlier", staging: Staging, fingerprint: str = ""
) -> "Mosaic":
    """Write the pictures and the documents, with whatever the author had added to the `earlier` mosaic."""
    from swipe_torch.hiding.carrying import hidden_again
    from swipe_torch.hiding.covering import covered
    from swipe_torch.mosaic.document import stage_documents
    from swipe_torch.mosaic.pictures import as_filmed
    from swipe_torch.mosaic.write import write_pictures
    from swipe_torch.pins.keeping import with_authors_work

    clip, findings, progress = located._clip, located._findings, located._clip._progress
    with progress.timed("write"):
        filmed = as_filmed(findings.mosaic, findings.filmed)
        hidden = hidden_again(earlier.mosaic, filmed, settings.unhide, staging.target, progress)
        mosaic = replace(findings.mosaic, hidden=hidden)
        kept = covered(mosaic, findings.kept, staging.scratch, progress) if hidden else findings.kept
        # The plots show frames as they were filmed.
        for name, picture in {} if hidden else findings.plots.items():
            (staging.folder / name).write_bytes(picture)
        mosaic = write_pictures(mosaic, findings.field, kept, clip._source.path, staging, settings, progress)
        mosaic = replace(mosaic, language=settings.page_language, words=given_words(settings, earlier.mosaic))
        mosaic, author = with_authors_work(
            mosaic, as_filmed(mosaic, findings.filmed), clip._pins, earlier, staging.target, progress
        )
        inputs = {key: os.path.abspath(local_path(path)) for key in INPUT_FILES if (path := getattr(settings, key))}
        author = replace(author, source=clip._paths, options=chosen_options(settings), fingerprint=fingerprint)
        author = replace(author, inputs=inputs, set_aside=clip._reading.choice.set_aside)
        return stage_documents(mosaic, author, staging, staging.folder if settings.single_file else None)


def infer(
    settings: InferSettings, progress: Progress | None = None, end_frame: int | None = None, fingerprint: str = ""
) -> "Mosaic":
    """The whole job, from options to a finished folder. A batch's `fingerprint` is kept in the author's file."""
    out, progress = output_folder(settings, first_path(settings)), progress or Progress(settings.quiet)
    # The output is claimed first, so that a folder that cannot be written fails before the long work.
    with staged_output(out) as staging:
        from swipe_torch.mosaic.earlier import read_earlier

        earlier, typed = read_earlier(out), settings
        settings = with_kept_options(settings, options_to_keep(earlier.author, settings), progress)
        choice = open_input(settings, typed, end_frame)
        introduce(choice.source, settings, progress)
        check_room(settings, out)
        given_words(settings, earlier.mosaic)
        with read(choice, settings, progress, staging.scratch) as clip:
            return replace(export(locate(clip), settings, earlier, staging, fingerprint), folder=out)


def settings_from_keywords(method: str | Method, **options: Any) -> InferSettings:
    return from_keywords(InferSettings, method=default_method(method) if isinstance(method, str) else method, **options)


def build_mosaic(
    video: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    out: str | os.PathLike[str] | None = None,
    *,
    method: str | Method = "default",
    quiet: bool = True,
    **options: Any,
) -> "Mosaic":
    """Turn a video, several videos or a folder of photos into a mosaic folder.

    The options are those of `swipe-mosaic infer`. Raises `SwipeError` for bad input. Warnings are in the result's
    `warnings`.
    """
    return infer(settings_from_keywords(method, video=video, out=out, quiet=quiet, **options))
