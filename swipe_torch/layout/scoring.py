"""How far a map's places are from the true ones."""

from dataclasses import dataclass

import numpy as np

# In degrees. Bearings that rise by less are judged on their azimuth alone.
_HAS_HEIGHT = 30
# The pace is judged over this many stretches of the way.
_STRETCHES = 20


def centred(points: np.ndarray) -> np.ndarray:
    """The points, less their mean."""
    return points - points.mean(0)


def procrustes(points: np.ndarray, target: np.ndarray) -> np.ndarray:
    """(N, 2) `points` shifted, turned and scaled, but never mirrored, to lie nearest `target`."""
    x, y = centred(points).T
    design = np.column_stack([np.column_stack([x, y]).ravel(), np.column_stack([-y, x]).ravel()])
    return (design @ np.linalg.lstsq(design, centred(target).ravel())[0]).reshape(-1, 2) + target.mean(0)


def _rising_miss(own: np.ndarray, true: np.ndarray) -> np.ndarray:
    """At the best scale that keeps the direction."""
    own, true = centred(own), centred(true)
    return own * max(0, own @ true) / (own @ own + 1e-12) - true


def bearing_misses(
    x: np.ndarray, target: np.ndarray, wrap_x: float | None, y: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """The (N, 2) misses against bearings in degrees, and the way round. Only a map that wraps says its own scale."""
    if wrap_x:
        apart = np.exp(2j * np.pi * (x / wrap_x - target[:, 0] / 360))
        across, extent = np.degrees(np.angle(apart / apart.mean())), 360.0
    else:
        across, extent = _rising_miss(x, target[:, 0]), max(np.ptp(target, axis=0).max(), 1e-9)
    down = 0 * across if y is None or np.ptp(target[:, 1]) <= _HAS_HEIGHT else _rising_miss(y, target[:, 1])
    return np.column_stack([across, down]), extent


def _plane_misses(places: np.ndarray, target: np.ndarray, stretched: bool) -> np.ndarray:
    if not stretched:
        return procrustes(places, target) - target
    return centred(places) @ np.linalg.lstsq(centred(places), centred(target))[0] - centred(target)


@dataclass(frozen=True)
class Mapped:
    """A map, as it is scored."""

    places: np.ndarray  # (N, 2)
    roll: np.ndarray  # (N,) degrees
    segment: np.ndarray  # (N,)
    wraps: tuple[float | None, float | None]  # along x and y
    is_orbit: bool


@dataclass(frozen=True)
class KnownMap:
    """What a right map of a capture is like. A NAME.truth.json file holds these fields; see docs/evaluation.md."""

    shape: str  # what the places are: turn, orbit, line, slide, plane, grid, or level for nothing
    frames: np.ndarray  # (N, 3) each frame's place and its roll in degrees; NaN where they are unknown
    limit: float = 3  # of the error, in % of the path's extent
    closed: bool | None = False  # whether it wraps; None if it may
    tilt: float = np.inf  # degrees
    pace: float = -np.inf  # the least advance over any stretch, as a share of the usual one
    linked: int | None = None  # the fewest frames in one piece; all, if not given
    orbit: bool | None = None  # whether it is mapped as one; None if it may be
    sideways: bool = False  # the camera lay on its side, so the places are y and then x

    def _error(self, places: np.ndarray, true: np.ndarray, wrap_x: float | None) -> float:
        if self.shape == "level":
            return 0
        if self.shape in ("plane", "grid"):
            misses, extent = _plane_misses(places, true, self.shape == "grid"), np.hypot(*np.ptp(true, axis=0))
        elif self.shape == "slide":
            way = np.linalg.svd(centred(true), full_matrices=False)[2][0]
            misses, extent = bearing_misses(places @ way, np.outer(true @ way, [1, 0]), None)
        else:
            misses, extent = bearing_misses(places[:, 0], true, wrap_x, places[:, 1])
        return float(100 * np.sqrt((misses**2).sum(1).mean()) / (extent + 1e-12))

    def scored(self, found: Mapped) -> tuple[float, list[str]]:
        """The error of the map's largest piece, and what it falls short on. It is right if that is nothing."""
        main = found.segment == np.bincount(found.segment).argmax()
        known = main & np.isfinite(self.frames[:, 0])
        if known.sum() < 2:
            return 100, ["linked"]
        places, wrap = found.places[known, :: -1 if self.sideways else 1], found.wraps[self.sideways]
        true, roll = self.frames[known], found.roll[known]
        error, order = self._error(places, true[:, :2], wrap), np.argsort(true[:, 0])
        x = np.unwrap(places[:, 0], period=wrap) if wrap else places[:, 0]
        stops = np.linspace(true[:, 0].min(), true[:, 0].max(), _STRETCHES + 1)
        advance = np.diff(np.interp(stops, true[order, 0], x[order]))
        holds = {
            "linked": main.sum() >= (self.linked or len(main)),
            "wraps": self.closed in (None, bool(wrap)),
            "shape": self.orbit in (None, found.is_orbit),
            "error": error <= self.limit,
            # A frame may be drawn level, or as it was shot.
            "tilt": np.minimum(np.abs(roll - true[:, 2]), np.abs(roll)).max() <= self.tilt,
            "pace": advance.min() / (abs(np.median(advance)) + 1e-9) >= self.pace,
        }
        return error, [name for name, held in holds.items() if not held]
