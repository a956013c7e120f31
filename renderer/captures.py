"""Whole captures as people make them, drawn from a seed: every shape, mixed moves, and things that move."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image

from swipe_torch.helpers.storage import atomic_file
from swipe_torch.layout.scoring import KnownMap

from . import camera_moves, careless_moves, effects, flat_captures, hard_moves, mixed_moves, paths, places, products
from .fisheye import Fisheye
from .suite import write_video

Paint = Callable[[np.random.Generator], camera_moves.Stock]

_SIZES = ((480, 270), (416, 312), (270, 480), (360, 360))
# The range of a step in degrees, in a video and between photos.
_STEPS = {
    "orbit": ((2.5, 6), (8, 30)),
    "turntable": ((3, 6), (7, 20)),
    "turn": ((2.5, 6), (8, 18)),
    "slide": ((0.7, 2), (3, 7)),
    "mixed": ((3, 5),),
    "followed": ((1.2, 3),),
    "passing": ((1.5, 4),),
    "product": ((3, 6), (7, 30)),
    "arc": ((0.8, 2.5), (4, 12)),
    "sideways": ((3, 6), (8, 22)),
    "gaps": ((10, 20),) * 2,
    "room": ((1.5, 4), (5, 10)),
    "loose": ((2, 4), (5, 14)),
}
_FULL_CIRCLE, _PHOTOS, _SHUFFLED, _RESTS = 0.65, 0.5, 0.5, 0.4
_ROUND_A_BOX, _PRODUCT_PHOTOS, _BY_HAND, _IN_A_ROOM = 0.4, 0.75, 0.5, 0.35
# In units of the longer side. Through such a lens, each step of a turn seems a slide.
_TELEPHOTO = (1.6, 2.4)
# In degrees: the most by which a right map draws a frame crooked.
_TILT = 10
_ROUND_A_SUBJECT = ("orbit", "turntable", "product", "arc", "sideways", "gaps", "loose")
# Captures take these kinds in turn, by their seeds.
KINDS = (
    "orbit", "turn", "slide", "product", "arc", "mixed", "wall", "wide turn",
    "sideways", "turntable", "followed", "slide", "gaps", "product", "room", "repeating",
    "orbit", "passing", "tiles", "wide slide", "arc", "turn", "sideways", "wide orbit",
)  # fmt: skip
CARELESS_KINDS = (
    "rolling loose", "rolling slide", "slivers", "handful", "rolling loose", "jerks",
    "rolling turn", "loose", "slivers", "rolling slide", "rolling arc", "faint",
    "wide arc", "shuffled product", "wide loose", "loose",
)  # fmt: skip
_FLAWS = ((effects.vignette, 0.3), (effects.flicker, 0.4))


def write_photos(frames: np.ndarray, folder: Path, quality: int = 92) -> Path:
    """As numbered JPEGs."""
    folder.mkdir(exist_ok=True)
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(folder / f"{number:03d}.jpg", quality=quality)
    return folder


@dataclass(frozen=True)
class Capture:
    kind: str
    frames: np.ndarray  # (N, height, width, 3)
    truth: np.ndarray  # (N, 2) right and down: the camera's place in a slide, and otherwise degrees
    roll: np.ndarray  # (N,) degrees
    closed: bool | None  # None if it may be taken either way
    photos: bool
    summary: str

    @property
    def known_map(self) -> KnownMap:
        """What a right map of it is like."""
        shape = {"slide": "slide", "room": "level"}.get(self.kind, "line")
        shape = "plane" if self.kind in flat_captures.PLANS else shape
        orbit = self.kind in _ROUND_A_SUBJECT
        quarter = round(np.median(self.roll) / 90) * (self.kind == "sideways")
        frames = np.column_stack([self.truth * ([-quarter, quarter] if quarter else 1), self.roll - 90 * quarter])
        return KnownMap(shape, frames, closed=self.closed, tilt=_TILT, orbit=orbit, sideways=bool(quarter))

    def write(self, folder: Path, name: str) -> Path:
        """As a folder of photos, or as NAME.mp4."""
        if self.photos:
            return write_photos(self.frames, folder / name)
        write_video(self.frames, path := folder / f"{name}.mp4")
        return path

    def write_with_truth(self, folder: Path, name: str) -> Path:
        """With NAME.truth.json, which is written last, so that it marks a whole capture."""
        source, known = self.write(folder, name), asdict(self.known_map)
        known = {key: value for key, value in known.items() if key != "pace"} | {"summary": self.summary}
        known["frames"] = dict(enumerate(known["frames"].round(4).tolist()))
        with atomic_file(folder / f"{name}.truth.json") as scratch:
            scratch.write_text(json.dumps(known), encoding="utf-8")
        return source


@dataclass(frozen=True)
class _Plan:
    move: camera_moves.CameraMove
    degrees: float
    step: float
    closed: bool | None
    photos: bool = False
    shuffled: float = 0  # the chance, for photos


def _progress(rng: np.random.Generator, degrees: float, step: float, unevenness: float, rests: bool) -> np.ndarray:
    """Radians from 0 to one step short of `degrees`."""
    count = round(degrees / step)
    pace = np.exp(unevenness * paths.wander(rng, count, count / 20))
    for place in rng.integers(count, size=2 * rests):
        pace = np.insert(pace, place, np.zeros(rng.integers(5, 20)))
    return (np.cumsum(pace) - pace) * np.radians(degrees) / pace.sum()


def _rings(rng: np.random.Generator, laps: np.ndarray, rings: int, photos: bool) -> np.ndarray:
    """Radians above the subject. Photos jump to the next ring, and a video climbs to it or spirals."""
    ramp = 1e-6 if photos else rng.choice([0.15, 1])
    ring = sum((((laps - number) / ramp + 0.5).clip(0, 1) for number in range(1, rings)), 0 * laps)
    return rng.uniform(0.05, 0.8 if rings == 1 else 0.3) + rng.uniform(0.25, 0.4) * ring


def _step(rng: np.random.Generator, kind: str, photos: bool) -> float:
    return float(np.exp(rng.uniform(*np.log(_STEPS[kind][photos]))))


def _one_shape(rng: np.random.Generator, kind: str, paint: Paint = places.swatches) -> _Plan:
    photos, rings = rng.random() < _PHOTOS, int(rng.integers(1, 4)) if kind == "orbit" else 1
    closed = kind != "slide" and (rings > 1 or rng.random() < _FULL_CIRCLE)
    degrees = 360 * rings if closed else rng.uniform(50, 110) if kind == "slide" else rng.uniform(100, 250)
    step = _step(rng, kind, photos)
    unevenness = 0 if kind == "turntable" else rng.uniform(0.05, 0.2 if photos else 0.5)
    progress = _progress(rng, degrees, step, unevenness, not photos and rng.random() < _RESTS)
    signed, jolt = progress * rng.choice([-1, 1]), np.radians(rng.uniform(0, 1.5 if photos else 0.25))
    stock = paint(rng)
    if kind == "orbit":
        move = camera_moves.orbit(rng, signed, stock, jolt, _rings(rng, progress / (2 * np.pi), rings, photos))
    else:
        move = camera_moves.PLANS[kind](rng, signed, stock, jolt)
    return _Plan(move, degrees, step, closed, photos, _SHUFFLED)


def _mixed_move(rng: np.random.Generator, kind: str) -> _Plan:
    closed, step = kind == "mixed" and rng.random() < _ROUND_A_BOX, _step(rng, kind, False)
    legs, stock, jolt = mixed_moves.random_legs(rng, closed), places.swatches(rng), np.radians(rng.uniform(0, 0.25))
    degrees = np.degrees(sum(length for _, length in legs)) if kind == "mixed" else rng.uniform(80, 180)
    progress = _progress(rng, degrees, step, rng.uniform(0.05, 0.3), False)[:: rng.choice([-1, 1])]
    if kind == "mixed":
        move = mixed_moves.walk(rng, legs, progress, stock, jolt, closed)
    else:
        move = (mixed_moves.followed if kind == "followed" else mixed_moves.passing)(rng, progress, stock, jolt)
    return _Plan(move, degrees, step, closed)


def _product_spin(rng: np.random.Generator, kind: str) -> _Plan:
    photos = rng.random() < _PRODUCT_PHOTOS
    step, rings = 360 / round(360 / _step(rng, kind, photos)), int(rng.choice([1, 1, 1, 1, 2, 3])) if photos else 1
    degrees, by_hand = 360 * rings if photos else rng.uniform(360, 520), not photos and rng.random() < _BY_HAND
    progress = _progress(rng, degrees, step, 0.4 * by_hand, not photos and rng.random() < _RESTS)
    above = rng.uniform(0, 0.45) + rng.uniform(0.25, 0.4) * ((progress + 1e-6) // (2 * np.pi)) * photos
    form, room = str(rng.choice(products.FORMS)), rng.random() < _IN_A_ROOM
    move = products.spin(rng, form, progress * rng.choice([-1, 1]), above, places.swatches(rng), room)
    return _Plan(move, degrees, step, True, photos)


def _hard_move(rng: np.random.Generator, kind: str) -> _Plan:
    photos = kind == "gaps" or rng.random() < _PHOTOS
    closed, step = kind == "gaps" or (kind == "sideways" and rng.random() < _FULL_CIRCLE), _step(rng, kind, photos)
    degrees = 360 if closed else rng.uniform(30, 100) if kind == "arc" else rng.uniform(120, 250)
    progress = _progress(rng, degrees, step, rng.uniform(0.05, 0.3), False) * rng.choice([-1, 1])
    jolt = np.radians(rng.uniform(0, 1.5 if photos else 0.25))
    move = hard_moves.PLANS[kind](rng, progress, places.swatches(rng), jolt, photos)
    return _Plan(move, degrees, step, None if kind == "room" else closed, photos, float(kind == "gaps"))


def _careless_move(rng: np.random.Generator, kind: str) -> _Plan:
    photos, closed = rng.random() < _PRODUCT_PHOTOS, rng.random() > _FULL_CIRCLE
    degrees, step = 360 if closed else rng.uniform(70, 250), _step(rng, kind, photos)
    progress = _progress(rng, degrees, step, rng.uniform(0.2, 0.5), False) * rng.choice([-1, 1])
    move = careless_moves.loose(rng, progress, places.swatches(rng), np.radians(rng.uniform(0, 2 if photos else 0.25)))
    return _Plan(move, degrees, step, closed, photos)


def _planned(rng: np.random.Generator, kind: str) -> tuple[str, _Plan]:
    """The kind that the capture is judged as, and its plan."""
    if kind == "repeating":
        kind = str(rng.choice(["orbit", "turn", "slide"]))
        return kind, _one_shape(rng, kind, hard_moves.dull_swatches)
    if kind == "telephoto":
        plan = _one_shape(rng, "turn")
        return "turn", replace(plan, move=replace(plan.move, focals=0 * plan.move.focals + rng.uniform(*_TELEPHOTO)))
    if kind == "loose":
        return kind, _careless_move(rng, kind)
    if kind in camera_moves.PLANS:
        return kind, _one_shape(rng, kind)
    return kind, (_hard_move if kind in hard_moves.PLANS else _product_spin if kind == "product" else _mixed_move)(
        rng, kind
    )


def render_capture(
    kind: str, seed: int, fisheye: bool = False, rolling: bool = False, shuffle: bool = False
) -> Capture:
    """A capture of one of the kinds, less any "wide", which is a `fisheye`'s, and any "rolling" or "shuffled"."""
    rng = np.random.default_rng([seed, *b"capture"])
    if flat := flat_captures.PLANS.get(kind):
        frames, path = flat(rng, _SIZES[rng.integers(len(_SIZES))])
        summary, photos = f"{kind}, {len(frames)} frames", kind in ("tiles", "slivers", "handful")
        return Capture(kind, frames, path[:, :2], np.degrees(path[:, 2] - path[0, 2]), False, photos, summary)
    name, (kind, plan) = kind, _planned(rng, kind)
    plan = replace(plan, move=careless_moves.rolling(rng, plan.move)) if rolling else plan
    size, flaws = _SIZES[rng.integers(len(_SIZES))], [flaw for flaw, chance in _FLAWS if rng.random() < chance]
    frames = camera_moves.film(rng, plan.move, size, flaws, Fisheye.drawn(rng) if fisheye else None)
    truth = plan.move.cameras.centres[:, ::2] * [1, -1] if kind == "slide" else np.degrees(plan.move.bearing)
    roll = np.degrees(np.arctan2(*-plan.move.cameras.axes[:, 2, :2].T))
    shuffled = plan.photos and rng.random() < max(plan.shuffled, shuffle)
    order = rng.permutation(len(frames)) if shuffled else np.arange(len(frames))
    medium = "shuffled photos" if shuffled else "photos" if plan.photos else "frames"
    summary = f"{name}, {len(frames)} {medium}, {plan.degrees:.0f} degrees in steps of {plan.step:.1f}"
    return Capture(kind, frames[order], truth[order], roll[order], plan.closed, plan.photos, summary)


def capture_of(seed: int, kinds: tuple[str, ...] = KINDS) -> Capture:
    """The capture whose kind the seed picks."""
    *manner, kind = kinds[seed % len(kinds)].split()
    return render_capture(kind, seed, "wide" in manner, "rolling" in manner, "shuffled" in manner)
