"""Which photos make the map: those that sorting finds fit, as the author has overruled it."""

from contextlib import suppress
from dataclasses import dataclass, field

from swipe_torch.errors import Notice, SwipeError
from swipe_torch.helpers.parallel import image_workers, threaded_map
from swipe_torch.helpers.storage import display_name
from swipe_torch.layout.review import listing
from swipe_torch.media import Frame, Source
from swipe_torch.media.photos import PhotoPicture, Photos
from swipe_torch.media.picks import Picks
from swipe_torch.media.stills import UnreadablePhoto
from swipe_torch.mosaic.author import SetAside
from swipe_torch.settings import InferSettings
from swipe_torch.sorting import Glance, Sorting, sort_photos

_REASONS = {
    "copy": "smaller copies",
    "companion": "depth, normal or single-band pictures",
    "stack": "other exposures or focus of a stop",
    "empty": "the backdrop alone",
    "stranger": "not of the subject",
    "close_up": "close-ups, which lie apart on the map",
}


@dataclass(frozen=True)
class Choice:
    source: Source  # of the frames that make the map
    whole: Source  # and of those that lie apart as well
    apart: list[int] = field(default_factory=list)
    order: list[int] | None = None
    set_aside: list[SetAside] = field(default_factory=list)
    is_sorted: bool = True

    @property
    def notices(self) -> list[Notice]:
        """One line that says what was set aside and why."""
        named = {
            reason: listing([one.name for one in self.set_aside if one.reason == reason], 3) for reason in _REASONS
        }
        parts = "; ".join(f"{_REASONS[reason]} ({named[reason]})" for reason in _REASONS if named[reason])
        message = f"Set aside {len(self.set_aside)} of the pictures: {parts}. keep=[NAME] or keep=all keeps them."
        return [Notice("set_aside", message)] if parts else []


def glance_at(frame: Frame) -> Glance | None:
    """None for a video's frame, and for a photo that cannot be read."""
    with suppress(UnreadablePhoto):
        return Glance.of(frame.index, frame.picture) if isinstance(frame.picture, PhotoPicture) else None
    return None


def picked(source: Photos, key: str, settings: InferSettings) -> list[int]:
    """The numbers of the photos that an option names."""
    return Picks.parse(key, getattr(settings, key)).among(source.names.items())


def check_picks(source: Source, settings: InferSettings) -> None:
    """Refuse options that name a photo which is not there."""
    known = {display_name(name) for name in source.names.values()} if isinstance(source, Photos) else set()
    for key in ("keep", "drop", "order"):
        if unknown := [name for name in Picks.parse(key, getattr(settings, key)).names if name not in known]:
            what = "photo's name" if known else "frame's number, such as 12, or a range, such as 30-45"
            raise SwipeError(f"{key}={display_name(unknown[0])}: this is no {what} in {source.path}")
    for key in ("order", "rings"):
        if getattr(settings, key) and not isinstance(source, Photos):
            raise SwipeError(f"{key}= is for photos, and {source.path} is a video")


def sorted_choice(source: Photos, glances: list[Glance], settings: InferSettings) -> Choice:
    """From a glance at each of the source's photos."""
    given = picked(source, "order", settings)
    sorting = sort_photos(glances, {*picked(source, "keep", settings), *given}) if glances else Sorting()
    apart = [index for index, reason in sorting.aside.items() if reason == "close_up"]
    mapped = source.without(sorting.aside) if sorting.aside else source
    whole = source.without(sorting.aside.keys() - apart, mapped.size) if apart else mapped
    aside = [SetAside(index, display_name(source.names[index]), reason) for index, reason in sorting.aside.items()]
    return Choice(mapped, whole, apart, given or sorting.order, aside)


def first_choice(source: Source, settings: InferSettings) -> Choice:
    """Photos of one size are sorted later, from the reading itself. Otherwise sorting decides the size to read at."""
    if not isinstance(source, Photos):
        return Choice(source, source)
    if source.has_one_size:
        return Choice(source, source, is_sorted=False)
    glances = threaded_map(glance_at, source.frames(), image_workers(source.size))
    return sorted_choice(source, list(filter(None, glances)), settings)
