"""What a mosaic holds. docs/output.md describes each field."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from swipe_torch.errors import Notice

# The page's colour, unless `background` gives one.
DARK = "#101114"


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
    scale: float = 1.0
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
    seen: dict[str, list[float]] = field(default_factory=dict)
    edited: bool = False  # it was made or changed in the editor, so no pins file holds it


@dataclass(frozen=True)
class Opening:
    """The first view. x and y are from the frame's centre."""

    frame: int
    zoom: float = 1.0
    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True)
class Contents:
    width: int
    height: int
    frames: list[PlacedFrame]
    title: str = ""
    overview: Overview | None = None
    warnings: list[Notice] = field(default_factory=list)
    guessed: list[list[int]] = field(default_factory=list)
    loop_closures: list[list[int]] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    model: str | None = None
    # Where it was written or read. Never stored.
    folder: Path | None = field(default=None, compare=False)
    shape: str = "flat"
    wrap_x: float | None = None
    motion: str | None = None
    description: str = ""
    url: str | None = None
    wrap_y: float | None = None
    background: str | None = None
    joins: list[Join] = field(default_factory=list)
    pins: list[Pin] = field(default_factory=list)
    opening: Opening | None = None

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
