"""The three stages of `build_mosaic`, for programs that want to stop or step in between them."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from swipe_torch.errors import explain_os_errors
from swipe_torch.helpers.progress import Progress
from swipe_torch.helpers.storage import local_path
from swipe_torch.job import pipeline
from swipe_torch.job.options import PAGE_OPTIONS, options_to_keep, with_kept_options
from swipe_torch.job.pipeline import Clip, Located, locate
from swipe_torch.mosaic.document import Mosaic
from swipe_torch.mosaic.earlier import read_earlier
from swipe_torch.mosaic.folder import staged_output
from swipe_torch.settings import Method

__all__ = ["Clip", "Located", "export", "locate", "read"]


@contextmanager
def read(
    video: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    method: str | Method = "default",
    **options: object,
) -> Iterator[Clip]:
    """Decode the frames, which can be located until the block ends. The options hold for all three stages."""
    settings = typed = pipeline.settings_from_keywords(method, video=video, **{"quiet": True, **options})
    pipeline.first_path(settings)
    progress = Progress(settings.quiet)
    if settings.out is not None:
        author = read_earlier(local_path(settings.out)).author
        settings = with_kept_options(settings, options_to_keep(author, settings), progress)
    choice = pipeline.open_input(settings, typed)
    pipeline.introduce(choice.source, settings, progress)
    if settings.words:
        pipeline.given_words(settings, None)
    with ExitStack() as stack:
        with explain_os_errors(Path(tempfile.gettempdir()), "keep the frames there"):
            clip = stack.enter_context(pipeline.read(choice, settings, progress))
        yield clip


def export(located: Located, out: str | os.PathLike[str] | None = None) -> Mosaic:
    """Write the mosaic folder, by default where `infer` would."""
    settings = located._clip._settings
    folder = pipeline.output_folder(settings, located._clip._source.path) if out is None else local_path(out)
    with staged_output(folder) as staging:
        earlier = read_earlier(folder)
        # It is too late for those that shape the map or the pictures.
        kept = {key: value for key, value in earlier.author.options.items() if key in PAGE_OPTIONS}
        settings = with_kept_options(settings, kept, located._clip._progress)
        pipeline.check_room(settings, folder)
        return replace(pipeline.export(located, settings, earlier, staging), folder=folder)
