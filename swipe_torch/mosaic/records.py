"""What a mosaic holds. docs/output.md describes each field."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from annotated_types import Gt, Len, MinLen

from swipe_torch.errors import Notice
from swipe_torch.layout.record import ORBIT_RADIUS

# The page's colour, unless `background` or the pictures' edge gives one.
DARK = "#101114"
# A cover's colour. It reaches past its box by this share of the box's shorter side, and this share of a frame's.
COVER, _COVER_MARGIN, _LEAST_COVER_MARGIN = "#808080", 0.2, 0.012

Length = Annotated[float, Gt(0)]
Box = Annotated[list[float], Len(4, 4)]  # left, top, right and bottom
Point = Annotated[list[float], Len(2, 2)]


@dataclass(frozen=True)
class Camera:
    position: Annotated[list[float], Len(3, 3)]
    rotation: Annotated[list[float], Len(4, 4)]  # from its own axes to the world's, as a quaternion x, y, z, w


@dataclass(frozen=True)
class Lens:
    focal: Length  # in source pixels
    barrel: float = 0.0


@dataclass(frozen=True)
class Window:
    """What every picture shows, in units of about a source pixel."""

    width: Annotated[int, Gt(0)]
    height: Annotated[int, Gt(0)]
    aimed: bool = False  # the subject is level and still in it, so pictures are drawn unturned and unmoved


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
    camera: Camera | None = field(default=None, hash=False)
    matrix: Annotated[list[float], Len(9, 9)] | None = field(default=None, hash=False)
    gain: Annotated[list[Length], Len(3, 3)] | None = field(default=None, hash=False)
    eased: bool = False

    @property
    def to_window(self) -> np.ndarray:
        """(3, 3) from the source frame's pixels to the window's, both counted from their centres."""
        return np.eye(3) if self.matrix is None else np.reshape(self.matrix, (3, 3))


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
    edited: bool = False  # it was made or changed in the studio, so no pins file holds it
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
class Hidden:
    """Something that is covered. Boxes are in source pixels from a frame's top left."""

    frame: int
    box: Box  # as it was drawn there
    seen: dict[str, Box] = field(default_factory=dict)  # where it is, or may be, in each saved frame
    found: list[int] = field(default_factory=list)  # the frames in which that is no guess
    number: int = 1  # by which its author knows it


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
    lens: Lens | None = None
    window: Window | None = None
    # The page
    title: str = ""
    description: str = ""
    url: str | None = None
    background: str | None = None
    edge_colour: str | None = None
    language: str = "en"
    words: dict[str, str] = field(default_factory=dict)
    pins: list[Pin] = field(default_factory=list)
    opening: Opening | None = None
    hidden: list[Hidden] = field(default_factory=list)
    # How it was made
    warnings: list[Notice] = field(default_factory=list)
    chance: float | None = None
    guessed: list[list[int]] = field(default_factory=list)
    loop_closures: list[list[int]] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    model: str | None = None
    # Where it was written or read. Never stored.
    folder: Path | None = field(default=None, compare=False)

    @property
    def dragged(self) -> list[PlacedFrame]:
        return [frame for frame in self.frames if frame.image and not frame.replay]

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def window_size(self) -> tuple[int, int]:
        return (self.window.width, self.window.height) if self.window else self.size

    @property
    def is_redrawn(self) -> bool:
        """Whether the pictures differ from the source frames in more than size."""
        return bool(self.window) or any(frame.gain for frame in self.frames)

    @property
    def page_colour(self) -> str:
        """As #rrggbb, or "none"."""
        return self.background or self.edge_colour or DARK

    @property
    def radian(self) -> float:
        """The length of one on an orbit's map."""
        return ORBIT_RADIUS * math.sqrt(self.width * self.height)

    def covers(self, frame: PlacedFrame) -> list[list[float]]:
        """The boxes of the source frame that are painted over."""
        boxes = np.reshape([box for one in self.hidden if (box := one.seen.get(str(frame.index)))], (-1, 4))
        margins = _COVER_MARGIN * (boxes[:, 2:] - boxes[:, :2]).min(1) + _LEAST_COVER_MARGIN * min(self.size)
        return (boxes + np.outer(margins, [-1, -1, 1, 1])).tolist()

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
