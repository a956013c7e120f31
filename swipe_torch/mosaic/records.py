"""What a mosaic holds. docs/output.md describes each field."""

from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Gt, Len, MinLen

from swipe_torch.errors import Notice

# The page's colour, unless `background` gives one.
DARK = "#101114"

Length = Annotated[float, Gt(0)]
Point = Annotated[list[float], Len(2, 2)]


@dataclass(frozen=True)
class PlacedFrame:
    index: int
    time: float | None
    x: float
    y: float
    rotation_deg: float
    sigma_x: float
    sigma_y: float
    image: str | None
    preview: str | None = None
    medium: str | None = None
    name: str | None = None
    sharpness: float = 1.0
    guessed: bool = False
    segment: int = 0
    scale: Length = 1.0
    subject_x: float = 0.0
    subject_y: float = 0.0
    replay: bool = False
    orbiting: float | None = None
    clip: str | None = None


@dataclass(frozen=True)
class Overview:
    """The part of the map that overview.jpg covers, in source pixels."""

    left: float
    top: float
    width: float
    height: float
    image: str = "overview.jpg"


@dataclass(frozen=True)
class Join:
    """Two frames that line up. `matrix`, row by row, takes the first's pixels from its centre to the second's."""

    first: int
    second: int
    matrix: list[float]
    gain: float  # brings the first to the second's brightness


@dataclass(frozen=True)
class Pin:
    frame: int
    x: float
    y: float
    text: str
    link: str | None = None
    seen: dict[str, Point] = field(default_factory=dict)
    edited: bool = False  # it was made or changed in the editor, so no pins file holds it
    given_at: Annotated[list[float], Len(3, 3)] | None = None  # the pins file's frame, x and y, if a rerun moved it

    @property
    def entry(self) -> "Pin":
        """The pin as it was given."""
        frame, x, y = self.given_at or (self.frame, self.x, self.y)
        return Pin(int(frame), x, y, self.text, self.link)

    def moved_to(self, frame: int, x: float, y: float) -> "Pin":
        """The same pin, given by another place and not yet tracked. One from a pins file remembers its entry."""
        entry = [float(self.entry.frame), self.entry.x, self.entry.y]
        given_at = None if self.edited or entry == [frame, x, y] else entry
        return replace(self, frame=frame, x=x, y=y, seen={}, given_at=given_at)


@dataclass(frozen=True)
class Opening:
    """The first view. x and y are from the frame's centre."""

    frame: int
    zoom: float = 1.0
    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True)
class Contents:
    width: Annotated[int, Gt(0)]
    height: Annotated[int, Gt(0)]
    frames: Annotated[list[PlacedFrame], MinLen(1)]
    _: KW_ONLY
    # The map
    shape: str = "flat"
    wrap_x: Length | None = None
    wrap_y: Length | None = None
    joins: list[Join] = field(default_factory=list)
    motion: str | None = None
    overview: Overview | None = None
    # The page
    title: str = ""
    description: str = ""
    url: str | None = None
    background: str | None = None
    pins: list[Pin] = field(default_factory=list)
    opening: Opening | None = None
    # How it was made
    warnings: list[Notice] = field(default_factory=list)
    guessed: list[list[int]] = field(default_factory=list)
    loop_closures: list[list[int]] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    model: str | None = None
    # Where it was written or read. Never stored.
    folder: Path | None = field(default=None, compare=False)

    @property
    def dragged(self) -> list[PlacedFrame]:
        return [frame for frame in self.frames if frame.image and not frame.replay]

    def orbiting(self, frame: PlacedFrame) -> float:
        """From 0, where the picture slides with the map, to 1, where it stays put."""
        return float(self.shape == "orbit") if frame.orbiting is None else frame.orbiting

    def steady_centre(self, frame: PlacedFrame) -> tuple[float, float]:
        """Where the frame's centre lies once its subject's straying is taken out."""
        return frame.x - self.orbiting(frame) * frame.subject_x, frame.y - self.orbiting(frame) * frame.subject_y

    @property
    def is_orbit(self) -> bool:
        """From end to end. A mixed walk may be mostly one."""
        return self.shape == "orbit" and self.frames[0].orbiting is None
